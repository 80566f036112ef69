/* The help that threads give: to slow and stalled traces, and before large requests. */
#include "control/simulation.h"

#define LIVE (64 * MB)

/* A seventh of the room goes during each trace, until the concurrent thread slows down. */
START_TEST(a_slower_trace_starts_earlier_and_needs_no_help)
{
    settle(LIVE, 128 * MB);
    CHECK_THAT(run(2 * SECOND).help_ns, ==, 0);
    run_until_marking();
    sim.concurrent_share = 0.6;
    struct record record = run(2 * SECOND);
    CHECK_THAT(record.help_ns, ==, 0);
}
END_TEST

START_TEST(the_first_trace_starts_at_half_of_the_room_and_is_paced)
{
    sim.wishes.min_bytes = 256 * MIB;
    sim.rates[OBJECTS] = (struct fates){.kept = 256 * MB};
    CHECK_THAT(run_until_marking().peak_bytes, <=, 128 * MB + 2 * NURSERY);
    sim.concurrent_share = 0.1;
    sim.rates[OBJECTS].kept = 1024 * MB;
    CHECK_THAT(run(60 * MS).help_ns, >, 0);
}
END_TEST

/* The concurrent thread gets no processor, or a tenth of one. A step pays for half a MiB. */
START_TEST(a_late_trace_is_helped_in_short_steps_and_ends_by_the_goal)
{
    settle(LIVE, 128 * MB);
    sim.concurrent_share = 0.1 * _i;
    run(SECOND);
    struct record record = run(3 * SECOND);
    CHECK_THAT(record.peak_bytes, <=, LIVE + room_bytes(LIVE) + NURSERY);
    CHECK_THAT(record.help_ns, >, 0);
    CHECK_THAT(record.longest_help_ns, <=, 4 * MS);
    CHECK_THAT(record.waits, ==, 0);
}
END_TEST

START_TEST(help_ends_once_the_concurrent_thread_runs_again)
{
    settle(LIVE, 128 * MB);
    sim.concurrent_share = 0;
    CHECK_THAT(run(3 * SECOND).peak_bytes, <=, promised_bytes(LIVE));
    sim.concurrent_share = 1;
    run_until_marking();
    CHECK_THAT(run(2 * SECOND).help_ns, ==, 0);
}
END_TEST

/* A burst takes half of the room early in a trace. No pause follows to report the progress. */
START_TEST(the_concurrent_thread_makes_up_for_a_burst_between_pauses)
{
    settle(LIVE, 0);
    drop_cycles(OBJECTS, 0);
    run_until_marking();
    sim.rates[OBJECTS].brief = MB;
    sim.stocks[OBJECTS].young.cyclic = LIVE / 2;
    CHECK_THAT(run(5 * MS).help_ns, >, 0);
    CHECK_THAT(run(40 * MS).pauses, ==, 0);
    CHECK_THAT(run(10 * MS).help_ns, ==, 0);
}
END_TEST

START_TEST(a_process_that_was_stopped_during_a_trace_goes_on_as_before)
{
    settle(LIVE, 128 * MB);
    struct record before = run(2 * SECOND);
    run_until_marking();
    run(10 * MS);
    stop_process(30 * SECOND);
    struct record after = run(2 * SECOND);
    CHECK_THAT(after.help_ns, ==, 0);
    CHECK_THAT(after.traces, <=, before.traces + 1);
    CHECK_THAT(after.peak_bytes, <=, before.peak_bytes + NURSERY);
}
END_TEST

/* Marking suddenly becomes up to a hundred times slower. */
START_TEST(a_slow_tracer_holds_the_program_back_and_keeps_the_promise)
{
    static const double costs_ns[] = {4, 20, 100};
    settle(LIVE, 256 * MB);
    sim.mark_ns_per_byte = costs_ns[_i];
    struct record record = run(6 * LIVE * sim.mark_ns_per_byte);
    CHECK_THAT(record.peak_bytes, <=, promised_bytes(LIVE));
    CHECK_THAT(record.full_collections, ==, 0);
    record = run(6 * LIVE * sim.mark_ns_per_byte); /* help keeps up, once the cost is known */
    CHECK_THAT(record.waits, ==, 0);
    CHECK_THAT(record.longest_help_ns, <=, 2.5 * MS * sim.mark_ns_per_byte);
}
END_TEST

START_TEST(without_early_help_threads_help_only_at_the_goal)
{
    sim.wishes.helps_early = false;
    settle(LIVE, 128 * MB);
    sim.concurrent_share = 0.1;
    struct record record = {0};
    for (int i = 0; i < 1000 && record.help_ns == 0; i++)
        record = run(2 * MS);
    CHECK_THAT(record.help_ns, >, 0);
    CHECK_THAT(record.peak_bytes, >=, LIVE + room_bytes(LIVE) * 7 / 8);
    CHECK_THAT(run(2 * SECOND).peak_bytes, <=, promised_bytes(LIVE));
}
END_TEST

START_TEST(a_late_trace_in_a_fixed_heap_ends_before_the_heap_fills)
{
    fix_heap(2 * LIVE);
    settle(LIVE, 128 * MB);
    sim.concurrent_share = 0.1;
    struct record record = run(3 * SECOND);
    CHECK_THAT(record.full_collections + record.waits, ==, 0);
}
END_TEST

/* The program stores much and promotes nothing, so no other gauge rises. */
START_TEST(the_queues_of_a_stalled_trace_stay_bounded)
{
    settle(LIVE, 0);
    sim.queue_rate = 64 * MB;
    drop_cycles(OBJECTS, MB);
    run_until_marking();
    sim.concurrent_share = 0;
    struct record record = run(3 * SECOND);
    CHECK_THAT(record.peak_queue_bytes, <=, 2.5 * (double)sim.wishes.queue_bytes);
    CHECK_THAT(record.waits, ==, 0);
}
END_TEST

START_TEST(queues_from_before_a_trace_do_not_make_it_late)
{
    settle(LIVE, 0);
    sim.queue_bytes = LIVE / 4;
    drop_cycles(OBJECTS, MB);
    run_until_marking();
    CHECK_THAT(run(50 * MS).help_ns, ==, 0);
}
END_TEST

START_TEST(large_objects_that_die_in_cycles_keep_the_promise)
{
    double bytes = (_i ? 256 : 16) * MB;
    settle(16 * MB, 0);
    for (int i = 0; i < 20; i++) {
        CHECK_THAT(allocate_large(bytes).peak_bytes, <=, promised_bytes(16 * MB + bytes));
        drop_cycles(OBJECTS, bytes);
    }
}
END_TEST

START_TEST(a_request_that_would_pass_the_goal_waits_for_the_garbage_to_go)
{
    settle(LIVE, 0);
    collect_fully();
    sim.stocks[OBJECTS].young.cyclic = LIVE / 4;
    CHECK_THAT(run(100 * MS).traces, ==, 0);
    CHECK_THAT(allocate_large(LIVE * 7 / 8).peak_bytes, <=, 2 * LIVE);
}
END_TEST

START_TEST(a_large_request_waits_for_no_trace_that_could_free_little)
{
    settle(2 * MB, 0);
    struct record record = allocate_large(1024 * MB);
    CHECK_THAT(record.help_ns + record.traces, ==, 0);
}
END_TEST

void add_helping_tests(Suite *suite)
{
    TCase *tests = simulated_case(suite, "helping");
    tcase_add_test(tests, a_slower_trace_starts_earlier_and_needs_no_help);
    tcase_add_test(tests, the_first_trace_starts_at_half_of_the_room_and_is_paced);
    tcase_add_loop_test(tests, a_late_trace_is_helped_in_short_steps_and_ends_by_the_goal, 0, 2);
    tcase_add_test(tests, help_ends_once_the_concurrent_thread_runs_again);
    tcase_add_test(tests, the_concurrent_thread_makes_up_for_a_burst_between_pauses);
    tcase_add_test(tests, a_process_that_was_stopped_during_a_trace_goes_on_as_before);
    tcase_add_loop_test(tests, a_slow_tracer_holds_the_program_back_and_keeps_the_promise, 0, 3);
    tcase_add_test(tests, without_early_help_threads_help_only_at_the_goal);
    tcase_add_test(tests, a_late_trace_in_a_fixed_heap_ends_before_the_heap_fills);
    tcase_add_test(tests, the_queues_of_a_stalled_trace_stay_bounded);
    tcase_add_test(tests, queues_from_before_a_trace_do_not_make_it_late);
    tcase_add_loop_test(tests, large_objects_that_die_in_cycles_keep_the_promise, 0, 2);
    tcase_add_test(tests, a_request_that_would_pass_the_goal_waits_for_the_garbage_to_go);
    tcase_add_test(tests, a_large_request_waits_for_no_trace_that_could_free_little);
}
