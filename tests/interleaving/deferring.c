/* Promotion beside the mutators, of plain objects and of arrays. */
#include "interleaving/deferring.h"

#include <lxr/runtime.h>

#define LAST (LARGE_LENGTH - 1)
#define LENGTH 8

static void open_with_nodes(const char *set)
{
    stage_open(set);
    roots[1] = nodes_new(rig, LARGE_LENGTH);
    pause_now();
    settle();
}

/* Replaces the array of root 1 by a copy in root 0, which makes the next pause lazy. */
static void copy_array(void)
{
    roots[0] = array_new(rig, LARGE_LENGTH);
    for (size_t i = 0; i < LARGE_LENGTH; i++)
        array_at(0)->items[i] = array_at(1)->items[i];
    roots[1] = NULL;
}

static void defer_a_copy(void)
{
    copy_array();
    pause_now();
    REQUIRE(is_behind());
}

static void require_one_count_each(void)
{
    for (size_t i = 0; i < LARGE_LENGTH; i++)
        REQUIRE_THAT(count(array_at(0)->items[i]), ==, 1);
}

static void require_counted_list(const struct node *head, size_t length)
{
    REQUIRE(list_is(head, length));
    for (; head; head = head->next)
        REQUIRE(is_live(head) && count(head) == 1);
}

START_TEST(the_pause_counts_no_slot_and_nothing_dies_meanwhile)
{
    open_with_nodes(DEFER);
    lxr_stats before = rig_stats(rig);
    defer_a_copy();
    pause_now();
    REQUIRE_THAT(rig_stats(rig).increments - before.increments, <, 8);
    REQUIRE_THAT(rig_stats(rig).decrements, ==, before.decrements);
    REQUIRE_THAT(rig_stats(rig).lazy_pauses, ==, before.lazy_pauses + 2);
    settle();
    REQUIRE(nodes_are_intact(roots[0]));
    require_one_count_each();
    stage_close();
}
END_TEST

START_TEST(a_full_collection_ends_promotion_first)
{
    open_with_nodes(DEFER);
    defer_a_copy();
    lxr_collect(rig->m);
    REQUIRE(!is_behind() && nodes_are_intact(roots[0]));
    require_one_count_each();
    stage_close();
}
END_TEST

START_TEST(survivors_stay_in_place_and_the_rest_is_freed)
{
    stage_open(DEFER);
    struct node *dead = list_new(rig, LENGTH);
    struct node *head = roots[0] = list_new(rig, LENGTH);
    pause_lazily();
    REQUIRE(roots[0] == head && !is_live(head));
    REQUIRE(lxr_object_around(rig->m, &head->next->id) == head->next);
    catch_up();
    require_counted_list(head, LENGTH);
    lxr_stats stats = rig_stats(rig);
    REQUIRE(!is_live(dead) && stats.used_bytes == stats.block_bytes);
    REQUIRE_THAT(stats.last_survived_bytes, ==, LENGTH * sizeof *head);
    REQUIRE_THAT(stats.reclaimed_young_bytes + stats.promoted_bytes, ==, stats.allocated_bytes);
    stage_close();
}
END_TEST

static void exchange_ends(void)
{
    void *first = array_at(0)->items[0];
    LXR_STORE(rig->m, array_at(0), items[0], array_at(0)->items[LAST]);
    LXR_STORE(rig->m, array_at(0), items[LAST], first);
}

/* Each bit of `_i` chooses a moment at which slots are written or a pause reads the log. */
START_TEST(a_slot_is_counted_once_whenever_it_is_written)
{
    open_with_nodes(DEFER);
    defer_a_copy();
    for (int stage = 0; stage < 3; stage++) {
        if (_i >> 2 * stage & 1)
            exchange_ends();
        if (_i >> 2 * stage & 2)
            pause_now();
        if (stage == 0)
            run_until(concurrent, "lazy-read");
        else
            catch_up();
    }
    settle();
    require_one_count_each();
    if (!node_is(array_at(0)->items[0], 0))
        exchange_ends();
    REQUIRE(nodes_are_intact(roots[0]));
    stage_close();
}
END_TEST

/* Root 1 becomes the only path to the tail, and a new node takes its place. */
static void cut_list(struct rig *r)
{
    roots[1] = node_at(0)->next;
    LXR_STORE(r->m, node_at(0), next, node_new(r, 0));
}

/* Before the collector has read the slot, or between that and its look at the unlog bit. */
START_TEST(what_only_an_overwritten_slot_named_is_promoted)
{
    stage_open(DEFER);
    roots[0] = list_new(rig, LENGTH);
    pause_lazily();
    if (_i)
        run_until(concurrent, "lazy-read");
    cut_list(rig);
    catch_up();
    require_counted_list(roots[1], LENGTH - 1);
    REQUIRE(!is_live(node_at(0)->next));
    settle();
    require_counted_list(roots[1], LENGTH - 1);
    require_counted_list(node_at(0)->next, 1);
    stage_close();
}
END_TEST

/* The collector takes the saved value, and then finds the slot still armed. */
START_TEST(a_value_that_is_both_saved_and_read_counts_once)
{
    stage_open(DEFER);
    roots[0] = list_new(rig, LENGTH);
    pause_lazily();
    struct actor *cutter = mutator_new(cut_list);
    run_until(cutter, "barrier-saved");
    REQUIRE(is_armed(&node_at(0)->next));
    catch_up();
    run_until(cutter, "end");
    settle();
    require_counted_list(roots[1], LENGTH - 1);
    stage_close();
}
END_TEST

/* The first store fills the log, so the second is logged as a run. */
START_TEST(the_slots_of_a_bulk_store_are_counted_later)
{
    enum { ITEMS = 100000 };
    stage_open(DEFER ";heap.size=16M");
    roots[0] = array_new(rig, ITEMS);
    pause_now();
    settle();
    roots[1] = node_new(rig, 0);
    lxr_fill(rig->m, roots[0], (void *)array_at(0)->items, NULL, ITEMS - LENGTH);
    lxr_fill(rig->m, roots[0], (void *)&array_at(0)->items[ITEMS - LENGTH], roots[1], LENGTH);
    roots[1] = NULL;
    pause_now();
    REQUIRE(is_behind() && !count(array_at(0)->items[ITEMS - 1]));
    REQUIRE(is_armed(&array_at(0)->items[ITEMS - 1]));
    settle();
    REQUIRE(node_is(array_at(0)->items[ITEMS - 1], 0));
    REQUIRE_THAT(count(array_at(0)->items[ITEMS - 1]), ==, LENGTH);
    stage_close();
}
END_TEST

/* The concurrent thread never gets a turn, so all old values would have to be saved. */
START_TEST(endless_stores_end_promotion)
{
    enum { ITEMS = 1 << 20, LOG_BYTES = ITEMS * 16 };
    stage_open(DEFER ";heap.size=32M");
    roots[1] = node_new(rig, 0);
    roots[0] = array_new(rig, ITEMS);
    array_at(0)->items[ITEMS - 1] = roots[1];
    pause_lazily();
    uint64_t bound_bytes = rig_stats(rig).buffer_bytes + LOG_BYTES + MIB;
    if (_i)
        lxr_fill(rig->m, roots[0], (void *)array_at(0)->items, NULL, ITEMS - 1);
    for (size_t i = 0; i < ITEMS - 1; i++)
        LXR_STORE(rig->m, array_at(0), items[i], NULL);
    REQUIRE(!is_behind());
    REQUIRE_THAT(rig_stats(rig).buffer_bytes, <=, bound_bytes);
    roots[1] = NULL;
    pause_now();
    settle();
    REQUIRE(node_is(array_at(0)->items[ITEMS - 1], 0));
    stage_close();
}
END_TEST

/* The trace begins before the lazy pause, in it, or in one that overtakes it. The list is mature,
 * and only a young node names it. */
START_TEST(a_trace_finds_what_only_uncounted_objects_name)
{
    stage_open(DEFER);
    roots[1] = list_new(rig, LENGTH);
    pass_epoch();
    if (_i == 0)
        start_trace();
    roots[0] = node_new(rig, LENGTH);
    node_at(0)->next = roots[1];
    roots[1] = NULL;
    heap_request_trace(tables.heap, _i == 1);
    pause_lazily();
    heap_request_trace(tables.heap, _i == 2);
    pause_now();
    roots[2] = list_new(rig, LENGTH);
    pause_now();
    finish_trace();
    require_counted_list(roots[0], LENGTH + 1);
    require_counted_list(roots[2], LENGTH);
    stage_close();
}
END_TEST

START_TEST(a_trace_can_end_in_a_lazy_pause)
{
    stage_open(DEFER);
    start_trace();
    catch_up();
    roots[0] = list_new(rig, LENGTH);
    REQUIRE(lxr_finalizer_add(rig->m, node_at(0)->next));
    pause_lazily();
    REQUIRE(tables.tracing->stage == TRACE_SWEEPING);
    settle();
    REQUIRE(list_is(roots[0], LENGTH) && is_live(roots[0]) && !lxr_finalizer_take(rig->m));
    stage_close();
}
END_TEST

START_TEST(a_stack_may_name_an_object_of_an_overtaken_epoch)
{
    stage_open_conservative(DEFER);
    roots[0] = list_new(rig, LENGTH);
    pause_lazily();
    struct node *volatile tail = node_at(0)->next;
    LXR_STORE(rig->m, node_at(0), next, NULL);
    pause_now();
    catch_up();
    REQUIRE(is_live(tail) && list_is(tail, LENGTH - 1));
    stage_close();
}
END_TEST

/* The marker has finished, so only promotion can remember the slots: of a new array, of new nodes,
 * or of a mature array. */
START_TEST(an_evacuation_updates_the_slots_that_were_counted_late)
{
    stage_open("rc.defer=16K;heap.size=32M");
    roots[1] = stranded_nodes_new(rig, LARGE_LENGTH);
    roots[0] = array_new(rig, LARGE_LENGTH);
    pause_now();
    settle();
    start_trace();
    catch_up();
    for (size_t i = 0; _i == 1 && i < LARGE_LENGTH; i++) {
        struct node *holder = node_new(rig, i);
        holder->next = array_at(1)->items[i];
        LXR_STORE(rig->m, array_at(1), items[i], holder);
    }
    if (_i == 2)
        lxr_copy(rig->m, roots[0], (void *)array_at(0)->items, (void *)array_at(1)->items,
                 LARGE_LENGTH);
    else
        copy_array();
    pause_lazily();
    finish_trace();
    settle();
    REQUIRE_THAT(rig_stats(rig).moved_mature_bytes, >, 0);
    REQUIRE(nodes_are_intact(roots[0]));
    for (size_t i = 0; _i == 1 && i < LARGE_LENGTH; i++)
        REQUIRE(node_is(((struct node *)array_at(0)->items[i])->next, i));
    stage_close();
}
END_TEST

START_TEST(a_lazy_pause_evacuates_nothing)
{
    stage_open("rc.defer=16K;heap.size=32M;mature-evac.sets=single");
    roots[1] = stranded_nodes_new(rig, LARGE_LENGTH);
    settle();
    start_trace();
    finish_trace();
    defer_a_copy();
    REQUIRE_THAT(rig_stats(rig).moved_mature_bytes, ==, 0);
    settle();
    REQUIRE(rig_stats(rig).moved_mature_bytes && nodes_are_intact(roots[0]));
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("deferring", &tests);
    tcase_add_test(tests, the_pause_counts_no_slot_and_nothing_dies_meanwhile);
    tcase_add_test(tests, a_full_collection_ends_promotion_first);
    tcase_add_test(tests, survivors_stay_in_place_and_the_rest_is_freed);
    tcase_add_loop_test(tests, a_slot_is_counted_once_whenever_it_is_written, 0, 64);
    tcase_add_loop_test(tests, what_only_an_overwritten_slot_named_is_promoted, 0, 2);
    tcase_add_test(tests, a_value_that_is_both_saved_and_read_counts_once);
    tcase_add_test(tests, the_slots_of_a_bulk_store_are_counted_later);
    tcase_add_loop_test(tests, endless_stores_end_promotion, 0, 2);
    tcase_add_loop_test(tests, a_trace_finds_what_only_uncounted_objects_name, 0, 3);
    tcase_add_test(tests, a_trace_can_end_in_a_lazy_pause);
    tcase_add_test(tests, a_stack_may_name_an_object_of_an_overtaken_epoch);
    tcase_add_loop_test(tests, an_evacuation_updates_the_slots_that_were_counted_late, 0, 3);
    tcase_add_test(tests, a_lazy_pause_evacuates_nothing);
    return suite;
}
