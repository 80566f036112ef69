/* Shipped configurations by name, and files that build on others. */
#include "config/shipped.h"
#include "support.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static struct config *load_named(const char *name, const char *set)
{
    return load_sources((struct config_sources){name, .set = set});
}

static void expect_name_refused(const char *name, const char *expected)
{
    expect_sources_refused((struct config_sources){.file = name}, expected);
}

START_TEST(each_file_of_conf_goes_by_its_name)
{
    glob_t files;
    ck_assert_int_eq(glob(SOURCE_DIR "/conf/*.ini", 0, NULL, &files), 0);
    size_t count = 0;
    for (; shipped_configs[count].name; count++) {
        char path[1024];
        (void)snprintf(path, sizeof path, SOURCE_DIR "/conf/%s.ini", shipped_configs[count].name);
        expect_same(load_named(shipped_configs[count].name, NULL), load_named(path, NULL));
    }
    ck_assert_uint_eq(count, files.gl_pathc);
    globfree(&files);
    setenv("LXR_CONFIG", "Paper", 1);
    expect_same(load_good("", NULL), load_named("paper", NULL));
}
END_TEST

START_TEST(a_file_hides_a_shipped_name_but_a_folder_does_not)
{
    struct config *shipped = load_named("paper", NULL);
    write_text("paper", "[heap]\nsize = 8M");
    expect_same(load_named("paper", NULL), load_good(NULL, "heap.size=8M"));
    /* A reload names the configuration by its path. */
    expect_same(load_named(shipped->path, NULL), shipped);

    ck_assert_int_eq(mkdir("debug", 0700), 0);
    expect_same(load_named("debug", NULL), load_named("shipped:debug", NULL));
    ck_assert_int_eq(symlink("gone", "immix"), 0);
    expect_name_refused("immix", "immix: cannot be opened");
}
END_TEST

START_TEST(a_wrong_name_is_never_taken_for_a_shipped_one)
{
    expect_name_refused("paper.ini", "or name a shipped configuration; did you mean \"paper\"?");
    expect_name_refused("shipped:papr", "did you mean \"paper\"?");
    expect_name_refused("quickest", "those are concurrent-immix, copying, debug");
    expect_name_refused("./paper", "./paper: cannot be opened");
}
END_TEST

START_TEST(a_file_wins_over_what_it_extends_wherever_the_key_stands)
{
    write_text("base.ini", "[collector]\nextends = paper\nworkers = 2\n[heap]\nmax = 32M");
    expect_same(load_good("[heap]\nsize = 64M\n[rc]\nbits = 4\n[collector]\nextends = base.ini",
                          "collector.workers=3"),
                load_named("paper", "heap.size=64M;rc.bits=4;collector.workers=3"));
    expect_same(load_good("[collector]\nextends =", NULL), load_good(NULL, NULL));
}
END_TEST

START_TEST(a_path_is_relative_to_the_file_that_holds_it)
{
    ck_assert_int_eq(mkdir("site", 0700), 0);
    write_text("site/base.ini", "[collector]\nextends = paper");
    write_text("site/paper", "[collector]\nstatistics = out.json");
    struct config *config = load_good("[collector]\nextends = site/base.ini ; ours", NULL);
    ck_assert_str_eq(config->settings.statistics_path, in_scratch("site/out.json"));
    ck_assert_str_eq(config->path, in_scratch("t.ini"));
    config_free(config);
}
END_TEST

START_TEST(a_plugin_that_is_dropped_takes_the_options_of_the_base_along)
{
    config_free(load_good("[collector]\nextends = paper\ntriggers -= survival", NULL));
    expect_refusal("[collector]\nextends = immix\n[rc]\nbits = 4", NULL, "t.ini:3: [rc] is for a");
}
END_TEST

/* The text of base.ini, which t.ini extends, and the error. */
static const char *const bad_bases[][2] = {
    {"[heap]\n\nsize = big", "/base.ini:3: heap.size"},
    {"[heap]\noops", "/base.ini:2: expected \"[section]\""},
    {"[collector]\ntriggers = survivel", "/base.ini:2: unknown trigger"},
    {"[collector]\nidentify = mark", "/base.ini:2: \"field\" needs"},
    {"[collector]\nextends = gone.ini", "/base.ini:2: collector.extends: "},
    {"[collector]\nextends = gone.ini", "/gone.ini: cannot be opened: No such file"},
    {"[collector]\nextends = papr", "did you mean \"paper\"?"},
    {"[collector]\nextends = .", "is a directory"},
    {"[collector]\nextends = lxr\nextends = paper", "/base.ini:3: \"extends\" is given twice"},
    {"[collector]\nextends = t.ini", "/base.ini:2: collector.extends: the files extend one another "
                                     "in a cycle, t.ini -> base.ini -> t.ini"},
    {"[collector]\nextends = link.ini", "in a cycle, base.ini -> link.ini"},
    {"[heap]\nextends = lxr", "unknown key \"extends\" in [heap]; it belongs in [collector]"},
};

START_TEST(a_fault_in_the_base_is_reported_there)
{
    write_text("base.ini", bad_bases[_i][0]);
    ck_assert_int_eq(symlink("base.ini", "link.ini"), 0);
    expect_refusal("[collector]\nextends = base.ini", NULL, bad_bases[_i][1]);
}
END_TEST

START_TEST(a_file_can_extend_the_shipped_one_that_it_hides)
{
    write_text("paper", "[collector]\nextends = paper");
    expect_name_refused("paper", "or write shipped:paper for the shipped one");
    write_text("paper", "[collector]\nextends = shipped:paper");
    expect_same(load_named("paper", NULL), load_named("shipped:paper", NULL));
}
END_TEST

START_TEST(sixteen_files_are_the_most)
{
    write_text("0", "");
    for (int i = 1; i <= 16; i++) {
        char name[16];
        char text[64];
        (void)snprintf(name, sizeof name, "%d", i);
        (void)snprintf(text, sizeof text, "[collector]\nextends = %d", i - 1);
        write_text(name, text);
    }
    config_free(load_named("15", NULL));
    expect_name_refused("16", "/1:2: collector.extends: more than 16 files");
}
END_TEST

START_TEST(an_override_cannot_extend)
{
    expect_refusal(NULL, "collector.extends=paper", "overrides: only a file can extend another");
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = scratch_suite("extends", &tests);
    tcase_add_test(tests, each_file_of_conf_goes_by_its_name);
    tcase_add_test(tests, a_file_hides_a_shipped_name_but_a_folder_does_not);
    tcase_add_test(tests, a_wrong_name_is_never_taken_for_a_shipped_one);
    tcase_add_test(tests, a_file_wins_over_what_it_extends_wherever_the_key_stands);
    tcase_add_test(tests, a_path_is_relative_to_the_file_that_holds_it);
    tcase_add_test(tests, a_plugin_that_is_dropped_takes_the_options_of_the_base_along);
    tcase_add_loop_test(tests, a_fault_in_the_base_is_reported_there, 0, COUNT_OF(bad_bases));
    tcase_add_test(tests, a_file_can_extend_the_shipped_one_that_it_hides);
    tcase_add_test(tests, sixteen_files_are_the_most);
    tcase_add_test(tests, an_override_cannot_extend);
    return suite;
}
