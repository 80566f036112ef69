/* The example triggers idle and membalancer, on made-up snapshots. */
#include "triggers/fixture.h"

static lxr_decision poll_after(uint64_t ns)
{
    now->now_ns += ns;
    return lxr_test_poll(&test);
}

static void work_then_wait(uint64_t bytes)
{
    now->allocated_bytes += bytes;
    now->epoch_allocated_bytes += bytes;
    now->running_mutators = 0;
    ck_assert_uint_eq(poll_after(MS), LXR_CONTINUE);
}

START_TEST(idle_pauses_once_when_all_threads_have_waited)
{
    start(EXAMPLE("idle"), "after=10ms");
    work_then_wait(MB);
    ck_assert_uint_eq(test.timer_ns, 5 * MS);
    ck_assert_uint_eq(poll_after(9 * MS), LXR_CONTINUE);
    ck_assert_uint_eq(poll_after(MS), LXR_PAUSE);
    lxr_test_pause(&test);
    ck_assert_uint_eq(poll_after(100 * MS), LXR_CONTINUE);
    ck_assert_uint_eq(test.timer_ns, 0);
}
END_TEST

START_TEST(idle_leaves_a_working_program_alone)
{
    start(EXAMPLE("idle"), "after=10ms");
    for (int request = 0; request < 50; request++)
        work_then_wait(MB);
    now->running_mutators = 1;
    ck_assert_uint_eq(poll_after(100 * MS), LXR_CONTINUE);
}
END_TEST

START_TEST(idle_keeps_watching_a_thread_that_has_yet_to_allocate)
{
    start(EXAMPLE("idle"), "after=10ms");
    now->running_mutators = 1;
    ck_assert_uint_eq(poll_after(100 * MS), LXR_CONTINUE);
    ck_assert_uint_eq(test.timer_ns, 5 * MS);
}
END_TEST

START_TEST(idle_sees_a_trace_through_after_growth)
{
    start(EXAMPLE("idle"), "after=10ms;growth=50%");
    work_then_wait(MB);
    now->traced_live_bytes = 10 * MB;
    now->mature_bytes = 15 * MB;
    ck_assert_uint_eq(poll_after(10 * MS), LXR_PAUSE);
    now->mature_bytes = 16 * MB;
    ck_assert_uint_eq(poll_after(0), LXR_PAUSE | LXR_TRACE);
    now->trace_state = LXR_TRACE_MARKING;
    lxr_test_pause(&test);
    ck_assert_uint_eq(poll_after(5 * MS), LXR_PAUSE);
    now->trace_state = LXR_TRACE_IDLE;
    ck_assert_uint_eq(poll_after(5 * MS), LXR_CONTINUE);
}
END_TEST

/* The room after a second in which 100M is live, and traces take 10 ms. */
static double room_for(const char *options, uint64_t promoted_bytes, uint64_t counted_bytes)
{
    start(EXAMPLE("membalancer"), options);
    now->traced_used_bytes = now->settled_used_bytes = 100 * MB;
    now->last_trace_ns = 10 * MS;
    for (int i = 0; i < 16; i++) {
        now->now_ns += 1000 * MS / 16;
        now->promoted_bytes += promoted_bytes / 16;
        now->reclaimed_counted_bytes += counted_bytes / 16;
        lxr_test_pause(&test);
    }
    return lxr_test_emitted(&test, "room_bytes") / (double)MB;
}

START_TEST(membalancer_follows_the_square_root)
{
    ck_assert_double_eq_tol(room_for("worth=4M", 100 * MB, 0), 20, 0.01);
    ck_assert_double_eq_tol(room_for("worth=4M", 400 * MB, 0), 40, 0.01);
    ck_assert_double_eq_tol(room_for("worth=16M", 100 * MB, 0), 40, 0.01);
    ck_assert_double_eq_tol(room_for("worth=4M", 400 * MB, 300 * MB), 20, 0.01);
    ck_assert_double_eq_tol(room_for("worth=4M", 0, 100 * MB), 2, 0.01);
}
END_TEST

START_TEST(membalancer_traces_when_the_room_is_used)
{
    room_for("worth=4M;nursery=5M", 100 * MB, 0);
    ck_assert_double_eq_tol((double)test.heap_bytes / (double)MB, 125, 0.01);
    now->settled_used_bytes = 119 * MB;
    ck_assert_uint_eq(lxr_test_pause(&test), LXR_CONTINUE);
    now->settled_used_bytes = 121 * MB;
    ck_assert_uint_eq(lxr_test_pause(&test), LXR_TRACE);
}
END_TEST

START_TEST(membalancer_collects_a_heap_that_has_gone_quiet)
{
    room_for("worth=4M", 100 * MB, 0);
    now->settled_used_bytes = 106 * MB;
    ck_assert_uint_eq(poll_after(test.timer_ns), LXR_CONTINUE);
    ck_assert_uint_eq(poll_after(test.timer_ns), LXR_PAUSE | LXR_TRACE);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("example triggers");
    TCase *tests = trigger_case(suite);
    tcase_add_test(tests, idle_pauses_once_when_all_threads_have_waited);
    tcase_add_test(tests, idle_leaves_a_working_program_alone);
    tcase_add_test(tests, idle_keeps_watching_a_thread_that_has_yet_to_allocate);
    tcase_add_test(tests, idle_sees_a_trace_through_after_growth);
    tcase_add_test(tests, membalancer_follows_the_square_root);
    tcase_add_test(tests, membalancer_traces_when_the_room_is_used);
    tcase_add_test(tests, membalancer_collects_a_heap_that_has_gone_quiet);
    return suite;
}
