/* Every type of option: its spellings, its range and its faults. */
#include "base/machine.h"
#include "fixtures/sample.h"
#include "support.h"

#include <stdio.h>
#include <sys/stat.h>

static struct sample sample_with(const char *override)
{
    char set[1024];
    (void)snprintf(set, sizeof set, WITH_SAMPLE "sample.%s", override);
    struct config *config = load_good(NULL, set);
    struct sample sample = *(struct sample *)state_of(config, "sample");
    config_free(config);
    return sample;
}

START_TEST(defaults_fill_an_aligned_state)
{
    struct config *config = load_good(NULL, WITH_SAMPLE);
    const struct sample *sample = state_of(config, "sample");
    ck_assert(sample->count == 7 && sample->bytes == 1024 && sample->time_ns == 1000000);
    ck_assert(sample->fraction == 0.5 && sample->number == 1.5);
    ck_assert(!sample->refuse && sample->choice == 1);
    ck_assert_str_eq(sample->text, "plain");
    ck_assert_str_eq(sample->path, "");
    for (size_t i = 0; i < config->instance_count; i++)
        ck_assert(config->instances[i].state && (uintptr_t)config->instances[i].state % 64 == 0);
    config_free(config);
}
END_TEST

START_TEST(sizes_take_binary_units)
{
    static const char *const same[] = {"bytes=64M",      "bytes=64 MB",    "bytes=64MiB",
                                       "bytes=65536k",   "bytes=67108864", "bytes=.0625g",
                                       "bytes=6.4e1 mb", "bytes=+064.0M"};
    for (int i = 0; i < COUNT_OF(same); i++)
        ck_assert_uint_eq(sample_with(same[i]).bytes, 64 << 20);
    ck_assert_uint_eq(sample_with("bytes=1.5g").bytes, 3ULL << 29);
    ck_assert_uint_eq(sample_with("bytes=1.1K").bytes, 1126);
    ck_assert_uint_eq(sample_with("bytes=1.500000000000000000000000001T").bytes, 3ULL << 39);
}
END_TEST

START_TEST(times_and_counts_are_exact)
{
    ck_assert_uint_eq(sample_with("time=0.1ms").time_ns, 100000);
    ck_assert_uint_eq(sample_with("time=200 \u00B5s").time_ns, 200000);
    ck_assert_uint_eq(sample_with("time=2S").time_ns, 2000000000);
    ck_assert_uint_eq(sample_with("time=1.5min").time_ns, 90000000000);
    ck_assert_uint_eq(sample_with("time=0").time_ns, 0);
    ck_assert_uint_eq(sample_with("time=Unlimited").time_ns, UINT64_MAX);
    ck_assert_uint_eq(sample_with("count=010").count, 10);
    ck_assert_uint_eq(sample_with("count=1.5e6").count, 1500000);
    ck_assert_uint_eq(sample_with("count=18446744073709551614").count, UINT64_MAX - 1);
}
END_TEST

START_TEST(reals_flags_and_choices)
{
    ck_assert(sample_with("fraction=7 %").fraction == 0.07);
    ck_assert(sample_with("fraction=0.07").fraction == 0.07);
    ck_assert(sample_with("fraction=200%").fraction == 2);
    ck_assert(sample_with("number=-10").number == -10);
    ck_assert(sample_with("number=2.5E-9").number == 2.5e-9);
    ck_assert(sample_with("refuse=YES").refuse && sample_with("refuse=true").refuse);
    ck_assert(sample_with("refuse=On").refuse && sample_with("refuse=1").refuse);
    ck_assert(!sample_with("refuse=False").refuse && !sample_with("refuse=0").refuse);
    ck_assert_uint_eq(sample_with("choice=LAST").choice, 2);
}
END_TEST

START_TEST(a_path_is_relative_to_its_source)
{
    ck_assert_int_eq(mkdir("my conf", 0700), 0);
    write_text("my conf/t.ini", "[sample]\npath = ./\u0436 a#b.log\ntext = ' a ; \"b\" '\n");
    struct config *config = load_sources(
        (struct config_sources){"my conf/t.ini", .set = WITH_SAMPLE "collector.statistics=s #1"});
    const struct sample *sample = state_of(config, "sample");
    ck_assert_str_eq(sample->path, in_scratch("my conf/\u0436 a#b.log"));
    ck_assert_str_eq(sample->text, " a ; \"b\" ");
    ck_assert_str_eq(config->settings.statistics_path, in_scratch("s #1"));
    config_free(config);
}
END_TEST

START_TEST(every_setting_reaches_its_member)
{
    struct config *config = load_good(
        "[heap]\nsize = 3M\nmin = 2M\nmax = 4M\ngrowth = 2.5\nhuge_pages = no\n[collector]\n"
        "workers = 5\nconcurrent_workers = 6\nwake_after = 7ns\ncatch_up = unlimited\npoll = 8K\n"
        "tracepoints = yes\nwatch = 9ms\nstatistics = /s\npace = 3ms\n",
        NULL);
    const struct settings *got = &config->settings;
    ck_assert(got->size_bytes == 3 << 20 && got->min_bytes == 2 << 20 && got->max_bytes == 4 << 20);
    ck_assert(got->growth == 2.5 && !got->huge_pages && got->tracepoints);
    ck_assert(got->workers == 5 && got->concurrent_workers == 6 && got->poll_bytes == 8192);
    ck_assert(got->wake_after_ns == 7 && got->catch_up_ns == UINT64_MAX);
    ck_assert(got->watch_ns == 9000000 && got->pace_ns == 3000000);
    ck_assert_str_eq(got->statistics_path, "/s");
    config_free(config);
}
END_TEST

START_TEST(a_share_is_of_the_memory_that_the_process_may_use)
{
    uint64_t memory_bytes = machine_memory_bytes();
    uint64_t most_bytes = LXR_MAX_HEAP_BYTES;
    struct config *config = load_good("[heap]\nmax = 75%\nlimit = 12.5 %", NULL);
    uint64_t share_bytes = memory_bytes / 4 * 3;
    ck_assert_uint_eq(config->settings.max_bytes,
                      share_bytes < most_bytes ? share_bytes : most_bytes);
    ck_assert_uint_eq(config->settings.limit_bytes, memory_bytes / 8);
    config_free(config);
}
END_TEST

START_TEST(a_refusal_is_placed_at_the_option_that_it_names)
{
    struct config *config =
        load_good("[sample]\ncount = 1\ntime = 0", WITH_SAMPLE "sample.bytes=1");
    const struct instance *sample = last_of_kind(config, LXR_KIND_TRIGGER);
    ck_assert_str_eq(config_refusal_place(config, sample, "time is zero"), "t.ini:3");
    ck_assert_str_eq(config_refusal_place(config, sample, "count is below bytes"), "overrides");
    ck_assert_ptr_eq(config_refusal_place(config, sample, "number is odd"), sample->place);
    config_free(config);
}
END_TEST

static const char *const refused[][2] = {
    {"heap.size=1023K", "heap.size: \"1023K\" is out of range; choose from 1M to 1T, or auto"},
    {"heap.size=1025G", "out of range"},
    {"heap.size=0", "out of range"},
    {"heap.size=unlimited", "out of range"},
    {"heap.size=big", "\"big\" is not a size; write bytes, or a number and K, M, G or T"},
    {"heap.size=-64M", "is negative"},
    {"heap.size=50%", "is not a size"},
    {"heap.max=101%", "heap.max: \"101%\" is out of range"},
    {"heap.limit=0%", "heap.limit: \"0%\" is out of range"},
    {"heap.growth=1", "out of range"},
    {"collector.workers=0", "out of range"},
    {"sample.bytes=auto", "is not a size"},
    {"sample.bytes=64X", "is not a size"},
    {"sample.bytes=64M 2", "is not a size"},
    {"sample.bytes=1.5", "is not a size"},
    {"sample.bytes=1.2.3M", "is not a size"},
    {"sample.bytes=5ms", "is not a size"},
    {"sample.bytes=16777216T", "does not fit in 64 bits"},
    {"sample.bytes=1e99999999999999999999", "does not fit in 64 bits"},
    {"sample.count=18446744073709551616", "does not fit in 64 bits"},
    {"sample.count=1,000", "ambiguous"},
    {"sample.count=1.000", "is not a whole number"},
    {"sample.count=1 000", "is not a whole number"},
    {"sample.count=0x10", "is not a whole number"},
    {"sample.time=2", "\"2\" is not a time; write a number and ns, us, ms"},
    {"sample.time=2m", "is not a time"},
    {"sample.time=0.0001us", "rounds to nothing"},
    {"sample.fraction=5", "\"5\" is ambiguous as a fraction; did you mean \"5%\"?"},
    {"sample.fraction=200.1%", "out of range; choose at most 200%"},
    {"sample.number=-10.5", "out of range; choose at least -10"},
    {"sample.number=5%", "is not a number"},
    {"sample.number=nan", "is not a number"},
    {"sample.number=1e999", "too large"},
    {"sample.refuse=ture", "unknown value \"ture\"; did you mean \"true\"?"},
    {"sample.choice=any", "sample.choice: unknown value \"any\"; choose from first, middle, last"},
};

START_TEST(a_bad_value_gets_its_remedy)
{
    char set[1024];
    (void)snprintf(set, sizeof set, WITH_SAMPLE "%s", refused[_i][0]);
    expect_refusal(NULL, set, refused[_i][1]);
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = scratch_suite("values", &tests);
    tcase_add_test(tests, defaults_fill_an_aligned_state);
    tcase_add_test(tests, sizes_take_binary_units);
    tcase_add_test(tests, times_and_counts_are_exact);
    tcase_add_test(tests, reals_flags_and_choices);
    tcase_add_test(tests, a_path_is_relative_to_its_source);
    tcase_add_test(tests, every_setting_reaches_its_member);
    tcase_add_test(tests, a_share_is_of_the_memory_that_the_process_may_use);
    tcase_add_test(tests, a_refusal_is_placed_at_the_option_that_it_names);
    tcase_add_loop_test(tests, a_bad_value_gets_its_remedy, 0, COUNT_OF(refused));
    return suite;
}
