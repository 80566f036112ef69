/* Which epochs are promoted beside the mutators, and the help that this needs. */
#include "control/simulation.h"

#define LIVE (64 * MB)

static double lazy_bytes_after(double survived_bytes)
{
    sim.ledger.survived_bytes = (uint64_t)survived_bytes;
    run(SECOND);
    return (double)sim.orders.lazy_epoch_bytes;
}

START_TEST(survivors_that_stay_anyway_are_promoted_lazily_unless_they_are_few)
{
    sim.ledger.last_epoch_bytes = (uint64_t)NURSERY;
    CHECK_THAT(lazy_bytes_after(NURSERY), ==, 0);
    sim.wishes.may_be_lazy = true;
    CHECK_THAT(lazy_bytes_after(NURSERY / 4), >, 0);
    CHECK_THAT(lazy_bytes_after(NURSERY / 4), <, NURSERY / 4);
    CHECK_THAT(lazy_bytes_after(NURSERY / 32), ==, 0);
    sim.ledger.last_epoch_bytes = (uint64_t)NURSERY / 16;
    CHECK_THAT(lazy_bytes_after(NURSERY / 16), >, 0);
    sim.ledger.last_epoch_bytes = 4096;
    CHECK_THAT(lazy_bytes_after(4096), ==, 0);
    sim.ledger.weak_bytes = (uint64_t)NURSERY / 4;
    CHECK_THAT(lazy_bytes_after(NURSERY), ==, 0);
    sim.ledger.weak_bytes = 0;
    CHECK_THAT(lazy_bytes_after(NURSERY), >, 0);
    sim.ledger.needs_counts = true;
    CHECK_THAT(lazy_bytes_after(NURSERY), ==, 0);
}
END_TEST

START_TEST(threads_help_promotion_that_a_pause_has_overtaken)
{
    settle(LIVE, 0);
    CHECK_THAT(sim.orders.overdue_ns, ==, 0);
    sim.ledger.is_overtaken = true;
    run(MS);
    CHECK_THAT(sim.orders.overdue_ns, >, 0);
    CHECK_THAT(sim.orders.overdue_ns, <, SECOND);
}
END_TEST

START_TEST(threads_help_once_many_lazy_pauses_have_held_up_a_trace)
{
    settle(LIVE, 0);
    sim.ledger.vain_pauses = _i ? 100 : 2;
    run(MS);
    ck_assert((sim.orders.overdue_ns == UINT64_MAX) == _i);
}
END_TEST

void add_promoting_tests(Suite *suite)
{
    TCase *tests = simulated_case(suite, "promoting");
    tcase_add_test(tests, survivors_that_stay_anyway_are_promoted_lazily_unless_they_are_few);
    tcase_add_test(tests, threads_help_promotion_that_a_pause_has_overtaken);
    tcase_add_loop_test(tests, threads_help_once_many_lazy_pauses_have_held_up_a_trace, 0, 2);
}
