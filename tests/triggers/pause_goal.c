/* The trigger pause-goal, on a model of a machine whose costs it has to learn. */
#include "support/random.h"
#include "triggers/fixture.h"

enum { STEP_BYTES = 32 << 10, OBJECT_BYTES = 32, EPOCHS = 1000 };

struct model {
    double survivor_ns, slot_ns, fixed_ns;
    double survival;
    double slots_per_byte;
    int burst_every; /* if not 0: all survives in one epoch out of this many */
};

struct outcome {
    int late_pauses;
    uint64_t paused_ns, ran_ns, most_bytes;
};

static uint64_t seed = 1;

/* The program allocates a byte per nanosecond, and each pause is up to 10% off the model. */
static void run_epoch(const struct model *model, bool burst)
{
    do {
        now->now_ns += STEP_BYTES;
        now->epoch_allocated_bytes += STEP_BYTES;
        now->epoch_logged_slots += (uint64_t)(model->slots_per_byte * STEP_BYTES);
    } while (lxr_test_poll(&test) == LXR_CONTINUE);
    now->last_survived_bytes =
        (uint64_t)((double)now->epoch_allocated_bytes * (burst ? 1 : model->survival));
    now->last_survived_objects = now->last_survived_bytes / OBJECT_BYTES;
    double work_ns = (double)now->last_survived_objects * model->survivor_ns +
                     (double)now->epoch_logged_slots * model->slot_ns;
    now->last_survivors_ns =
        (uint64_t)(work_ns * (double)(90 + random_below(&seed, 21)) / 100) + 2 * US;
    now->last_roots_ns = (uint64_t)model->fixed_ns;
    now->last_pause_ns = now->last_roots_ns + now->last_survivors_ns;
    now->lazy_pauses += now->lazy_epoch_bytes != 0;
    lxr_test_pause(&test);
}

static struct outcome run(struct model model, int epochs)
{
    struct outcome outcome = {0};
    for (int i = 1; i <= epochs; i++) {
        run_epoch(&model, model.burst_every && i % model.burst_every == 0);
        outcome.late_pauses += now->last_pause_ns > 2 * MS;
        outcome.paused_ns += now->last_pause_ns;
        outcome.ran_ns += now->last_mutator_ns;
        if (now->last_allocated_bytes > outcome.most_bytes)
            outcome.most_bytes = now->last_allocated_bytes;
    }
    return outcome;
}

static const struct model steady[] = {
    {.survivor_ns = 3, .survival = 1},
    {.survivor_ns = 200, .survival = 1},
    {.survivor_ns = 40, .survival = 0.05, .fixed_ns = 50e3},
    {.survivor_ns = 40, .survival = 0.5, .fixed_ns = 1e6},
    {.slot_ns = 2, .slots_per_byte = 0.1},
    {.slot_ns = 150, .slots_per_byte = 0.1},
    {.survivor_ns = 100, .slot_ns = 4, .survival = 0.2, .slots_per_byte = 0.05},
};

START_TEST(pauses_come_near_the_target_and_keep_within_it)
{
    start(SHIPPED("pause-goal"), "target=2ms;nursery=1G");
    struct outcome outcome = run(steady[_i], EPOCHS);
    ck_assert_int_le(outcome.late_pauses, EPOCHS / 100);
    ck_assert_uint_ge(outcome.paused_ns / EPOCHS, MS);
}
END_TEST

START_TEST(the_two_costs_are_learnt_apart)
{
    start(SHIPPED("pause-goal"), "target=2ms;nursery=1G");
    struct model promoting = {.survivor_ns = 150, .slot_ns = 2, .survival = 0.5};
    struct model storing = {.survivor_ns = 150, .slot_ns = 2, .slots_per_byte = 0.5};
    run(promoting, 50);
    run(storing, 50);
    ck_assert_uint_ge(now->last_pause_ns, MS);
    run(promoting, 1); /* survival was forgotten, but not its cost */
    ck_assert_int_eq(run(promoting, 50).late_pauses, 0);
    ck_assert_uint_ge(now->last_pause_ns, MS);
}
END_TEST

START_TEST(survival_may_jump_from_none_to_all)
{
    start(SHIPPED("pause-goal"), "target=2ms;nursery=4M");
    struct outcome outcome = run((struct model){.survivor_ns = 40, .burst_every = _i}, EPOCHS);
    ck_assert_int_le(outcome.late_pauses, EPOCHS / 25);
    ck_assert_uint_le(outcome.most_bytes, 4 * MB);
}
END_TEST

START_TEST(without_survivors_an_epoch_is_one_nursery)
{
    start(SHIPPED("pause-goal"), "target=2ms;nursery=3M");
    run((struct model){.survivor_ns = 40, .survival = 1}, 10);
    run((struct model){.survivor_ns = 40, .survival = 0.0001, .fixed_ns = 20e3}, EPOCHS);
    ck_assert_uint_eq(now->last_allocated_bytes, 3 * MB);
}
END_TEST

/* Lazy pauses cost nothing for each survivor, which must not be learnt. */
START_TEST(survivors_that_are_promoted_lazily_do_not_end_an_epoch)
{
    start(SHIPPED("pause-goal"), "target=2ms;nursery=4M");
    const struct model model = {.survivor_ns = 200, .survival = 1};
    run(model, 50);
    now->lazy_epoch_bytes = STEP_BYTES;
    run((struct model){.survival = 1}, 50);
    ck_assert_uint_eq(now->last_allocated_bytes, 4 * MB);
    now->lazy_epoch_bytes = 0;
    ck_assert_int_eq(run(model, 50).late_pauses, 0);
}
END_TEST

START_TEST(fixed_costs_beyond_the_target_do_not_starve_the_program)
{
    start(SHIPPED("pause-goal"), "target=2ms;nursery=4M");
    struct model model = {.survivor_ns = 10, .survival = _i, .fixed_ns = 10e6};
    struct outcome outcome = run(model, 200);
    ck_assert_uint_ge(outcome.ran_ns, (uint64_t)(3.5 * 200 * model.fixed_ns));

    model.fixed_ns = 0;
    ck_assert_int_le(run(model, 100).late_pauses, 3);
}
END_TEST

START_TEST(one_stalled_pause_changes_little)
{
    start(SHIPPED("pause-goal"), "target=2ms;nursery=1G");
    struct model model = {.survivor_ns = 40, .survival = 0.5};
    run(model, 50);
    uint64_t usual_bytes = now->last_allocated_bytes;
    now->epoch_allocated_bytes = usual_bytes;
    now->last_safepoint_ns = now->last_survivors_ns = 500 * MS;
    now->last_pause_ns = 1000 * MS;
    now->full_pauses += (uint64_t)_i;
    lxr_test_pause(&test);
    now->last_safepoint_ns = 0;
    ck_assert_int_eq(run(model, _i ? 1 : 12).late_pauses, 0);
    ck_assert_uint_ge(now->last_allocated_bytes, usual_bytes * 3 / 4);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("pause-goal");
    TCase *tests = trigger_case(suite);
    tcase_add_loop_test(tests, pauses_come_near_the_target_and_keep_within_it, 0,
                        sizeof steady / sizeof *steady);
    tcase_add_test(tests, the_two_costs_are_learnt_apart);
    tcase_add_loop_test(tests, survival_may_jump_from_none_to_all, 1, 48);
    tcase_add_test(tests, without_survivors_an_epoch_is_one_nursery);
    tcase_add_test(tests, survivors_that_are_promoted_lazily_do_not_end_an_epoch);
    tcase_add_loop_test(tests, fixed_costs_beyond_the_target_do_not_starve_the_program, 0, 2);
    tcase_add_loop_test(tests, one_stalled_pause_changes_little, 0, 2);
    return suite;
}
