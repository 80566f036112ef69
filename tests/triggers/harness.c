/* The public harness itself: options, the host's services and the life of an instance. */
#include "triggers/fixture.h"

struct sample {
    uint64_t count, bytes, time_ns;
    double fraction, number;
    bool refuse;
    unsigned choice;
    const char *text;
};

static struct sample seen;
static const lxr_host *host;
static int stops;

static bool sample_start(void *state, const lxr_host *given, lxr_error *error)
{
    ck_assert_uint_eq((uintptr_t)state % 64, 0);
    seen = *(struct sample *)state;
    host = given;
    (void)snprintf(error->message, sizeof error->message, "%s", seen.refuse ? "refused" : "");
    return !seen.refuse;
}

static void sample_stop(void *state)
{
    (void)state;
    stops++;
}

static lxr_decision want_everything(void *state, const lxr_stats *stats)
{
    (void)state;
    (void)stats;
    return LXR_PAUSE | LXR_TRACE | LXR_FULL;
}

#define OPTION(member, kind, value)                                                                \
    .name = #member, .type = LXR_OPTION_##kind, .offset = offsetof(struct sample, member),         \
    .default_value = (value)

static const lxr_option options[] = {
    {OPTION(count, COUNT, "auto")},
    {OPTION(bytes, BYTES, "4K"), .min = "1K", .max = "2G"},
    {OPTION(time_ns, TIME, "2ms")},
    {OPTION(fraction, FRACTION, "5%"), .max = "100%"},
    {OPTION(number, NUMBER, "1.5")},
    {OPTION(refuse, BOOL, "no")},
    {OPTION(choice, CHOICE, "last"), .choices = "first, last, lastly"},
    {OPTION(text, TEXT, "")},
    {0},
};

static const lxr_trigger vtable = {.size = sizeof vtable, .epoch = want_everything};
static const lxr_plugin sample = {
    LXR_PLUGIN_HEADER,
    .kind = LXR_KIND_TRIGGER,
    .name = "sample",
    .vtable = &vtable,
    .state_bytes = sizeof(struct sample),
    .options = options,
    .start = sample_start,
    .stop = sample_stop,
};

START_TEST(defaults_fill_the_state)
{
    ck_assert(lxr_test_start(&test, &sample, NULL));
    ck_assert(seen.count == 0 && seen.bytes == 4096 && seen.time_ns == 2 * MS);
    ck_assert(seen.fraction == 0.05 && seen.number == 1.5 && seen.choice == 1);
    ck_assert_str_eq(seen.text, "");
}
END_TEST

START_TEST(text_overrides_defaults)
{
    ck_assert(lxr_test_start(&test, &sample,
                             "count=18446744073709551615; Bytes = 1.5 GiB ;time_ns=0.3ms;;"
                             "fraction=0.25;number=-2;choice=LASTLY;text= a=b c ;"));
    ck_assert(seen.count == UINT64_MAX && seen.bytes == 1536 * MB && seen.time_ns == 300 * US);
    ck_assert(seen.fraction == 0.25 && seen.number == -2 && seen.choice == 2);
    ck_assert_str_eq(seen.text, "a=b c");
    stop();
    ck_assert(lxr_test_start(&test, &sample, "count=unlimited;time_ns=2min"));
    ck_assert(seen.count == UINT64_MAX && seen.time_ns == 120000 * MS);
}
END_TEST

static const char *const bad_options[] = {
    "cuont=1",    "time_ns=auto", "bytes=unlimited",
    "text",       "count=",       "count=-1",
    "count=1.5",  "count=1K",     "count=18446744073709551616",
    "bytes=1023", "bytes=3G",     "bytes=1,5G",
    "bytes=4ms",  "time_ns=2",    "fraction=101%",
    "number=nan", "number=5%",    "refuse=maybe",
    "choice=las", "choice=",
};

START_TEST(a_bad_option_is_named)
{
    char key[32] = "";
    memcpy(key, bad_options[_i], strcspn(bad_options[_i], "="));
    ck_assert_msg(!lxr_test_start(&test, &sample, bad_options[_i]), "%s", bad_options[_i]);
    ck_assert_ptr_nonnull(strstr(test.error.message, key));
}
END_TEST

START_TEST(what_is_no_trigger_is_refused)
{
    static const lxr_trigger empty = {.size = sizeof empty};
    lxr_plugin other = sample;
    other.kind = LXR_KIND_OBSERVE;
    ck_assert(!lxr_test_start(&test, &other, NULL));
    other = sample;
    other.vtable = &empty;
    ck_assert(!lxr_test_start(&test, &other, NULL));
    ck_assert_ptr_nonnull(strstr(test.error.message, "no trigger"));
}
END_TEST

START_TEST(stop_follows_only_a_successful_start)
{
    stops = 0;
    ck_assert(!lxr_test_start(&test, &sample, "refuse=yes"));
    ck_assert_str_eq(test.error.message, "refused");
    lxr_test_stop(&test);
    ck_assert_int_eq(stops, 0);
    ck_assert(lxr_test_start(&test, &sample, ""));
    lxr_test_stop(&test);
    lxr_test_stop(&test);
    ck_assert_int_eq(stops, 1);
}
END_TEST

START_TEST(requests_to_the_host_are_recorded)
{
    ck_assert(lxr_test_start(&test, &sample, NULL));
    host->set_heap_bytes(host, 5 * MB);
    host->set_timer_ns(host, MS);
    ck_assert(test.heap_bytes == 5 * MB && test.timer_ns == MS);
    for (int i = 0; i < 80; i++) {
        char name[16];
        (void)snprintf(name, sizeof name, "v%d", i % 40);
        host->emit(host, name, i);
    }
    ck_assert(lxr_test_emitted(&test, "v1") == 41 && lxr_test_emitted(&test, "v31") == 71);
    ck_assert(isnan(lxr_test_emitted(&test, "v32")));
}
END_TEST

START_TEST(a_pause_ends_the_epoch)
{
    ck_assert(lxr_test_start(&test, &sample, NULL));
    now->now_ns = 100;
    now->last_pause_ns = 10;
    now->epoch_allocated_bytes = 2;
    now->epoch_logged_slots = 3;
    ck_assert_uint_eq(lxr_test_poll(&test), LXR_CONTINUE);
    ck_assert_uint_eq(lxr_test_pause(&test), LXR_TRACE);
    ck_assert(now->epoch == 1 && now->now_ns == 110 && now->epoch_start_ns == 110);
    ck_assert(now->last_mutator_ns == 100 && now->last_allocated_bytes == 2 &&
              now->last_logged_slots == 3);
    ck_assert(now->epoch_allocated_bytes == 0 && now->epoch_logged_slots == 0);
}
END_TEST

START_TEST(the_host_answers_what_the_test_wrote)
{
    ck_assert(lxr_test_start(&test, &sample, NULL));
    ck_assert_str_eq(host->last_cause(host), "");
    test.cpu_ns = 5;
    test.resident_bytes = 6;
    test.last_cause = "heap-full";
    ck_assert_uint_eq(host->cpu_ns(host), 5);
    ck_assert_uint_eq(host->resident_bytes(host), 6);
    ck_assert_str_eq(host->last_cause(host), "heap-full");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("trigger harness");
    TCase *tests = trigger_case(suite);
    tcase_add_test(tests, defaults_fill_the_state);
    tcase_add_test(tests, text_overrides_defaults);
    tcase_add_loop_test(tests, a_bad_option_is_named, 0, sizeof bad_options / sizeof *bad_options);
    tcase_add_test(tests, what_is_no_trigger_is_refused);
    tcase_add_test(tests, stop_follows_only_a_successful_start);
    tcase_add_test(tests, requests_to_the_host_are_recorded);
    tcase_add_test(tests, the_host_answers_what_the_test_wrote);
    tcase_add_test(tests, a_pause_ends_the_epoch);
    return suite;
}
