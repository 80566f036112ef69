/* Vast new arrays, which are counted beside the mutators. */
#include "interleaving/stage.h"
#include "lib/promotion.h"

#define DEFER "rc.defer=16K;collector.reclaim=young-evac"
#define LAST (LARGE_LENGTH - 1)

static bool is_behind(void)
{
    return promotion_find(tables.heap)->is_behind;
}

static void open_with_nodes(const char *set)
{
    stage_open(set);
    roots[1] = nodes_new(rig, LARGE_LENGTH);
    for (int i = 0; i < 3; i++)
        pass_epoch();
    REQUIRE(!is_behind());
}

/* Replaces the array of root 1 by a copy in root 0, which the next pause defers. */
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

static void settle(void)
{
    for (int i = 0; i < 3; i++)
        pass_epoch();
    REQUIRE(!is_behind());
}

static void require_one_count_each(void)
{
    for (size_t i = 0; i < LARGE_LENGTH; i++)
        REQUIRE_THAT(count(array_at(0)->items[i]), ==, 1);
}

START_TEST(the_pause_counts_no_slot_and_nothing_dies_meanwhile)
{
    open_with_nodes(DEFER);
    uint64_t increments = rig_stats(rig).increments;
    defer_a_copy();
    pause_now();
    REQUIRE_THAT(rig_stats(rig).increments - increments, <, 8);
    settle();
    REQUIRE(nodes_are_intact(roots[0]));
    require_one_count_each();
    stage_close();
}
END_TEST

START_TEST(pauses_that_decrement_wait_for_the_scan)
{
    open_with_nodes(DEFER);
    copy_array();
    lxr_collect(rig->m);
    REQUIRE(!is_behind() && nodes_are_intact(roots[0]));
    require_one_count_each();
    stage_close();
}
END_TEST

START_TEST(a_young_object_that_only_the_array_names_stays_in_place)
{
    open_with_nodes(DEFER);
    roots[2] = node_new(rig, LAST);
    copy_array();
    void *young = array_at(0)->items[LAST] = roots[2];
    roots[2] = NULL;
    pause_now();
    REQUIRE(is_behind() && is_live(young) && array_at(0)->items[LAST] == young);
    settle();
    REQUIRE(nodes_are_intact(roots[0]));
    require_one_count_each();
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
START_TEST(a_slot_is_paid_for_once_whenever_it_is_written)
{
    open_with_nodes(DEFER);
    defer_a_copy();
    for (int stage = 0; stage < 3; stage++) {
        if (_i >> 2 * stage & 1)
            exchange_ends();
        if (_i >> 2 * stage & 2)
            pause_now();
        if (stage == 0)
            for (int steps = 0; steps < 2; steps++)
                run_until(concurrent, "deferred-scan");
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

START_TEST(a_trace_does_not_end_before_the_array_is_counted)
{
    open_with_nodes(DEFER);
    if (_i)
        start_trace();
    defer_a_copy();
    if (!_i)
        start_trace();
    pause_now();
    REQUIRE(tables.tracing->stage == TRACE_MARKING);
    finish_trace();
    REQUIRE(nodes_are_intact(roots[0]));
    require_one_count_each();
    stage_close();
}
END_TEST

START_TEST(an_array_that_dies_young_is_forgotten)
{
    open_with_nodes(DEFER);
    array_new(rig, LARGE_LENGTH);
    pause_now();
    REQUIRE(!is_behind());
    REQUIRE(nodes_are_intact(roots[1]));
    stage_close();
}
END_TEST

START_TEST(an_evacuation_updates_the_slots_that_were_counted_late)
{
    stage_open("rc.defer=16K;heap.size=32M");
    roots[1] = stranded_nodes_new(rig, LARGE_LENGTH);
    settle();
    start_trace();
    defer_a_copy();
    finish_trace();
    settle();
    REQUIRE_THAT(rig_stats(rig).moved_mature_bytes, >, 0);
    REQUIRE(nodes_are_intact(roots[0]));
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("deferring", &tests);
    tcase_add_test(tests, the_pause_counts_no_slot_and_nothing_dies_meanwhile);
    tcase_add_test(tests, pauses_that_decrement_wait_for_the_scan);
    tcase_add_test(tests, a_young_object_that_only_the_array_names_stays_in_place);
    tcase_add_loop_test(tests, a_slot_is_paid_for_once_whenever_it_is_written, 0, 64);
    tcase_add_loop_test(tests, a_trace_does_not_end_before_the_array_is_counted, 0, 2);
    tcase_add_test(tests, an_array_that_dies_young_is_forgotten);
    tcase_add_test(tests, an_evacuation_updates_the_slots_that_were_counted_late);
    return suite;
}
