/* What triggers may wish for: room for an epoch, a lower goal, and quiet. */
#include "control/simulation.h"

#define LIVE (64 * MB)

START_TEST(an_epoch_gets_the_room_that_is_wished_for)
{
    sim.epoch_bytes = 32 * MB;
    sim.wishes.epoch_bytes = (uint64_t)sim.epoch_bytes;
    settle(MB, 0);
    CHECK_THAT(sim.orders.heap_bytes, >=, 33 * MB);
    CHECK_THAT(sim.orders.epoch_bytes, ==, 32 * MB);
    CHECK_THAT(run(SECOND).pauses, <=, 9);
}
END_TEST

START_TEST(a_cap_on_the_goal_holds_until_it_is_withdrawn)
{
    settle(LIVE, 32 * MB);
    sim.wishes.goal_bytes = (uint64_t)(1.4 * LIVE);
    run(SECOND);
    CHECK_THAT(run(4 * SECOND).peak_bytes, <=, 1.4 * LIVE + NURSERY);
    sim.wishes.goal_bytes = 0;
    CHECK_THAT(run(4 * SECOND).peak_bytes, >=, 1.6 * LIVE);
}
END_TEST

START_TEST(a_cap_below_the_live_size_leaves_some_room)
{
    settle(8 * LIVE, 0);
    sim.wishes.goal_bytes = 1;
    run(SECOND);
    CHECK_THAT(sim.orders.heap_bytes, >=, 8 * LIVE * 1.08);
    CHECK_THAT(sim.orders.heap_bytes, <=, 8 * LIVE * 1.12);
}
END_TEST

START_TEST(quiet_defers_pauses_until_memory_is_at_its_bound)
{
    settle(LIVE, 0);
    sim.wishes.quiet_until_ns = UINT64_MAX;
    double goal_bytes = (double)sim.orders.heap_bytes;
    struct record record = run(2 * SECOND);
    CHECK_THAT(record.pauses, <=, 8);
    CHECK_THAT(record.peak_bytes, >=, 1.05 * goal_bytes);
    CHECK_THAT(record.peak_bytes, <=, promised_bytes(LIVE));
}
END_TEST

START_TEST(quiet_defers_help_until_a_gauge_is_at_its_limit)
{
    sim.concurrent_share = 0.1;
    settle(LIVE, 64 * MB);
    run_until_marking();
    sim.wishes.quiet_until_ns = _i ? UINT64_MAX : 0;
    CHECK_THAT(run(SECOND / 5).help_ns > 0, ==, !_i);
    CHECK_THAT(run(4 * SECOND).peak_bytes, <=, promised_bytes(LIVE));
}
END_TEST

START_TEST(quiet_defers_the_pauses_for_external_memory_until_its_limit)
{
    settle(LIVE, 0);
    sim.rates[OBJECTS].brief = MB;
    sim.rates[EXTERNAL].brief = 256 * MB;
    double usual_pauses = run(2 * SECOND).pauses;
    sim.wishes.quiet_until_ns = UINT64_MAX;
    struct record record = run(2 * SECOND);
    CHECK_THAT(record.pauses, <=, usual_pauses / 2);
    CHECK_THAT(record.peak[EXTERNAL], <=, 2 * room_bytes(LIVE));
}
END_TEST

START_TEST(quiet_defers_a_review)
{
    settle(LIVE, 0);
    drop_cycles(OBJECTS, LIVE / 2);
    sim.wishes.quiet_until_ns = sim.ledger.now_ns + (uint64_t)(5 * SECOND);
    CHECK_THAT(idle(4.9 * SECOND).pauses, <=, 1);
    CHECK_THAT(idle(SECOND).pauses, >=, 1);
}
END_TEST

void add_wishing_tests(Suite *suite)
{
    TCase *tests = simulated_case(suite, "wishing");
    tcase_add_test(tests, an_epoch_gets_the_room_that_is_wished_for);
    tcase_add_test(tests, a_cap_on_the_goal_holds_until_it_is_withdrawn);
    tcase_add_test(tests, a_cap_below_the_live_size_leaves_some_room);
    tcase_add_test(tests, quiet_defers_pauses_until_memory_is_at_its_bound);
    tcase_add_loop_test(tests, quiet_defers_help_until_a_gauge_is_at_its_limit, 0, 2);
    tcase_add_test(tests, quiet_defers_the_pauses_for_external_memory_until_its_limit);
    tcase_add_test(tests, quiet_defers_a_review);
}
