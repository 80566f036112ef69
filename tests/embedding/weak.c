/* Weak references. */
#include "support/random.h"
#include "support/rig.h"
#include "support/suite.h"

enum { NODES = 300 };

static void drop_odd_items(struct rig *r, struct array *array)
{
    for (size_t i = 1; i < array->length; i += 2)
        LXR_STORE(r->m, array, items[i], NULL);
}

static void require_watch_matches(struct rig *r, const struct array *watch,
                                  const struct array *nodes)
{
    for (size_t i = 0; i < nodes->length; i++) {
        REQUIRE(lxr_weak_get(r->m, watch->items[i]) == nodes->items[i]);
        REQUIRE(!nodes->items[i] || node_is(nodes->items[i], i));
    }
}

START_TEST(weak_references_follow_live_targets_and_clear_for_dead_ones)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *nodes = sparse_nodes_new(r, NODES);
    lxr_root_push(r->m, &nodes);
    struct array *watch = watch_new(r, nodes);
    lxr_root_push(r->m, &watch);
    require_watch_matches(r, watch, nodes);
    rig_pause(r);
    require_watch_matches(r, watch, nodes);
    if (r->traits & RECLAIMS)
        drop_odd_items(r, nodes);
    rig_reclaim(r);
    require_watch_matches(r, watch, nodes);
    rig_close(r);
}
END_TEST

START_TEST(new_weak_references_follow_mature_targets_that_move)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *nodes = stranded_nodes_new(r, NODES);
    lxr_root_push(r->m, &nodes);
    struct array *watch = watch_new(r, nodes);
    lxr_root_push(r->m, &watch);
    drop_odd_items(r, nodes);
    rig_compact(r);
    require_watch_matches(r, watch, nodes);
    rig_close(r);
}
END_TEST

START_TEST(a_young_target_clears_in_its_first_pause)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *nodes = NULL;
    struct array *watch = NULL;
    lxr_root_push(r->m, &nodes);
    lxr_root_push(r->m, &watch);
    uint64_t epoch;
    do { /* until stress leaves the objects young */
        epoch = rig_stats(r).epoch;
        nodes = nodes_new(r, 20);
        LXR_STORE(r->m, nodes, items[1], array_new(r, 5000));
        watch = watch_new(r, nodes);
    } while (rig_stats(r).epoch != epoch);
    drop_odd_items(r, nodes);
    rig_pause_once(r, 0);
    REQUIRE_THAT(rig_stats(r).epoch, ==, epoch + 1);
    require_watch_matches(r, watch, nodes);
    rig_close(r);
}
END_TEST

START_TEST(a_target_that_is_no_reference_never_clears)
{
    static struct node outside;
    struct rig *r = rig_open(_i, NULL);
    struct array *words = array_new(r, 3);
    words->items[1] = (void *)43;
    words->items[2] = &outside;
    struct array *watch = watch_new(r, words);
    lxr_root_push(r->m, &watch);
    rig_pause(r);
    rig_reclaim(r);
    REQUIRE(!lxr_weak_get(r->m, watch->items[0]));
    REQUIRE(lxr_weak_get(r->m, watch->items[1]) == (void *)43);
    REQUIRE(lxr_weak_get(r->m, watch->items[2]) == &outside);
    rig_close(r);
}
END_TEST

START_TEST(creating_a_weak_reference_roots_its_target_meanwhile)
{
    struct rig *r = rig_open(_i, NULL);
    uint64_t epoch = rig_stats(r).epoch;
    struct node *target = node_new(r, 1);
    rig_order_pause(r);
    while (rig_stats(r).epoch == epoch)
        target = lxr_weak_get(r->m, lxr_weak_new(r->m, target));
    lxr_root_push(r->m, &target);
    rig_reclaim(r);
    REQUIRE(node_is(target, 1));
    rig_close(r);
}
END_TEST

START_TEST(weak_references_are_ordinary_objects)
{
    struct rig *r = rig_open(_i, NULL);
    rig_reclaim(r);
    uint64_t empty_bytes = rig_stats(r).mature_bytes;
    struct array *nodes = nodes_new(r, NODES);
    lxr_root_push(r->m, &nodes);
    struct array *inner = watch_new(r, nodes);
    lxr_root_push(r->m, &inner);
    struct array *outer = watch_new(r, inner);
    lxr_root_push(r->m, &outer);
    uint64_t hash = lxr_hash(r->m, inner->items[0]);
    rig_pause(r);
    drop_odd_items(r, inner);
    rig_reclaim(r);
    REQUIRE(nodes_are_intact(nodes) && lxr_hash(r->m, inner->items[0]) == hash);
    REQUIRE_THAT(watch_cleared(r, outer), ==, NODES / 2);
    lxr_root_pop(r->m, 3);
    rig_reclaim(r);
    REQUIRE_THAT(rig_stats(r).mature_bytes, ==, empty_bytes);
    rig_close(r);
}
END_TEST

/* Returns a watch on mature lists of three that nothing else keeps, and that the trace now
 * marking did not find in its snapshot. Mature targets clear only when a trace ends. */
static struct array *watch_on_the_doomed(struct rig *r)
{
    struct array *lists = array_new(r, NODES);
    lxr_root_push(r->m, &lists);
    for (size_t i = 0; i < NODES; i++)
        LXR_STORE(r->m, lists, items[i], list_new(r, 3));
    struct array *watch = watch_new(r, lists);
    lxr_root_push(r->m, &watch);
    lxr_collect(r->m);
    lists = NULL;
    rig_pause(r);
    lxr_root_pop(r->m, 2);
    return watch;
}

START_TEST(a_target_read_during_a_trace_is_rescued_with_all_that_it_reaches)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *watch = watch_on_the_doomed(r);
    lxr_root_push(r->m, &watch);
    struct array *rescued = array_new(r, NODES);
    lxr_root_push(r->m, &rescued);
    REQUIRE_THAT(rig_stats(r).trace_state, ==, LXR_TRACE_MARKING);
    for (size_t i = 0; i < NODES; i += 2) {
        struct node *list = lxr_weak_get(r->m, watch->items[i]);
        LXR_STORE(r->m, rescued, items[i], i % 4 ? list->next : list);
    }
    rig_reclaim(r);
    for (size_t i = 0; i < NODES; i += 2)
        REQUIRE(list_is(rescued->items[i], i % 4 ? 2 : 3));
    REQUIRE_THAT(watch_cleared(r, watch), ==, NODES - NODES / 4);
    rig_close(r);
}
END_TEST

struct table {
    struct array *watch;
    unsigned started;
};

/* Looks lists up in a weak table, refills cleared entries, and holds on to a few for a while. */
static void intern(struct rig *r, void *arg)
{
    struct table *table = arg;
    uint64_t seed = __atomic_add_fetch(&table->started, 1, __ATOMIC_RELAXED);
    struct array *held = array_new(r, 16);
    lxr_root_push(r->m, &held);
    for (int step = 0; step < 2000; step++) {
        size_t i = random_below(&seed, NODES);
        const lxr_weak *weak = __atomic_load_n(&table->watch->items[i], __ATOMIC_ACQUIRE);
        struct node *list = weak ? lxr_weak_get(r->m, weak) : NULL;
        if (!list) {
            weak = lxr_weak_new(r->m, list_new(r, 3));
            LXR_STORE(r->m, table->watch, items[i], (void *)weak);
            list = lxr_weak_get(r->m, weak);
        }
        REQUIRE(list_is(list, 3));
        REQUIRE(!held->items[i % 16] || list_is(held->items[i % 16], 3));
        LXR_STORE(r->m, held, items[i % 16], list);
        if (step % 250 == 0)
            rig_pause(r);
    }
    lxr_root_pop(r->m, 1);
}

START_TEST(threads_sharing_a_weak_table_never_see_a_dead_object)
{
    struct rig *r = rig_open(_i, NULL);
    struct table table = {.watch = array_new(r, NODES)};
    lxr_root_push(r->m, &table.watch);
    struct rig_thread thread;
    rig_start(r, &thread, intern, &table);
    intern(r, &table);
    rig_join(r, &thread);
    rig_reclaim(r);
    for (size_t i = 0; i < NODES; i++)
        REQUIRE(!table.watch->items[i] || !lxr_weak_get(r->m, table.watch->items[i]));
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("weak");
    rig_add(suite, weak_references_follow_live_targets_and_clear_for_dead_ones, ALWAYS);
    rig_add(suite, new_weak_references_follow_mature_targets_that_move, MOVES_MATURE);
    rig_add(suite, a_young_target_clears_in_its_first_pause, RECLAIMS);
    rig_add(suite, a_target_that_is_no_reference_never_clears, ALWAYS);
    rig_add(suite, creating_a_weak_reference_roots_its_target_meanwhile, RECLAIMS);
    rig_add(suite, weak_references_are_ordinary_objects, RECLAIMS);
    rig_add(suite, a_target_read_during_a_trace_is_rescued_with_all_that_it_reaches, TRACING);
    rig_add(suite, threads_sharing_a_weak_table_never_see_a_dead_object, RECLAIMS);
    return suite;
}
