/* The triggers allocation, increments, survival and stress, on made-up snapshots. */
#include "triggers/fixture.h"

static void require_pause_at(uint64_t *field, uint64_t value)
{
    *field = value - 1;
    ck_assert_uint_eq(lxr_test_poll(&test), LXR_CONTINUE);
    *field = value;
    ck_assert_uint_eq(lxr_test_poll(&test), LXR_PAUSE);
}

START_TEST(allocation_counts_the_bytes_of_one_epoch)
{
    start(SHIPPED("allocation"), "every=3M");
    now->allocated_bytes = now->epoch_logged_slots = 100 * MB;
    require_pause_at(&now->epoch_allocated_bytes, 3 * MB);
    ck_assert_uint_eq(lxr_test_pause(&test), LXR_CONTINUE);
    ck_assert_uint_eq(lxr_test_poll(&test), LXR_CONTINUE);
}
END_TEST

START_TEST(increments_counts_the_slots_of_one_epoch)
{
    start(SHIPPED("increments"), "threshold=500");
    now->logged_slots = now->epoch_allocated_bytes = 100 * MB;
    require_pause_at(&now->epoch_logged_slots, 500);
}
END_TEST

static void survive(uint64_t survived_bytes, uint64_t allocated_bytes)
{
    now->epoch_allocated_bytes = allocated_bytes;
    now->last_survived_bytes = survived_bytes;
    ck_assert_uint_eq(lxr_test_pause(&test), LXR_CONTINUE);
}

START_TEST(survival_follows_a_fall_slowly_and_a_rise_quickly)
{
    start(SHIPPED("survival"), "threshold=45M");
    require_pause_at(&now->epoch_allocated_bytes, 45 * MB);
    survive(0, MB); /* 3/4 of 100% */
    require_pause_at(&now->epoch_allocated_bytes, 60 * MB);
    survive(MB, MB); /* 1/4 of 75%, and 3/4 of 100% */
    require_pause_at(&now->epoch_allocated_bytes, 48 * MB);
    survive(0, 0); /* says nothing */
    require_pause_at(&now->epoch_allocated_bytes, 48 * MB);
}
END_TEST

enum { POLLS = 20000 };

struct tally {
    int pauses, traces, fulls;
    uint64_t digest;
};

static struct tally run_stress(const char *options)
{
    struct tally tally = {0};
    start(SHIPPED("stress"), options);
    for (int i = 0; i < POLLS; i++) {
        lxr_decision decision = lxr_test_poll(&test);
        if (decision != LXR_CONTINUE)
            decision |= lxr_test_pause(&test);
        tally.pauses += decision != LXR_CONTINUE;
        tally.traces += (decision & LXR_TRACE) != 0;
        tally.fulls += (decision & LXR_FULL) != 0;
        tally.digest = tally.digest * 31 + decision;
    }
    return tally;
}

START_TEST(stress_replays_from_its_seed)
{
    uint64_t digest = run_stress("seed=0").digest;
    ck_assert_uint_eq(run_stress("seed=0").digest, digest);
    ck_assert_uint_ne(run_stress("seed=1").digest, digest);
}
END_TEST

START_TEST(stress_keeps_to_its_shares)
{
    struct tally some = run_stress("pause=50%;trace=30%;full=10%");
    ck_assert_double_eq_tol(some.pauses, 0.5 * POLLS, 0.02 * POLLS);
    ck_assert_double_eq_tol(some.traces, 0.3 * some.pauses, 0.02 * some.pauses);
    ck_assert_double_eq_tol(some.fulls, 0.1 * some.pauses, 0.02 * some.pauses);
    struct tally all = run_stress("pause=100%;trace=100%;full=0%");
    ck_assert(all.pauses == POLLS && all.traces == POLLS && all.fulls == 0);
    ck_assert_int_eq(run_stress("pause=0%;full=100%").pauses, 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("threshold triggers");
    TCase *tests = trigger_case(suite);
    tcase_add_test(tests, allocation_counts_the_bytes_of_one_epoch);
    tcase_add_test(tests, increments_counts_the_slots_of_one_epoch);
    tcase_add_test(tests, survival_follows_a_fall_slowly_and_a_rise_quickly);
    tcase_add_test(tests, stress_replays_from_its_seed);
    tcase_add_test(tests, stress_keeps_to_its_shares);
    return suite;
}
