/* The example triggers pressure, frames and utilisation, on made-up snapshots. */
#include "triggers/fixture.h"

#include <unistd.h>

static char mock[32];

static void write_mock(const char *text)
{
    FILE *file = fopen(mock, "w");
    ck_assert(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static void make_mock(void)
{
    strcpy(mock, "/tmp/lxr-psi-XXXXXX");
    ck_assert_int_eq(close(mkstemp(mock)), 0);
}

static void remove_mock(void)
{
    unlink(mock);
}

/* The second line is for stalls of all tasks at once, which the trigger does not read. */
static void report_stall(unsigned total_ms)
{
    char text[160];
    (void)snprintf(text, sizeof text,
                   "some avg10=0.00 avg60=0.00 avg300=0.00 total=%u000\n"
                   "full avg10=0.00 avg60=0.00 avg300=0.00 total=0\n",
                   total_ms);
    write_mock(text);
}

static const char *pressure_options(void)
{
    static char options[128];
    (void)snprintf(options, sizeof options, "file=%s;period=100ms;calm=300ms;room=20%%", mock);
    return options;
}

static lxr_decision poll_with_stall(unsigned total_ms)
{
    report_stall(total_ms);
    now->now_ns += 100 * MS;
    return lxr_test_poll(&test);
}

START_TEST(pressure_scales_the_room_until_it_has_been_calm)
{
    report_stall(9000);
    start(EXAMPLE("pressure"), pressure_options());
    ck_assert_uint_eq(test.timer_ns, 100 * MS);
    ck_assert_uint_eq(poll_with_stall(9004), LXR_CONTINUE);
    ck_assert_double_eq(test.wishes[LXR_WISH_ROOM_SCALE], 0);
    ck_assert_uint_eq(poll_with_stall(9014), LXR_PAUSE | LXR_TRACE);
    ck_assert_double_eq_tol(lxr_test_emitted(&test, "stalled_share"), 0.1, 1e-9);
    ck_assert_uint_eq(poll_with_stall(9064), LXR_CONTINUE);
    for (int period = 1; period <= 3; period++) {
        ck_assert_double_eq(test.wishes[LXR_WISH_ROOM_SCALE], 0.2);
        ck_assert_uint_eq(poll_with_stall(9064), LXR_CONTINUE);
    }
    ck_assert_double_eq(test.wishes[LXR_WISH_ROOM_SCALE], 0);
}
END_TEST

START_TEST(pressure_reads_once_a_period_and_outlives_its_file)
{
    report_stall(0);
    start(EXAMPLE("pressure"), pressure_options());
    report_stall(50);
    now->now_ns += 99 * MS;
    ck_assert_uint_eq(lxr_test_poll(&test), LXR_CONTINUE);
    remove_mock();
    now->now_ns += MS;
    ck_assert_uint_eq(lxr_test_poll(&test), LXR_CONTINUE);
    ck_assert_double_eq(lxr_test_emitted(&test, "stalled_share"), 0);
}
END_TEST

START_TEST(pressure_refuses_a_file_that_is_missing_or_of_another_kind)
{
    const lxr_plugin *plugin =
        dlsym(dlopen(EXAMPLE("pressure"), RTLD_NOW), "lxr_plugin_descriptor");
    write_mock("MemTotal: 100 kB\n");
    ck_assert(!lxr_test_start(&test, plugin, pressure_options()));
    ck_assert_ptr_nonnull(strstr(test.error.message, "it has no total"));
    remove_mock();
    ck_assert(!lxr_test_start(&test, plugin, pressure_options()));
    ck_assert_ptr_nonnull(strstr(test.error.message, "No such file"));
}
END_TEST

static lxr_decision play_frame(uint64_t bytes)
{
    ck_assert_uint_eq(lxr_test_publish(&test, "in_frame", 1), LXR_CONTINUE);
    double until_ns = (double)(now->now_ns + 50 * MS);
    now->now_ns += 10 * MS;
    now->allocated_bytes += bytes;
    now->epoch_allocated_bytes += bytes;
    ck_assert_uint_eq(lxr_test_poll(&test), LXR_CONTINUE);
    ck_assert_double_eq(test.wishes[LXR_WISH_QUIET_UNTIL_NS], until_ns);
    lxr_decision decision = lxr_test_publish(&test, "in_frame", 0);
    ck_assert_double_eq(test.wishes[LXR_WISH_QUIET_UNTIL_NS], 0);
    return decision;
}

START_TEST(frames_is_quiet_in_a_frame_and_pauses_after_it)
{
    start(EXAMPLE("frames"), "longest=50ms;least=1M");
    ck_assert_uint_eq(play_frame(MB / 2), LXR_CONTINUE);
    ck_assert_uint_eq(play_frame(20 * MB), LXR_PAUSE);
    ck_assert_double_ge(test.wishes[LXR_WISH_EPOCH_BYTES], 20.0 * (double)MB);
    lxr_test_pause(&test);
    ck_assert_uint_eq(lxr_test_poll(&test), LXR_CONTINUE);
    now->trace_state = LXR_TRACE_MARKING;
    ck_assert_uint_eq(play_frame(0), LXR_PAUSE);
}
END_TEST

static const uint64_t pause_us[] = {100, 400, 1000, 1400, 2300};

/* Another trigger wants a pause all the time, and gets one whenever the quiet is over. */
START_TEST(utilisation_leaves_its_share_of_every_window_and_little_more)
{
    enum { RUN_US = 200000, WINDOW_US = 10000, WARMING_US = 20000 };
    static bool is_paused[RUN_US + WINDOW_US];
    memset(is_paused, 0, sizeof is_paused);
    start(EXAMPLE("utilisation"), "floor=70%;window=10ms");
    now->last_pause_ns = pause_us[_i] * US;
    while (now->now_ns < RUN_US * US) {
        memset(&is_paused[now->now_ns / US], true, pause_us[_i]);
        lxr_test_pause(&test);
        uint64_t until_ns = (uint64_t)test.wishes[LXR_WISH_QUIET_UNTIL_NS];
        now->now_ns = (until_ns > now->now_ns ? until_ns : now->now_ns) / US * US + US;
    }
    int paused_us = 0;
    int most_us = 0;
    for (int us = WARMING_US; us < RUN_US; us++) {
        paused_us += is_paused[us] - (us >= WARMING_US + WINDOW_US && is_paused[us - WINDOW_US]);
        most_us = paused_us > most_us ? paused_us : most_us;
    }
    ck_assert_int_le(most_us, 3000);
    ck_assert_int_ge(most_us, 2300);
}
END_TEST

START_TEST(utilisation_does_not_wait_where_survivors_would_fill_its_budget)
{
    start(EXAMPLE("utilisation"), "floor=70%;window=10ms");
    now->last_pause_ns = now->last_survivors_ns = 1000 * US;
    for (int i = 0; i < 10; i++) {
        now->now_ns += 1000 * US;
        lxr_test_pause(&test);
    }
    ck_assert_double_eq(test.wishes[LXR_WISH_QUIET_UNTIL_NS], 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("example triggers that wish");
    TCase *tests = trigger_case(suite);
    tcase_add_checked_fixture(tests, make_mock, remove_mock);
    tcase_add_test(tests, pressure_scales_the_room_until_it_has_been_calm);
    tcase_add_test(tests, pressure_reads_once_a_period_and_outlives_its_file);
    tcase_add_test(tests, pressure_refuses_a_file_that_is_missing_or_of_another_kind);
    tcase_add_test(tests, frames_is_quiet_in_a_frame_and_pauses_after_it);
    tcase_add_loop_test(tests, utilisation_leaves_its_share_of_every_window_and_little_more, 0,
                        sizeof pause_us / sizeof *pause_us);
    tcase_add_test(tests, utilisation_does_not_wait_where_survivors_would_fill_its_budget);
    return suite;
}
