/* Defaults, the file and the overrides: which wins, and what a running heap may change. */
#include "fixtures/sample.h"
#include "support.h"

#include <glob.h>
#include <stdlib.h>

static uint64_t workers_of(struct config_sources sources)
{
    struct config *config = load_sources(sources);
    uint64_t workers = config->settings.workers;
    config_free(config);
    return workers;
}

START_TEST(later_wins)
{
    write_text("one.ini", "[collector]\nworkers = 1");
    write_text("two.ini", "[collector]\nworkers = 2");
    struct config_sources sources = {.use_environment = true};
    ck_assert_uint_eq(workers_of(sources), 0);
    sources.file = "one.ini";
    setenv("LXR_CONFIG", "", 1);
    ck_assert_uint_eq(workers_of(sources), 1);
    setenv("LXR_CONFIG", "two.ini", 1);
    ck_assert_uint_eq(workers_of(sources), 2);
    sources.file_wins = true;
    ck_assert_uint_eq(workers_of(sources), 1);
    sources.set = "collector.workers=9;collector.workers=3";
    ck_assert_uint_eq(workers_of(sources), 3);
    setenv("LXR_SET", "collector.workers=4", 1);
    ck_assert_uint_eq(workers_of(sources), 4);
    sources.last_set = "collector.workers=auto";
    ck_assert_uint_eq(workers_of(sources), 0);
    ck_assert_uint_eq(workers_of((struct config_sources){.file = "one.ini"}), 1);
}
END_TEST

START_TEST(the_defaults_are_the_shipped_file)
{
    expect_same(config_load(NULL, NULL),
                load_sources((struct config_sources){.file = SOURCE_DIR "/conf/lxr.ini"}));
}
END_TEST

START_TEST(every_shipped_file_takes_other_triggers)
{
    glob_t files;
    ck_assert_int_eq(glob(SOURCE_DIR "/conf/*.ini", 0, NULL, &files), 0);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        struct config_sources sources = {.file = files.gl_pathv[i]};
        struct config *plain = load_sources(sources);
        sources.set = "collector.triggers=stress;stress.seed=3";
        struct config *stressed = load_sources(sources);
        ck_assert(state_of(stressed, "stress") && !state_of(stressed, "wastage"));
        ck_assert(config_is_reloadable(plain, stressed, NULL));
        config_free(plain);
        config_free(stressed);
    }
    globfree(&files);
}
END_TEST

START_TEST(overrides_take_blanks_and_quotes)
{
    struct config *config =
        load_good(NULL, WITH_SAMPLE " ; Sample . Count = 3 ;;sample.text = \"a;b=c\" ;"
                                    "sample.path=/a=b.c;collector.reclaim=;");
    const struct sample *sample = state_of(config, "sample");
    ck_assert_uint_eq(sample->count, 3);
    ck_assert_str_eq(sample->text, "a;b=c");
    ck_assert_str_eq(sample->path, "/a=b.c");
    ck_assert_ptr_null(state_of(config, "young-evac"));
    config_free(config);
}
END_TEST

START_TEST(a_bad_override_names_its_source)
{
    expect_refusal(NULL, "size=1.5G", "overrides: \"size=1.5G\" is not an override; write section");
    expect_refusal(NULL, "heap.size;heap.max=8M", "\"heap.size\" is not an override");
    expect_refusal(NULL, "heap.size=8M,heap.max=9M", "is not a size");
    expect_refusal(NULL, "heap.size='8M", "lacks its closing quote");
    expect_refusal(NULL, "heap.size=\xFF\n8", "\"??8\" is not a size");
    setenv("LXR_SET", "haep.size=8M", 1);
    expect_refusal(NULL, NULL, "LXR_SET: unknown section [haep]; did you mean \"heap\"?");
}
END_TEST

START_TEST(an_override_does_not_hide_a_bad_value)
{
    expect_refusal("[heap]\nsize = big", "heap.size=8M", "t.ini:2: heap.size");
}
END_TEST

START_TEST(options_need_their_plugin_listed)
{
    const char *unlisted = "[collector]\ntriggers = stress\n[wastage]\n";
    expect_refusal(unlisted, NULL,
                   "t.ini:3: [wastage] is for a plugin that is not listed; add wastage to "
                   "collector.triggers");
    expect_refusal(unlisted, "collector.triggers=survival", "t.ini:3: [wastage] is for");
    expect_refusal(NULL, "collector.triggers=stress;wastage.threshold=1%", "[wastage] is for");
    config_free(load_good(unlisted, "collector.triggers=wastage"));
}
END_TEST

START_TEST(removing_a_plugin_takes_its_options_along)
{
    const char *later[] = {"[wastage]\nthreshold = 1%",
                           "[collector]\ntriggers = absent, Survival#c\n[survival]\n[absent]\na=b"};
    for (int i = 0; i < COUNT_OF(later); i++)
        expect_same(load_good(later[i], "collector.triggers="),
                    load_good(NULL, "collector.triggers="));
    config_free(load_good("[stress]\nseed = 1", "collector.triggers=stress;collector.triggers="));
}
END_TEST

START_TEST(the_heap_bounds_must_agree)
{
    expect_refusal("[heap]\nmin = 9M\nmax = 8M", NULL,
                   "t.ini:3: heap.min = 9M is above heap.max = 8M");
    expect_refusal("[heap]\nsize = 9M", "heap.max=8M", "overrides: heap.size = 9M is above");
    expect_refusal("[heap]\nsize = 8M\nmin = 9M", NULL, "heap.min = 9M is above heap.size = 8M");
    expect_same(load_good("[heap]\nmin = 16M\nmax = 32M", "heap.size=8M"),
                load_good(NULL, "heap.size=8M"));
}
END_TEST

static const char *const changes[][2] = {
    {"heap.huge_pages=no", "overrides: heap.huge_pages differs from the running heap's"},
    {"collector.poll=1M", "collector.poll differs"},
    {"collector.statistics=out", "collector.statistics differs"},
    {"collector.barrier=object", "collector.barrier differs"},
    {"collector.reclaim=young-evac", "collector.reclaim differs"},
    {"collector.observe=log", "collector.observe differs"},
    {"immix.block=64K", "immix.block differs"},
    {"heap.size=8M;heap.limit=64M", NULL},
    {"heap.growth=3;heap.min=8M;heap.max=1G;collector.pace=0;collector.catch_up=1ms", NULL},
    {"collector.triggers=", NULL},
    {"wastage.threshold=9%", NULL},
    {WITH_SAMPLE "heap.growth=2.0", NULL},
};

START_TEST(only_triggers_and_sizes_may_change)
{
    struct config *running = load_good(NULL, NULL);
    struct config *wanted = load_good(NULL, changes[_i][0]);
    running->settings.workers = 4; /* as a heap resolves `auto` */
    lxr_error error;
    ck_assert(config_is_reloadable(running, wanted, &error) == !changes[_i][1]);
    if (changes[_i][1])
        expect_in(error.message, changes[_i][1]);
    ck_assert(config_is_reloadable(wanted, running, NULL) == !changes[_i][1]);
    config_free(running);
    config_free(wanted);
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = scratch_suite("layers", &tests);
    tcase_add_test(tests, later_wins);
    tcase_add_test(tests, the_defaults_are_the_shipped_file);
    tcase_add_test(tests, every_shipped_file_takes_other_triggers);
    tcase_add_test(tests, overrides_take_blanks_and_quotes);
    tcase_add_test(tests, a_bad_override_names_its_source);
    tcase_add_test(tests, an_override_does_not_hide_a_bad_value);
    tcase_add_test(tests, options_need_their_plugin_listed);
    tcase_add_test(tests, removing_a_plugin_takes_its_options_along);
    tcase_add_test(tests, the_heap_bounds_must_agree);
    tcase_add_loop_test(tests, only_triggers_and_sizes_may_change, 0, COUNT_OF(changes));
    return suite;
}
