/* What a configuration alone can have written: the log of pauses, and the statistics. */
#include "support/child.h"
#include "triggers/live.h"

#include <regex.h>
#include <stdlib.h>
#include <unistd.h>

static unsigned lines_like(const char *text, const char *pattern)
{
    regex_t regex;
    regmatch_t match;
    unsigned count = 0;
    REQUIRE(regcomp(&regex, pattern, REG_EXTENDED | REG_NEWLINE) == 0);
    for (; *text && regexec(&regex, text, 1, &match, 0) == 0; text += match.rm_eo + 1)
        count++;
    regfree(&regex);
    return count;
}

#define AMOUNT "[0-9]+\\.[0-9][KMG]"
#define LOG_LINE(number, what)                                                                     \
    "^lxr: [0-9.]+s pause " number " " what " [0-9.]+ms: allocated " AMOUNT ", survived " AMOUNT   \
    ", logged [0-9]+, heap " AMOUNT " of 4\\.0M$"

START_TEST(the_log_has_a_line_per_pause_with_its_cause)
{
    save("gc.log", "an earlier line\n");
    save("a.ini", "[heap]\nsize = 4M\n[collector]\ntriggers = allocation\nobserve = "
                  "log\n[allocation]\nevery = 1M\n[log]\nfile = gc.log\n");
    struct rig *r = live_open("a.ini", NULL);
    lxr_collect(r->m);
    uint64_t triggered = pauses_in(r, 5 * MIB);
    REQUIRE(lxr_reconfigure(r->heap, NULL, "allocation.every=1G", NULL));
    uint64_t forced = pauses_in(r, 10 * MIB);
    rig_close(r);

    const char *log = contents("gc.log");
    REQUIRE(triggered > 0 && forced > 0);
    REQUIRE_TEXT(log, "an earlier line\nlxr: ");
    REQUIRE_THAT(lines_like(log, "^.+$"), ==, 2 + triggered + forced);
    REQUIRE_THAT(lines_like(log, LOG_LINE("1", "full \\(explicit\\)")), ==, 1);
    REQUIRE_THAT(lines_like(log, LOG_LINE("[0-9]+", "count \\(allocation\\)")), ==, triggered);
    REQUIRE_THAT(lines_like(log, LOG_LINE("[0-9]+", "[a-z-]+ \\(heap-full\\)")), ==, forced);
}
END_TEST

static void collect_in_two_heaps(void *set)
{
    for (int i = 0; i < 2; i++) {
        struct rig *r = live_open(NULL, set);
        lxr_collect(r->m);
        rig_close(r);
    }
}

START_TEST(the_log_goes_to_standard_error_and_leaves_it_open)
{
    struct ending ending;
    child_run(collect_in_two_heaps, (char[]){"heap.size=4M;collector.observe=log"}, &ending);
    REQUIRE_THAT(lines_like(ending.errors, LOG_LINE("1", "full \\(explicit\\)")), ==, 2);
    child_run(collect_in_two_heaps, (char[]){"heap.size=4M"}, &ending);
    ck_assert_str_eq(ending.errors, "");
}
END_TEST

START_TEST(a_log_that_cannot_be_written_fails_the_heap)
{
    lxr_error error;
    ck_assert_ptr_null(live_create(NULL, "collector.observe=log;log.file=missing/out", &error));
    REQUIRE_TEXT(error.message, "missing/out");
    REQUIRE_TEXT(error.message, "No such file");
}
END_TEST

START_TEST(statistics_that_cannot_be_written_fail_the_heap)
{
    lxr_error error;
    ck_assert_ptr_null(live_create(NULL, "collector.statistics=missing/out", &error));
    REQUIRE_TEXT(error.message, "overrides: ");
    REQUIRE_TEXT(error.message, "missing/out: No such file");
    ck_assert_ptr_null(live_create(NULL, "collector.statistics=/", &error));
    REQUIRE_TEXT(error.message, "Is a directory");
}
END_TEST

START_TEST(a_full_disk_does_not_stop_the_program)
{
    struct ending ending;
    child_run(collect_in_two_heaps,
              (char[]){"collector.observe=log;log.file=/dev/full;collector.statistics=/dev/full"},
              &ending);
    REQUIRE_THAT(ending.status, ==, 0);
    child_require_text(&ending, "cannot write the statistics to /dev/full: No space");
}
END_TEST

static uint64_t field(const char *json, const char *name)
{
    const char *key = text_of("\"%s\":", name);
    REQUIRE_TEXT(json, key);
    return strtoull(strstr(json, key) + strlen(key), NULL, 10);
}

#define JSON_FIELD "\"[a-z0-9_]+\": ?[0-9]+"
#define JSON_LINE "^\\{" JSON_FIELD "(, ?" JSON_FIELD ")*\\}$"

START_TEST(each_heap_appends_a_line_of_statistics)
{
    struct rig *r = live_open(NULL, "heap.size=4M;collector.statistics=stats.json");
    rig_churn(r, 10 * MIB);
    lxr_collect(r->m);
    lxr_stats stats = rig_stats(r);
    uint64_t median_ns = lxr_pause_quantile_ns(r->heap, 0.5);
    rig_close(r);

    const char *json = contents("stats.json");
    REQUIRE_THAT(lines_like(json, JSON_LINE), ==, 1);
    REQUIRE_THAT(lines_like(json, JSON_FIELD), ==, sizeof stats / sizeof(uint64_t) + 6);
    REQUIRE_THAT(field(json, "epoch"), ==, stats.epoch);
    REQUIRE_THAT(field(json, "allocated_bytes"), ==, 10 * MIB);
    REQUIRE_THAT(field(json, "pause_total_ns"), ==, stats.pause_total_ns);
    REQUIRE_THAT(field(json, "pause_p50_ns"), ==, median_ns);
    REQUIRE_THAT(field(json, "pause_p99_ns"), >=, field(json, "pause_p95_ns"));
    REQUIRE_THAT(field(json, "pid"), ==, getpid());

    collect_in_two_heaps((char[]){"collector.statistics=stats.json"});
    json = contents("stats.json");
    REQUIRE_THAT(lines_like(json, JSON_LINE), ==, 3);
    REQUIRE_THAT(field(json, "heap"), !=, field(strchr(json, '\n'), "heap"));
}
END_TEST

static void exit_with_a_heap(void *unused)
{
    static struct rig *r; /* so that it is no leak */
    (void)unused;
    collect_in_two_heaps((char[]){"collector.statistics=stats.json"});
    r = live_open(NULL, "collector.statistics=stats.json");
    for (int i = 0; i < 3; i++)
        lxr_collect(r->m);
    REQUIRE(chdir("/") == 0);
    exit(0);
}

START_TEST(a_heap_that_is_never_destroyed_writes_at_exit)
{
    struct ending ending;
    child_run(exit_with_a_heap, NULL, &ending);
    REQUIRE_THAT(ending.status, ==, 0);
    const char *json = contents("stats.json");
    REQUIRE_THAT(lines_like(json, JSON_LINE), ==, 3);
    REQUIRE_THAT(field(strrchr(json, '{'), "epoch"), ==, 3);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("log and statistics");
    TCase *tests = tcase_create("real heaps");
    add_scratch_fixture(tests);
    tcase_add_test(tests, the_log_has_a_line_per_pause_with_its_cause);
    tcase_add_test(tests, the_log_goes_to_standard_error_and_leaves_it_open);
    tcase_add_test(tests, a_log_that_cannot_be_written_fails_the_heap);
    tcase_add_test(tests, statistics_that_cannot_be_written_fail_the_heap);
    tcase_add_test(tests, a_full_disk_does_not_stop_the_program);
    tcase_add_test(tests, each_heap_appends_a_line_of_statistics);
    tcase_add_test(tests, a_heap_that_is_never_destroyed_writes_at_exit);
    suite_add_tcase(suite, tests);
    return suite;
}
