/* Files as people save them give the collector of the clean file, or a clear error. */
#include "fixtures/sample.h"
#include "support.h"

#include <ini.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <uchar.h>
#include <unistd.h>

#define MIB (1 << 20)
#define CLEAN "[heap]\nsize = 64M\n[collector]\ntriggers = survival, wastage\nworkers = 2\n"

static const char *const same_as_clean[] = {
    "\xEF\xBB\xBF" CLEAN,
    "; caf\xE9 \x93r\xE9gl\xE9\x94\n" CLEAN "# \x83\x5C\x83\x74\x83\x67\n",
    CLEAN "\x1A",
    CLEAN "[wastage]\n\n[heap]\n",
    "[heap]\r\nsize = 64M\r\n[collector]\r\ntriggers = survival, wastage\r\nworkers = 2\r\n",
    "[heap]\rsize = 64M\r[collector]\rtriggers = survival, wastage\rworkers = 2",
    "; x\u2028[heap]\u2028size = 64M\u2029[collector]\ntriggers = survival, wastage\nworkers = 2",
    "  [heap]\n\tsize = 64M\n[collector]\n  triggers = survival, wastage\n    workers = 2\n",
    "[heap] ; a\nsize = 64M # b\n[collector]# c\ntriggers = survival, wastage ; \xE9\nworkers=2;d",
    "[heap]\nsize = 64M;\n[collector]\ntriggers = survival, wastage# c\nworkers = 2\t# a = b\n",
    "[heap]\nsize = \"64M\"\n[collector]\ntriggers = 'survival, wastage' ; c\nworkers = \"2\"#c\n",
    "[heap]\nsize = \u201C64M\u201D\n[collector]\ntriggers = \"survival\", \"wastage\"\nworkers=2",
    "[HEAP]\nSize = 64m\nMAX = Auto\n[Collector]\nTRIGGERS = Survival, WASTAGE\nWorkers = 2\n",
    "[heap]\n\u00A0size\u00A0=\u00A064\u202FMB\u00A0\n[collector]\n"
    "triggers = survival,\u00A0wastage\u00A0;c\nworkers = 2\u200B\n",
    "[heap]\n\xA0\xA0size = 64\xA0MiB\n[collector]\ntriggers = survival, wastage\nworkers = 2\n",
    "[ heap ]\nsize: 64 MB\n[\tcollector ]\ntriggers = survival wastage,\nworkers=2\nobserve = ;\n",
};

START_TEST(a_saved_form_gives_the_clean_collector)
{
    expect_same(load_good(same_as_clean[_i], NULL), load_good(CLEAN, NULL));
}
END_TEST

START_TEST(the_clean_file_gives_its_values)
{
    struct config *config = load_good(CLEAN, NULL);
    ck_assert_uint_eq(config->settings.size_bytes, 64 * MIB);
    ck_assert_uint_eq(config->settings.workers, 2);
    ck_assert_ptr_null(state_of(config, "pause-goal"));
    ck_assert_str_eq(config->instances[0].place, "built-in defaults");
    ck_assert_str_eq(last_of_kind(config, LXR_KIND_TRIGGER)->plugin.name, "wastage");
    ck_assert_str_eq(last_of_kind(config, LXR_KIND_TRIGGER)->place, "t.ini:4");
    ck_assert_str_eq(config->path, in_scratch("t.ini"));
    config_free(config);
}
END_TEST

#define FOREIGN_FILE "\uFEFF[collector]\r\nstatistics = \u65E5 \u00E9\U0001F600.json ; \u00E9\r\n"

/* The bits of the index choose UTF-32, big-endian order, and no byte-order mark. */
START_TEST(wide_encodings_are_read)
{
    static const char16_t narrow[] = u"" FOREIGN_FILE;
    static const char32_t wide[] = U"" FOREIGN_FILE;
    size_t unit_bytes = _i & 1 ? 4 : 2;
    size_t units = (_i & 1 ? sizeof wide : sizeof narrow) / unit_bytes - 1;
    unsigned char bytes[sizeof wide];
    size_t count = 0;
    for (size_t i = _i & 4 ? 1 : 0; i < units; i++)
        for (size_t j = 0; j < unit_bytes; j++)
            bytes[count++] = (unsigned char)((_i & 1 ? wide[i] : narrow[i]) >>
                                             8 * (_i & 2 ? unit_bytes - 1 - j : j));
    write_bytes("t.ini", bytes, count);
    struct config *config = load_sources((struct config_sources){.file = "t.ini"});
    ck_assert_str_eq(config->settings.statistics_path, in_scratch("\u65E5 \u00E9\U0001F600.json"));
    config_free(config);

    write_bytes("t.ini", bytes, count - 1);
    expect_sources_refused((struct config_sources){.file = "t.ini"}, "t.ini:3: a NUL or half");
}
END_TEST

static const struct {
    const char *text;
    const char *message;
} refused[] = {
    {"[heap]\nsize = 1,5G", "t.ini:2: heap.size: the comma in \"1,5G\" is ambiguous"},
    {"[heap]\nsize = 8M\n[HEAP]\nSIZE = 8M",
     "t.ini:4: \"SIZE\" is given twice in [HEAP], first at t.ini:2; keep one"},
    {"[heap]\r\n\r\nsise = 8M", "t.ini:3: unknown key \"sise\" in [heap]; did you mean \"size\"?"},
    {"[heap]\r\rmaximum = 8M", "t.ini:3: unknown key \"maximum\" in [heap]; did you mean \"max\"?"},
    {"[heap]\nmax_size = 8M", "unknown key \"max_size\" in [heap]; did you mean \"max\"?"},
    {"[heap]\nMinHeapSize = 8M", "; did you mean \"min\"?"},
    {"[heap]\nsize_limit = 8M", "; did you mean \"limit\"?"},
    {"[heap]\nheap_size = 8M", "; did you mean \"size\"?"},
    {"[heap]\nmix = 8M", "; did you mean \"min\" or \"max\"?"},
    {"[heap]\nmarking = no", "; its keys are size"},
    {"[collector]\nmax_size = 8M", "; did you mean \"max\" in [heap]?"},
    {"[collector]\nhow_many_concurrent_workers_run = 2", "; did you mean \"concurrent_workers\"?"},
    {"[collector]\nreclaim = evac", "; did you mean \"mature-evac\" or \"young-evac\"?"},
    {"[heap]\ncolour = red", "; its keys are size, min, max, limit, growth, huge_pages"},
    {"[heap]\nworkers = 2",
     "t.ini:2: unknown key \"workers\" in [heap]; it belongs in [collector]"},
    {"[collector]\ntrigger = stress", "did you mean \"triggers\"?"},
    {"[large]\nspeed = 1", "t.ini:2: unknown key \"speed\" in [large], which has no options"},
    {"\n[haep]\n", "t.ini:2: unknown section [haep]; did you mean \"heap\"?"},
    {"[wastge]\n[heap]\n", "t.ini:1: unknown section [wastge]; did you mean \"wastage\"?"},
    {"[survivel]", "did you mean \"survival\"?"},
    {"[]", "t.ini:1: unknown section []; the sections are heap, collector, immix"},
    {"[collector]\n\ntriggers = survivel",
     "t.ini:3: unknown trigger \"survivel\"; did you mean \"survival\"?"},
    {"[collector]\nobserve = \uFF4C\uFF4F\uFF47", "; a name has only ASCII letters"},
    {"[collector]\ntriggers = stress, Stress", "t.ini:2: \"stress\" is listed twice"},
    {"[collector]\ntriggers = stress; wastage", "t.ini:2: the \";\" in \"stress; wastage\" is amb"},
    {"[collector]\ntriggers = stress,\n  wastage", "t.ini:3: expected \"[section]\" or \"key ="},
    {"[collector]\nplan = sticky-immix", "of that name, write \"extends = sticky-immix\""},
    {"[collector]\nplan = immix", "to \"spaces\"; for the shipped configuration of that name"},
    {"[collector]\nplan = stiky", "unknown plan \"stiky\"; see `lxr plugins`"},
    {"[collector]\nbarrier = none", "t.ini:2: unknown barrier \"none\"; for none, leave the value"},
    {"[collector]\nstatistics = out; why", "t.ini:2: collector.statistics: the \";\" in"},
    {"[collector]\nstatistics = caf\xE9", "t.ini:2: text outside a comment is in an unknown enc"},
    {"[heap]\nsize=8M;max=9M", "t.ini:2: heap.size: the \";\" in"},
    {"[heap]\nsize =", "t.ini:2: heap.size: the value is missing"},
    {"[heap]\nsize = \"8M", "t.ini:2: the value of \"size\" lacks its closing quote"},
    {"[heap]\nsize = \"8\"M", "t.ini:2: \"M\" follows the closing quote"},
    {"[heap]\nsize 8M\nsize = \"", "t.ini:2: expected"},
    {"[heap]\nsize ; = 8M", "t.ini:2: expected"},
    {"[heap]\n= 8M", "t.ini:2: expected"},
    {"[heap\nsize = 8M", "t.ini:1: expected"},
    {"[h\xE9p\n", "t.ini:1: expected"},
    {"[heap] size = 8M", "t.ini:1: \"size = 8M\" follows the header"},
    {"; c\nsize = 8M", "t.ini:2: \"size\" stands before any section"},
    {"[heap]\nsize = \x1B[2J", "t.ini:2: heap.size: \"?[2J\" is not a size"},
};

START_TEST(a_fault_gets_its_place_and_cause)
{
    expect_refusal(refused[_i].text, NULL, refused[_i].message);
}
END_TEST

START_TEST(long_lines_and_names_are_not_cut)
{
    char filler[3000] = "";
    memset(filler, 'x', sizeof filler - 1);
    char text[3 * sizeof filler];
    (void)snprintf(text, sizeof text, "; %s\n[sample]\ntext = %s\ncount = 3\n", filler, filler);
    struct config *config = load_good(text, WITH_SAMPLE);
    const struct sample *sample = state_of(config, "sample");
    ck_assert_str_eq(sample->text, filler);
    ck_assert_uint_eq(sample->count, 3);
    config_free(config);

    (void)snprintf(text, sizeof text, "[heap%100sx]\n", "");
    expect_refusal(text, NULL, "t.ini:1: unknown section [heap ");
}
END_TEST

START_TEST(the_switches_of_inih_are_neither_used_nor_changed)
{
    static char prefixes[] = "=:'\"";
    ini_allow_multiline = ini_allow_no_value = ini_stop_on_first_error = _i & 1;
    ini_allow_bom = ini_allow_inline_comments = !(_i & 1);
    ini_use_stack = _i & 2;
    ini_allow_realloc = _i & 4;
    ini_max_line = ini_initial_alloc = 8;
    ini_start_comment_prefixes = ini_inline_comment_prefixes = prefixes;

    for (int i = 0; i < COUNT_OF(same_as_clean); i++)
        expect_same(load_good(same_as_clean[i], NULL),
                    load_good(NULL, "heap.size=64M;collector.triggers=survival,wastage;"
                                    "collector.workers=2"));
    for (int i = 0; i < COUNT_OF(refused); i++)
        expect_refusal(refused[i].text, NULL, refused[i].message);
    ck_assert(ini_allow_multiline == (_i & 1) && ini_allow_inline_comments == !(_i & 1));
    ck_assert(ini_max_line == 8 && ini_inline_comment_prefixes == prefixes);
}
END_TEST

START_TEST(the_limit_is_one_mebibyte)
{
    char *text = malloc(MIB + 1);
    memset(text, '\n', MIB + 1);
    text[MIB - 1] = 'x';
    write_bytes("t.ini", text, MIB);
    expect_sources_refused((struct config_sources){.file = "t.ini"}, "t.ini:1048576: expected");
    write_bytes("t.ini", text, MIB + 1);
    expect_sources_refused((struct config_sources){.file = "t.ini"}, "t.ini: is larger than 1 MiB");
    for (size_t i = 0; i < MIB; i++)
        text[i] = "[heap]\n"[i % 7];
    write_bytes("t.ini", text, MIB);
    expect_sources_refused((struct config_sources){.file = "t.ini"}, "t.ini:1001: more than 1000");
    free(text);
}
END_TEST

START_TEST(what_is_no_file_is_refused_at_once)
{
    ck_assert_int_eq(mkfifo("pipe", 0600), 0);
    write_bytes("binary", "[heap]\n\0size = 8M", 17);
    expect_sources_refused((struct config_sources){.file = "."}, ".: is a directory");
    expect_sources_refused((struct config_sources){.file = "/dev/zero"}, "is not a regular file");
    expect_sources_refused((struct config_sources){.file = "pipe"}, "pipe: is a pipe with nothing");
    expect_sources_refused((struct config_sources){.file = "binary"}, "binary:2: a NUL");
    expect_sources_refused((struct config_sources){.file = "no.ini"}, "no.ini: cannot be opened");
    expect_sources_refused((struct config_sources){.file = ""}, "is empty");
    expect_same(load_sources((struct config_sources){.file = "/dev/null"}), load_good("", NULL));
}
END_TEST

START_TEST(a_long_path_leaves_room_for_the_cause)
{
    char path[1024];
    for (size_t i = 0; i < 1000; i++)
        path[i] = "./"[i % 2];
    (void)snprintf(path + 1000, 24, "t.ini");
    write_text("t.ini", "[haep]");
    expect_sources_refused((struct config_sources){.file = path},
                           "t.ini:1: unknown section [haep]; did you mean \"heap\"?");
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = scratch_suite("files", &tests);
    tcase_add_loop_test(tests, a_saved_form_gives_the_clean_collector, 0, COUNT_OF(same_as_clean));
    tcase_add_test(tests, the_clean_file_gives_its_values);
    tcase_add_loop_test(tests, wide_encodings_are_read, 0, 8);
    tcase_add_loop_test(tests, a_fault_gets_its_place_and_cause, 0, COUNT_OF(refused));
    tcase_add_test(tests, long_lines_and_names_are_not_cut);
    tcase_add_loop_test(tests, the_switches_of_inih_are_neither_used_nor_changed, 0, 6);
    tcase_add_test(tests, the_limit_is_one_mebibyte);
    tcase_add_test(tests, what_is_no_file_is_refused_at_once);
    tcase_add_test(tests, a_long_path_leaves_room_for_the_cause);
    return suite;
}
