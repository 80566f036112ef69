/* Precise roots: locals, globals and callbacks. */
#include "support/rig.h"
#include "support/suite.h"

#include <stdlib.h>

enum { SLOTS = 100 };

/* Fills `slots` with new nodes, and returns a watch on them. */
static struct array *fill_and_watch(struct rig *r, void **slots)
{
    struct array *nodes = nodes_new(r, SLOTS);
    for (size_t i = 0; i < SLOTS; i++)
        slots[i] = nodes->items[i];
    return watch_new(r, nodes);
}

static void require_kept(struct rig *r, void *const *slots, size_t count)
{
    rig_pause(r);
    rig_reclaim(r);
    for (size_t i = 0; i < count; i++)
        REQUIRE(node_is(slots[i], i));
}

START_TEST(the_stack_of_local_roots_grows)
{
    enum { DEPTH = 5000 };
    struct rig *r = rig_open(_i, NULL);
    void **locals = calloc(DEPTH, sizeof *locals);
    for (size_t i = 0; i < DEPTH; i++) {
        locals[i] = node_new(r, i);
        lxr_root_push(r->m, &locals[i]);
    }
    require_kept(r, locals, DEPTH);
    lxr_root_pop(r->m, 0);
    lxr_root_pop(r->m, DEPTH);
    free(locals);
    rig_reclaim(r);
    rig_close(r);
}
END_TEST

START_TEST(popping_drops_the_latest_roots)
{
    struct rig *r = rig_open(_i, NULL);
    void *locals[SLOTS] = {0};
    struct array *watch = NULL;
    lxr_root_push(r->m, &watch);
    for (size_t i = 0; i < SLOTS; i++)
        lxr_root_push(r->m, &locals[i]);
    watch = fill_and_watch(r, locals);
    require_kept(r, locals, SLOTS);
    lxr_root_pop(r->m, 30);
    require_kept(r, locals, SLOTS - 30);
    REQUIRE_THAT(watch_cleared(r, watch), ==, 30);
    rig_close(r);
}
END_TEST

START_TEST(global_roots_last_until_removed_as_often_as_added)
{
    static void *globals[SLOTS];
    struct rig *r = rig_open(_i, NULL);
    REQUIRE(!lxr_roots_remove(r->heap, globals));
    REQUIRE(lxr_roots_add(r->heap, globals, SLOTS) && lxr_roots_add(r->heap, globals, SLOTS));
    struct array *watch = fill_and_watch(r, globals);
    lxr_root_push(r->m, &watch);
    require_kept(r, globals, SLOTS);
    REQUIRE(!lxr_roots_remove(r->heap, &globals[1]));
    REQUIRE(lxr_roots_remove(r->heap, globals));
    require_kept(r, globals, SLOTS);
    REQUIRE(lxr_roots_remove(r->heap, globals) && !lxr_roots_remove(r->heap, globals));
    rig_reclaim(r);
    REQUIRE_THAT(watch_cleared(r, watch), ==, r->traits & RECLAIMS ? SLOTS : 0);
    rig_close(r);
}
END_TEST

START_TEST(removed_roots_are_never_touched_again)
{
    struct rig *r = rig_open(_i, NULL);
    struct node *kept = node_new(r, 1);
    struct node *removed = kept;
    lxr_root_push(r->m, &kept);
    REQUIRE(lxr_roots_add(r->heap, &removed, 1) && lxr_roots_remove(r->heap, &removed));
    uintptr_t place = disguise(removed);
    rig_pause(r);
    REQUIRE(node_is(kept, 1) && disguise(kept) != place && disguise(removed) == place);
    rig_close(r);
}
END_TEST

struct machine {
    void *stack[SLOTS];
    size_t depth;
    uint64_t calls;
};

static void visit_machine(lxr_visitor *visitor, void *data)
{
    struct machine *machine = data;
    machine->calls++;
    lxr_visit(visitor, machine->stack, 0);
    lxr_visit(visitor, machine->stack, machine->depth / 2);
    for (size_t i = machine->depth / 2; i < machine->depth; i++)
        lxr_visit(visitor, &machine->stack[i], 1);
}

START_TEST(a_callback_roots_what_it_visits_in_each_pause)
{
    struct rig *r = rig_open(_i, NULL);
    struct machine machine = {.depth = SLOTS};
    struct machine idle = {0};
    uint64_t first_epoch = rig_stats(r).epoch;
    REQUIRE(lxr_root_callback_add(r->heap, visit_machine, &idle));
    REQUIRE(lxr_root_callback_add(r->heap, visit_machine, &machine));
    struct array *watch = fill_and_watch(r, machine.stack);
    lxr_root_push(r->m, &watch);
    require_kept(r, machine.stack, SLOTS);
    machine.depth = 40;
    REQUIRE(lxr_root_callback_remove(r->heap, visit_machine, &idle));
    REQUIRE(!lxr_root_callback_remove(r->heap, visit_machine, &idle));
    require_kept(r, machine.stack, 40);
    REQUIRE_THAT(watch_cleared(r, watch), ==, SLOTS - 40);
    REQUIRE_THAT(machine.calls, >=, rig_stats(r).epoch - first_epoch);

    REQUIRE(lxr_root_callback_remove(r->heap, visit_machine, &machine));
    machine.calls = 0;
    rig_reclaim(r);
    REQUIRE_THAT(watch_cleared(r, watch), ==, SLOTS);
    REQUIRE_THAT(machine.calls, ==, 0);
    rig_close(r);
}
END_TEST

START_TEST(a_word_may_be_a_root_several_times_over)
{
    struct rig *r = rig_open(_i, NULL);
    struct machine machine = {.depth = SLOTS};
    struct array *watch = NULL;
    lxr_root_push(r->m, &watch);
    REQUIRE(lxr_root_callback_add(r->heap, visit_machine, &machine));
    REQUIRE(lxr_roots_add(r->heap, machine.stack, SLOTS));
    for (size_t i = 0; i < 2 * SLOTS; i++)
        lxr_root_push(r->m, &machine.stack[i / 2]);
    watch = fill_and_watch(r, machine.stack);
    require_kept(r, machine.stack, SLOTS);
    for (size_t i = 0; i < SLOTS; i++)
        REQUIRE(lxr_weak_get(r->m, watch->items[i]) == machine.stack[i]);
    rig_close(r);
}
END_TEST

START_TEST(detaching_drops_local_roots_and_keeps_global_ones)
{
    struct rig *r = rig_open(_i, NULL);
    void *locals[SLOTS] = {0};
    struct array *watch = NULL;
    REQUIRE(lxr_roots_add(r->heap, &watch, 1));
    for (size_t i = 0; i < SLOTS; i++)
        lxr_root_push(r->m, &locals[i]);
    watch = fill_and_watch(r, locals);
    require_kept(r, locals, SLOTS);
    lxr_detach(r->m);
    REQUIRE_THAT(rig_stats(r).mutators, ==, 0);
    r->m = lxr_attach(r->heap);
    rig_reclaim(r);
    REQUIRE_THAT(watch_cleared(r, watch), ==, SLOTS);
    rig_close(r);
}
END_TEST

static struct frozen {
    struct node *range[3];
    struct node *by_word;
    struct node *by_value;
    unsigned visits;
} frozen;

static void visit_frozen(lxr_visitor *visitor, void *unused)
{
    (void)unused;
    frozen.visits++;
    lxr_visit(visitor, (void *)&frozen.by_word, 1);
    lxr_visit_object(visitor, frozen.by_value);
}

START_TEST(frozen_roots_keep_their_objects_and_are_skipped_until_thawed)
{
    struct rig *r = rig_open(_i, NULL);
    REQUIRE(!lxr_roots_freeze(r->heap, &frozen));
    REQUIRE(lxr_roots_add(r->heap, &frozen, 3) &&
            lxr_root_callback_add(r->heap, visit_frozen, &frozen));
    uint64_t bytes = 0;
    for (size_t length = 4; length > 2; length--) {
        frozen.range[1] = list_new(r, length);
        frozen.by_word = list_new(r, length);
        frozen.by_value = list_new(r, length);
        REQUIRE(lxr_roots_freeze(r->heap, &frozen));
        for (int i = 0; i < 5; i++)
            rig_pause(r);
        unsigned visits = frozen.visits;
        rig_reclaim(r);
        REQUIRE(frozen.visits == visits || _i != rig_scenario("lxr"));
        REQUIRE(list_is(frozen.range[1], length) && list_is(frozen.by_word, length) &&
                list_is(frozen.by_value, length));
        REQUIRE(!bytes || rig_stats(r).mature_bytes == bytes - 3 * sizeof(struct node));
        bytes = rig_stats(r).mature_bytes;
        REQUIRE(length == 3 || lxr_roots_thaw(r->heap, &frozen));
    }
    REQUIRE(lxr_roots_remove(r->heap, &frozen));
    rig_reclaim(r);
    REQUIRE_THAT(rig_stats(r).mature_bytes, ==, bytes - 3 * sizeof(struct node));
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("roots");
    rig_add(suite, the_stack_of_local_roots_grows, ALWAYS);
    rig_add(suite, popping_drops_the_latest_roots, RECLAIMS);
    rig_add(suite, global_roots_last_until_removed_as_often_as_added, ALWAYS);
    rig_add(suite, removed_roots_are_never_touched_again, MOVES_YOUNG | ORDERLY | STOPPING);
    rig_add(suite, a_callback_roots_what_it_visits_in_each_pause, RECLAIMS);
    rig_add(suite, a_word_may_be_a_root_several_times_over, ALWAYS);
    rig_add(suite, detaching_drops_local_roots_and_keeps_global_ones, RECLAIMS);
    rig_add(suite, frozen_roots_keep_their_objects_and_are_skipped_until_thawed, RECLAIMS);
    return suite;
}
