/* Memory that is no object: holes that a trace can or cannot cure, and the dead that await hooks.
 */
#include "control/simulation.h"

#define LIVE (64 * MB)

START_TEST(holes_that_a_trace_frees_are_held_to_the_goal)
{
    sim.concurrent_share = _i ? 1 : 0.1;
    settle(LIVE, 0);
    sim.rates[HOLES].cyclic = 128 * MB;
    struct record record = run(3 * SECOND);
    CHECK_THAT(record.peak_bytes, <=, LIVE + room_bytes(LIVE) + NURSERY);
    if (_i)
        CHECK_THAT(record.help_ns, ==, 0);
}
END_TEST

START_TEST(holes_beside_immovable_survivors_are_filled_once_they_pass_the_goal)
{
    sim.fills_holes = true;
    settle(LIVE, 0);
    sim.rates[HOLES].kept = 64 * MB;
    run(SECOND / 2);
    ck_assert(!sim.orders.fill_holes);
    CHECK_THAT(run(5 * SECOND).peak_bytes, <=, promised_bytes(LIVE));
    ck_assert(sim.orders.fill_holes);
}
END_TEST

START_TEST(sparse_blocks_are_emptied_by_one_trace_after_another)
{
    settle(LIVE, 0);
    sim.sparse_bytes = 8 * LIVE;
    sim.compacted_share = 0.25;
    run(2 * SECOND);
    CHECK_THAT(occupied_bytes(), <=, 2.5 * LIVE);
    CHECK_THAT(run(2 * SECOND).traces, ==, 0);

    sim.sparse_bytes = 8 * LIVE;
    run(2 * SECOND);
    CHECK_THAT(occupied_bytes(), <=, 2.5 * LIVE);
}
END_TEST

/* A compaction has gained nothing. The trace that then finds the dead has chosen no blocks. */
START_TEST(compaction_resumes_soon_after_the_live_size_falls)
{
    settle(LIVE, 0);
    sim.sparse_bytes = 2 * LIVE;
    run(2 * SECOND);
    drop_cycles(OBJECTS, LIVE / 8);
    run_until_marking();
    sim.sparse_bytes += LIVE / 8;
    sim.rates[OBJECTS].brief = 1024;
    run(SECOND / 4);
    sim.compacted_share = 0.5;
    run(2 * SECOND);
    CHECK_THAT(sim.sparse_bytes, <=, LIVE * 1.1);
}
END_TEST

START_TEST(no_trace_starts_for_blocks_that_the_last_is_about_to_empty)
{
    settle(LIVE, 0);
    drop_cycles(OBJECTS, MB);
    run_until_marking();
    sim.sparse_bytes = 2 * LIVE;
    sim.compacted_share = 1;
    CHECK_THAT(run(SECOND).traces, ==, 0);
    CHECK_THAT(occupied_bytes(), <=, LIVE);
}
END_TEST

START_TEST(holes_that_no_trace_cures_cost_few_traces_and_no_lasting_help)
{
    sim.wishes.compacts = _i;
    settle(LIVE, 0);
    sim.sparse_bytes = 8 * LIVE;
    CHECK_THAT(run(SECOND).traces, <=, 3);
    struct record record = run(5 * SECOND);
    CHECK_THAT(record.traces + record.help_ns + record.full_collections, ==, 0);
}
END_TEST

/* Beyond the goal, garbage that takes clean blocks is traced often only where that compacts. */
START_TEST(a_footprint_beyond_the_goal_drifts_less_where_traces_compact)
{
    sim.wishes.compacts = _i;
    sim.mark_ns_per_byte = 0.1;
    settle(8 * LIVE, 0);
    sim.sparse_bytes = 8 * LIVE;
    run(SECOND);
    sim.rates[HOLES].cyclic = 64 * MB;
    struct record record = run(4 * SECOND);
    CHECK_THAT(record.peak_bytes, <=, 16 * LIVE * (_i ? 1.04 : 1.15));
    CHECK_THAT(record.traces, <=, _i ? 40 : 5);
}
END_TEST

/* Garbage that would leave holes is looked for before the footprint grows further. */
START_TEST(a_footprint_that_no_trace_compacts_drifts_less_the_more_is_unproven)
{
    sim.wishes.compacts = false;
    sim.mark_ns_per_byte = 0.1;
    settle(8 * LIVE, 0);
    sim.sparse_bytes = 8 * LIVE;
    run(SECOND);
    sim.rates[OBJECTS].cyclic = 64 * MB;
    CHECK_THAT(run(4 * SECOND).peak_bytes, <=, 16 * LIVE * 1.08);
}
END_TEST

/* The garbage lies in holes, so only the gauge of objects sees it. */
START_TEST(garbage_gives_up_half_its_room_while_the_footprint_creeps_up)
{
    sim.mark_ns_per_byte = 0.1;
    settle(LIVE, 128 * MB);
    sim.garbage_in_holes = true;
    sim.sparse_bytes = 2 * LIVE;
    sim.rates[HOLES].kept = MB;
    run(2 * SECOND);
    CHECK_THAT(run(2 * SECOND).peak[OBJECTS], <=, LIVE + 0.55 * room_bytes(LIVE));

    sim.sparse_bytes = 0;
    run(2 * SECOND);
    CHECK_THAT(run(2 * SECOND).peak[OBJECTS], >=, LIVE + 0.7 * room_bytes(LIVE));
}
END_TEST

START_TEST(holes_are_filled_before_they_take_the_room_below_the_largest_size)
{
    sim.wishes.max_bytes = (uint64_t)(2 * LIVE);
    settle(LIVE, 0);
    sim.stocks[HOLES].live = 0.45 * LIVE;
    run(SECOND / 10);
    CHECK_THAT(sim.orders.fill_holes, ==, false);
    sim.stocks[HOLES].live = 0.55 * LIVE;
    run(SECOND / 10);
    CHECK_THAT(sim.orders.fill_holes, ==, true);
}
END_TEST

START_TEST(lists_of_roots_take_their_room_from_free_memory)
{
    settle(LIVE, 0);
    double without_lists = (double)sim.orders.heap_bytes;
    sim.ledger.list_bytes = (uint64_t)(LIVE / 4);
    run(SECOND / 10);
    CHECK_THAT((double)sim.orders.heap_bytes, <=, without_lists - 0.24 * LIVE);
}
END_TEST

START_TEST(long_lists_of_roots_count_as_footprint)
{
    settle(LIVE, 0);
    CHECK_THAT(sim.orders.fill_holes, ==, false);
    sim.ledger.list_bytes = (uint64_t)(1.2 * LIVE);
    run(SECOND / 10);
    CHECK_THAT(sim.orders.fill_holes, ==, true);
}
END_TEST

START_TEST(a_small_heap_is_not_traced_for_a_few_blocks)
{
    settle(2 * MB, 0);
    sim.sparse_bytes = 8 * MB;
    run(SECOND);
    sim.rates[HOLES].cyclic = MB;
    CHECK_THAT(run(4 * SECOND).traces, <=, 2 * 4);
}
END_TEST

START_TEST(long_queues_count_as_footprint)
{
    settle(LIVE, 0);
    sim.queue_bytes = 2 * LIVE;
    run(SECOND);
    CHECK_THAT(sim.queue_bytes, ==, 0);
}
END_TEST

/* The dead bring the footprint close enough to the goal for a trace to be due. */
START_TEST(a_trace_waits_for_destroy_hooks_until_a_review)
{
    settle(LIVE, 1024);
    run(SECOND / 2);
    sim.ledger.waiting_bytes = (uint64_t)(room_bytes(LIVE) * 0.82);
    CHECK_THAT(run(SECOND).traces, ==, 0);
    CHECK_THAT(run(3 * SECOND).traces, >=, 1);
}
END_TEST

START_TEST(hooks_that_never_run_do_not_let_garbage_grow)
{
    settle(LIVE, 256 * MB);
    sim.ledger.waiting_bytes = MIB;
    CHECK_THAT(run(3 * SECOND).peak_bytes, <=, promised_bytes(LIVE));
}
END_TEST

/* Each structure passes the point at which a trace is due, until its decrements are done. */
START_TEST(no_trace_starts_for_what_decrements_are_about_to_free)
{
    settle(LIVE, 0);
    run(10 * MS);
    sim.stocks[OBJECTS].released = room_bytes(LIVE) * 0.85;
    CHECK_THAT(run(SECOND).traces, ==, 0);
}
END_TEST

void add_footprint_tests(Suite *suite)
{
    TCase *tests = simulated_case(suite, "footprint");
    tcase_add_loop_test(tests, holes_that_a_trace_frees_are_held_to_the_goal, 0, 2);
    tcase_add_test(tests, holes_beside_immovable_survivors_are_filled_once_they_pass_the_goal);
    tcase_add_test(tests, sparse_blocks_are_emptied_by_one_trace_after_another);
    tcase_add_test(tests, compaction_resumes_soon_after_the_live_size_falls);
    tcase_add_test(tests, no_trace_starts_for_blocks_that_the_last_is_about_to_empty);
    tcase_add_loop_test(tests, holes_that_no_trace_cures_cost_few_traces_and_no_lasting_help, 0, 2);
    tcase_add_loop_test(tests, a_footprint_beyond_the_goal_drifts_less_where_traces_compact, 0, 2);
    tcase_add_test(tests, a_footprint_that_no_trace_compacts_drifts_less_the_more_is_unproven);
    tcase_add_test(tests, garbage_gives_up_half_its_room_while_the_footprint_creeps_up);
    tcase_add_test(tests, holes_are_filled_before_they_take_the_room_below_the_largest_size);
    tcase_add_test(tests, lists_of_roots_take_their_room_from_free_memory);
    tcase_add_test(tests, long_lists_of_roots_count_as_footprint);
    tcase_add_test(tests, a_small_heap_is_not_traced_for_a_few_blocks);
    tcase_add_test(tests, long_queues_count_as_footprint);
    tcase_add_test(tests, a_trace_waits_for_destroy_hooks_until_a_review);
    tcase_add_test(tests, hooks_that_never_run_do_not_let_garbage_grow);
    tcase_add_test(tests, no_trace_starts_for_what_decrements_are_about_to_free);
}
