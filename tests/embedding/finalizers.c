/* The finalization queue. */
#include "support/rig.h"
#include "support/suite.h"

enum { NODES = 200 };

/* Nodes that are registered for finalization, each with a list of two behind it. */
static struct array *finalizable_new(struct rig *r, size_t length)
{
    struct array *nodes = nodes_new(r, length);
    lxr_root_push(r->m, &nodes);
    for (size_t i = 0; i < length; i++) {
        REQUIRE(lxr_finalizer_add(r->m, nodes->items[i]));
        LXR_STORE(r->m, (struct node *)nodes->items[i], next, list_new(r, 2));
    }
    lxr_root_pop(r->m, 1);
    return nodes;
}

/* Empties the queue into `taken`, by number, and returns how many there were. */
static size_t take_each_once(struct rig *r, struct array *taken)
{
    size_t count = 0;
    for (struct node *node; (node = lxr_finalizer_take(r->m)); count++) {
        REQUIRE(node_is(node, node->id) && node->id < taken->length && !taken->items[node->id]);
        LXR_STORE(r->m, taken, items[node->id], node);
    }
    return count;
}

static void require_lists_behind(const struct array *nodes)
{
    REQUIRE(nodes_are_intact(nodes));
    for (size_t i = 0; i < nodes->length; i++)
        REQUIRE(list_is(((const struct node *)nodes->items[i])->next, 2));
}

START_TEST(only_unreachable_objects_are_queued_and_each_once)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *taken = array_new(r, NODES);
    lxr_root_push(r->m, &taken);
    struct array *nodes = finalizable_new(r, NODES);
    lxr_root_push(r->m, &nodes);
    lxr_fill(r->m, nodes, nodes->items, NULL, 50);
    rig_reclaim(r);
    REQUIRE_THAT(take_each_once(r, taken), ==, 50);
    REQUIRE(taken->items[49] && !taken->items[50]);
    nodes = NULL;
    rig_reclaim(r);
    REQUIRE_THAT(take_each_once(r, taken), ==, NODES - 50);
    rig_reclaim(r);
    require_lists_behind(taken);

    struct array *watch = watch_new(r, taken);
    lxr_root_push(r->m, &watch);
    taken = NULL;
    rig_reclaim(r);
    REQUIRE(!lxr_finalizer_take(r->m));
    REQUIRE_THAT(watch_cleared(r, watch), ==, NODES);
    rig_close(r);
}
END_TEST

START_TEST(a_young_object_is_queued_in_its_first_pause)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *taken = array_new(r, NODES);
    lxr_root_push(r->m, &taken);
    finalizable_new(r, NODES);
    rig_pause_once(r, 0);
    REQUIRE_THAT(take_each_once(r, taken), ==, NODES);
    rig_reclaim(r);
    require_lists_behind(taken);
    rig_close(r);
}
END_TEST

START_TEST(the_queue_keeps_its_objects_through_collections_and_moves)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *nodes = stranded_nodes_new(r, 2 * NODES);
    for (size_t i = 0; i < nodes->length; i++)
        REQUIRE(lxr_finalizer_add(r->m, nodes->items[i]));
    rig_compact(r);
    rig_reclaim(r);
    struct array *taken = array_new(r, 2 * NODES);
    REQUIRE_THAT(take_each_once(r, taken), ==, 2 * NODES);
    rig_close(r);
}
END_TEST

static void finalize_ring(struct rig *r, bool mature)
{
    struct array *ring = finalizable_new(r, NODES);
    lxr_root_push(r->m, &ring);
    for (size_t i = 0; i < NODES; i++)
        LXR_STORE(r->m, (struct node *)ring->items[i], next, ring->items[(i + 1) % NODES]);
    if (mature)
        rig_pause(r);
    ring = array_new(r, NODES);
    rig_reclaim(r);
    REQUIRE_THAT(take_each_once(r, ring), ==, NODES);
    rig_reclaim(r);
    for (size_t i = 0; i < NODES; i++)
        REQUIRE(((struct node *)ring->items[i])->next == ring->items[(i + 1) % NODES]);
    lxr_root_pop(r->m, 1);
}

START_TEST(a_whole_cycle_is_queued_at_once)
{
    struct rig *r = rig_open(_i, NULL);
    finalize_ring(r, false);
    finalize_ring(r, true);
    rig_reclaim(r);
    REQUIRE(!lxr_finalizer_take(r->m));
    rig_close(r);
}
END_TEST

START_TEST(an_object_is_queued_once_for_each_registration)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *large = nodes_new(r, 5000);
    for (int life = 0; life < 3; life++) {
        REQUIRE(lxr_finalizer_add(r->m, large) && lxr_finalizer_add(r->m, large));
        rig_reclaim(r);
        large = lxr_finalizer_take(r->m);
        REQUIRE(large && lxr_finalizer_take(r->m) == large && !lxr_finalizer_take(r->m));
        REQUIRE(nodes_are_intact(large));
    }
    rig_close(r);
}
END_TEST

/* Weak references and ephemerons to a finalizable object, and one to what only it reaches. */
static void require_cleared_before_queued(struct rig *r, bool mature)
{
    struct node *node = list_new(r, 2);
    struct array *weak = NULL;
    lxr_root_push(r->m, &node);
    lxr_root_push(r->m, &weak);
    weak = array_new(r, 3);
    REQUIRE(lxr_finalizer_add(r->m, node));
    LXR_STORE(r->m, weak, items[0], lxr_weak_new(r->m, node));
    LXR_STORE(r->m, weak, items[1], lxr_weak_new(r->m, node->next));
    LXR_STORE(r->m, weak, items[2], lxr_ephemeron_new(r->m, node, node->next));
    if (mature)
        rig_pause(r);
    node = NULL;
    rig_reclaim(r);
    REQUIRE(list_is(lxr_finalizer_take(r->m), 2));
    REQUIRE(!lxr_weak_get(r->m, weak->items[0]) && !lxr_weak_get(r->m, weak->items[1]));
    REQUIRE(!lxr_ephemeron_key(r->m, weak->items[2]) && !lxr_ephemeron_value(r->m, weak->items[2]));
    lxr_root_pop(r->m, 2);
}

START_TEST(weak_references_clear_before_their_target_is_queued)
{
    struct rig *r = rig_open(_i, NULL);
    require_cleared_before_queued(r, false);
    require_cleared_before_queued(r, true);
    rig_close(r);
}
END_TEST

/* The holder is unreachable, so nothing has looked at its weak objects when it is queued. */
static void require_weak_fields_settled(struct rig *r, bool mature)
{
    struct node *live = node_new(r, 1);
    lxr_root_push(r->m, &live);
    struct array *holder = array_new(r, 4);
    lxr_root_push(r->m, &holder);
    struct node *dying = node_new(r, 2);
    lxr_root_push(r->m, &dying);
    LXR_STORE(r->m, holder, items[0], lxr_weak_new(r->m, live));
    LXR_STORE(r->m, holder, items[1], lxr_weak_new(r->m, dying));
    LXR_STORE(r->m, holder, items[2], list_new(r, 3));
    LXR_STORE(r->m, holder, items[2], lxr_ephemeron_new(r->m, live, holder->items[2]));
    LXR_STORE(r->m, holder, items[3], lxr_ephemeron_new(r->m, dying, live));
    REQUIRE(lxr_finalizer_add(r->m, holder));
    if (mature)
        rig_pause(r);
    lxr_root_pop(r->m, 2);
    rig_reclaim(r);
    holder = lxr_finalizer_take(r->m);
    REQUIRE(holder && lxr_weak_get(r->m, holder->items[0]) == live);
    REQUIRE(list_is(lxr_ephemeron_value(r->m, holder->items[2]), 3));
    REQUIRE(!lxr_weak_get(r->m, holder->items[1]) && !lxr_ephemeron_key(r->m, holder->items[3]));
    lxr_root_pop(r->m, 1);
}

START_TEST(weak_references_inside_a_queued_object_still_work)
{
    struct rig *r = rig_open(_i, NULL);
    require_weak_fields_settled(r, false);
    require_weak_fields_settled(r, true);
    rig_close(r);
}
END_TEST

START_TEST(the_value_of_a_live_ephemeron_is_not_queued)
{
    struct rig *r = rig_open(_i, NULL);
    struct node *key = node_new(r, 1);
    lxr_root_push(r->m, &key);
    struct node *value = node_new(r, 2);
    REQUIRE(lxr_finalizer_add(r->m, value));
    lxr_ephemeron *ephemeron = lxr_ephemeron_new(r->m, key, value);
    lxr_root_push(r->m, &ephemeron);
    rig_pause(r);
    rig_reclaim(r);
    REQUIRE(!lxr_finalizer_take(r->m));
    key = NULL;
    rig_reclaim(r);
    REQUIRE(node_is(lxr_finalizer_take(r->m), 2));
    rig_close(r);
}
END_TEST

static size_t count_queue(struct rig *r)
{
    size_t count = 0;
    for (const struct node *node; (node = lxr_finalizer_take(r->m)); count++)
        REQUIRE(node_is(node, node->id) && list_is(node->next, 2));
    return count;
}

static void register_and_take(struct rig *r, void *taken)
{
    for (int round = 0; round < 4; round++) {
        finalizable_new(r, NODES);
        rig_pause(r);
        __atomic_fetch_add((size_t *)taken, count_queue(r), __ATOMIC_RELAXED);
    }
    finalizable_new(r, NODES); /* registered by a thread that is gone by the next pause */
}

START_TEST(threads_share_one_queue)
{
    struct rig *r = rig_open(_i, NULL);
    size_t taken = 0;
    struct rig_thread threads[2];
    for (int i = 0; i < 2; i++)
        rig_start(r, &threads[i], register_and_take, &taken);
    for (int i = 0; i < 2; i++)
        rig_join(r, &threads[i]);
    rig_reclaim(r);
    REQUIRE_THAT(taken + count_queue(r), ==, r->traits & RECLAIMS ? 10 * NODES : 0);
    rig_close(r);
}
END_TEST

/* A name that only a finalizable object holds; young, and then mature. */
START_TEST(with_late_clearing_an_entry_lasts_while_a_finalizer_can_reach_its_key)
{
    static struct {
        struct node *owner;
        lxr_weak *name;
        lxr_ephemeron *note;
    } held;
    struct rig *r = rig_open(_i, &(lxr_options){.late_clearing = true});
    REQUIRE(lxr_roots_add(r->heap, &held, 3));
    for (int is_mature = 0; is_mature < 2; is_mature++) {
        held.owner = list_new(r, 2);
        held.name = lxr_weak_new(r->m, held.owner->next);
        struct node *value = list_new(r, 3);
        held.note = lxr_ephemeron_new(r->m, held.owner, value);
        REQUIRE(lxr_finalizer_add(r->m, held.owner));
        if (is_mature)
            rig_pause(r);
        held.owner = NULL;
        rig_reclaim(r);
        held.owner = lxr_finalizer_take(r->m);
        REQUIRE(list_is(held.owner, 2) && lxr_weak_get(r->m, held.name) == held.owner->next);
        REQUIRE(list_is(lxr_ephemeron_value(r->m, held.note), 3));
        held.owner = NULL;
        rig_reclaim(r);
        REQUIRE(!lxr_weak_get(r->m, held.name) && !lxr_ephemeron_key(r->m, held.note));
    }
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("finalizers");
    rig_add(suite, only_unreachable_objects_are_queued_and_each_once, RECLAIMS);
    rig_add(suite, a_young_object_is_queued_in_its_first_pause, RECLAIMS | ORDERLY);
    rig_add(suite, the_queue_keeps_its_objects_through_collections_and_moves, MOVES_MATURE);
    rig_add(suite, a_whole_cycle_is_queued_at_once, RECLAIMS);
    rig_add(suite, an_object_is_queued_once_for_each_registration, RECLAIMS);
    rig_add(suite, weak_references_clear_before_their_target_is_queued, RECLAIMS);
    rig_add(suite, weak_references_inside_a_queued_object_still_work, RECLAIMS);
    rig_add(suite, the_value_of_a_live_ephemeron_is_not_queued, RECLAIMS);
    rig_add(suite, threads_share_one_queue, ALWAYS);
    rig_add(suite, with_late_clearing_an_entry_lasts_while_a_finalizer_can_reach_its_key, RECLAIMS);
    return suite;
}
