/* Reviews: the pauses and traces that come only because time has passed. */
#include "control/simulation.h"

#define LIVE (16 * MB)
#define HOUR (3600 * SECOND)

/* The loop's index varies the time from the latest trace to the drop, and the kind of garbage. */
START_TEST(an_idle_program_gets_its_memory_back_and_then_wakes_no_more)
{
    settle(8 * LIVE, 4 * MB);
    run(_i * 0.4 * SECOND);
    (_i % 2 ? drop_counted : drop_cycles)(OBJECTS, 7 * LIVE);
    struct record record = idle(10 * SECOND);
    CHECK_THAT(amount_of(OBJECTS), ==, sim.stocks[OBJECTS].live);
    CHECK_THAT((double)sim.orders.heap_bytes, <=, promised_bytes(LIVE));
    ck_assert(sim.orders.is_asleep);
    CHECK_THAT(record.pauses, <=, 12);
    CHECK_THAT(idle(HOUR).pauses, ==, 0);
}
END_TEST

START_TEST(the_goal_falls_without_waiting_for_another_review)
{
    settle(8 * LIVE, 0);
    drop_cycles(OBJECTS, 7 * LIVE);
    for (int i = 0; i < 1000 && amount_of(OBJECTS) > 2 * LIVE; i++)
        idle(10 * MS);
    idle(2.2 * SECOND); /* two windows */
    CHECK_THAT((double)sim.orders.heap_bytes, <=, promised_bytes(LIVE));
}
END_TEST

START_TEST(a_program_that_made_no_garbage_falls_asleep_without_a_trace)
{
    settle(LIVE, 0);
    run(100 * MS);
    ck_assert(!sim.orders.is_asleep);
    CHECK_THAT(idle(10 * SECOND).traces, ==, 0);
    ck_assert(sim.orders.is_asleep);
    CHECK_THAT(idle(HOUR).pauses, ==, 0);
}
END_TEST

START_TEST(a_program_that_rests_briefly_does_not_fall_asleep)
{
    settle(LIVE, 4 * MB);
    for (int i = 0; i < 30; i++) {
        run(20 * MS);
        idle(SECOND / 2);
        ck_assert(!sim.orders.is_asleep);
    }
}
END_TEST

START_TEST(a_review_does_not_wake_a_sleeping_program)
{
    settle(LIVE, 0);
    drop_cycles(OBJECTS, 0);
    run_until_marking();
    drop_cycles(OBJECTS, MB);
    bool was_asleep = false;
    for (int i = 0; i < 5000; i++) {
        idle(2 * MS);
        CHECK_THAT(sim.orders.is_asleep, >=, was_asleep);
        was_asleep = sim.orders.is_asleep;
    }
    ck_assert(was_asleep);
}
END_TEST

/* Twenty traces, each with three pauses that only the timer makes. */
START_TEST(an_idle_heap_is_compacted_within_ten_seconds)
{
    settle(LIVE, 0);
    sim.sparse_bytes = 64 * LIVE;
    sim.compacted_share = 0.2;
    drop_cycles(OBJECTS, 0);
    idle(4 * SECOND);
    CHECK_THAT(occupied_bytes(), <=, 2.5 * LIVE + 2 * NURSERY);
    idle(6 * SECOND);
    CHECK_THAT(idle(HOUR).pauses, ==, 0);
}
END_TEST

/* The program runs, but allocates too little for any pause of its own. */
START_TEST(a_quiet_program_is_reviewed_promptly_and_seldom)
{
    settle(LIVE, 0);
    sim.rates[OBJECTS] = (struct fates){.cyclic = 1024};
    run(4 * SECOND);
    drop_cycles(OBJECTS, LIVE / 2);
    struct record record = run(10 * SECOND);
    CHECK_THAT(amount_of(OBJECTS), <=, LIVE / 2 + MB);
    CHECK_THAT(record.traces, <=, 5);
    CHECK_THAT(record.pauses, <=, 20);
}
END_TEST

/* A trace moves on in the pauses that the program makes anyway, one every 16 ms. */
START_TEST(reviews_add_no_pause_to_a_busy_program)
{
    settle(LIVE, 0);
    double undisturbed_pauses = run(7 * SECOND).pauses;
    sim.rates[OBJECTS].cyclic = 1024;
    sim.rates[OBJECTS].brief -= 1024;
    struct record record = run(7 * SECOND);
    CHECK_THAT(record.traces, >=, 2);
    CHECK_THAT(record.pauses, <=, undisturbed_pauses + 1);
}
END_TEST

/* A trace takes two seconds. */
START_TEST(long_reviews_take_a_bounded_share_until_the_program_sleeps)
{
    sim.mark_ns_per_byte = 2 * SECOND / LIVE;
    settle(LIVE, 0);
    sim.rates[OBJECTS] = (struct fates){.cyclic = 1024};
    CHECK_THAT(run(24 * SECOND).trace_ns, <=, 24 * SECOND / 3);
    run_until_marking();
    drop_cycles(OBJECTS, MB);
    idle(10 * SECOND);
    CHECK_THAT(amount_of(OBJECTS), ==, sim.stocks[OBJECTS].live);
}
END_TEST

START_TEST(a_fixed_heap_is_not_reviewed)
{
    fix_heap(16 * LIVE);
    grow_to(LIVE);
    drop_cycles(OBJECTS, LIVE);
    CHECK_THAT(run(4 * SECOND).traces, ==, 0);
    CHECK_THAT(idle(HOUR).pauses, ==, 0);
}
END_TEST

void add_idling_tests(Suite *suite)
{
    TCase *tests = simulated_case(suite, "idling");
    tcase_add_loop_test(tests, an_idle_program_gets_its_memory_back_and_then_wakes_no_more, 0, 8);
    tcase_add_test(tests, the_goal_falls_without_waiting_for_another_review);
    tcase_add_test(tests, a_program_that_made_no_garbage_falls_asleep_without_a_trace);
    tcase_add_test(tests, a_program_that_rests_briefly_does_not_fall_asleep);
    tcase_add_test(tests, a_review_does_not_wake_a_sleeping_program);
    tcase_add_test(tests, an_idle_heap_is_compacted_within_ten_seconds);
    tcase_add_test(tests, a_quiet_program_is_reviewed_promptly_and_seldom);
    tcase_add_test(tests, reviews_add_no_pause_to_a_busy_program);
    tcase_add_test(tests, long_reviews_take_a_bounded_share_until_the_program_sleeps);
    tcase_add_test(tests, a_fixed_heap_is_not_reviewed);
}
