/* Replacing and retuning the triggers of a running heap, by a call and through a watched file. */
#include "triggers/live.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#define BASE "[heap]\nsize = 32M\n[collector]\npoll = 32K\n"
#define EVERY(bytes) "triggers = allocation\n[allocation]\nevery = " bytes "\n"
#define WATCHED BASE "watch = 1ms\n"

/* Fails unless pauses come at about this interval. */
static void require_every(struct rig *r, size_t bytes)
{
    lxr_collect(r->m);
    uint64_t pauses = pauses_in(r, 8 * bytes);
    REQUIRE_THAT(pauses, >=, 6);
    REQUIRE_THAT(pauses, <=, 8);
}

static void reconfigure(struct rig *r, const char *config, const char *set)
{
    lxr_error error;
    if (!lxr_reconfigure(r->heap, config, set, &error))
        ck_abort_msg("%s", error.message);
}

START_TEST(overrides_retune_and_a_file_replaces)
{
    save("a.ini", BASE EVERY("1M"));
    save("b.ini", BASE EVERY("512K"));
    struct rig *r = live_open("a.ini", NULL);
    require_every(r, MIB);
    reconfigure(r, NULL, "allocation.every=256K");
    require_every(r, 256 * KIB);
    reconfigure(r, "b.ini", NULL); /* the overrides stay */
    require_every(r, 256 * KIB);
    reconfigure(r, NULL, "");
    require_every(r, 512 * KIB);
    reconfigure(r, NULL, "collector.triggers=");
    REQUIRE_THAT(pauses_in(r, 8 * MIB), ==, 0);
    rig_close(r);
}
END_TEST

START_TEST(the_file_is_found_again_from_another_folder)
{
    save("a.ini", BASE EVERY("1M"));
    struct rig *r = live_open("a.ini", NULL);
    save("a.ini", BASE EVERY("256K"));
    REQUIRE(chdir("/") == 0);
    reconfigure(r, NULL, NULL);
    require_every(r, 256 * KIB);
    rig_close(r);
}
END_TEST

START_TEST(the_calls_overrides_win_over_the_environment)
{
    save("a.ini", BASE EVERY("1M"));
    setenv("LXR_SET", "allocation.every=512K", 1);
    struct rig *r = live_open("a.ini", NULL);
    require_every(r, 512 * KIB);
    reconfigure(r, NULL, "allocation.every=256K");
    require_every(r, 256 * KIB);
    reconfigure(r, NULL, NULL);
    require_every(r, 256 * KIB);
    rig_close(r);
}
END_TEST

static const struct {
    const char *text;
    const char *problem;
} bad_files[] = {
    {BASE "triggers = survivel\n", "b.ini:5"},
    {BASE EVERY("1,5G"), "b.ini:7"},
    {BASE "triggers allocation\n", "b.ini:5"},
    {BASE "barrier = object\n" EVERY("2M"), "collector.barrier"},
    {"[heap]\nsize = 64M\n[collector]\npoll = 32K\n" EVERY("2M"), "heap.size"},
    {NULL, "b.ini"},
};

START_TEST(a_bad_file_leaves_the_old_policy_and_says_why)
{
    save("a.ini", BASE EVERY("256K"));
    if (bad_files[_i].text)
        save("b.ini", bad_files[_i].text);
    struct rig *r = live_open("a.ini", NULL);
    lxr_error error;
    REQUIRE(!lxr_reconfigure(r->heap, "b.ini", "allocation.every=4M", &error));
    REQUIRE_TEXT(error.message, bad_files[_i].problem);
    REQUIRE(!lxr_reconfigure(r->heap, "b.ini", NULL, NULL));
    require_every(r, 256 * KIB);
    reconfigure(r, NULL, NULL); /* nor did it keep what was refused */
    require_every(r, 256 * KIB);
    rig_close(r);
}
END_TEST

START_TEST(a_trigger_that_refuses_leaves_the_old_one_and_the_size)
{
    struct spy old = {0};
    struct spy refusing = {.refuses = true, .heap_bytes = 64 * MIB};
    save("a.ini", "[heap]\nmin = 8M\nmax = 64M\n");
    struct rig *r = live_open("a.ini", with_spy("", &old));
    lxr_error error;
    REQUIRE(!lxr_reconfigure(r->heap, NULL, with_spy("", &refusing), &error));
    REQUIRE_TEXT(error.message, "told to refuse");
    lxr_collect(r->m);
    lxr_collect(r->m);
    REQUIRE(old.stops == 0 && old.epochs == 2 && refusing.epochs == 0 && refusing.stops == 0);
    REQUIRE_THAT(rig_stats(r).heap_bytes, <, 64 * MIB);
    rig_close(r);
}
END_TEST

START_TEST(a_replaced_trigger_gives_up_its_size_and_timer)
{
    struct spy old = {.heap_bytes = 64 * MIB, .timer_ns = 1000000};
    struct spy next = {.timer_ns = 1000000};
    save("a.ini", "[heap]\nmin = 8M\nmax = 64M\n");
    struct rig *r = live_open("a.ini", with_spy("", &old));
    lxr_collect(r->m);
    REQUIRE_THAT(rig_stats(r).heap_bytes, ==, 64 * MIB);
    reconfigure(r, NULL, with_spy("", &next));
    unsigned polls = old.polls;
    while (next.polls < 5)
        rig_nap(r);
    REQUIRE(old.stops == 1 && old.polls == polls);
    for (int i = 0; i < 20; i++)
        lxr_collect(r->m);
    REQUIRE_THAT(rig_stats(r).heap_bytes, <, 64 * MIB);
    rig_close(r);
}
END_TEST

static void allocate_and_reconfigure(struct rig *r, void *spy)
{
    struct array *nodes = nodes_new(r, 100);
    lxr_root_push(r->m, &nodes);
    for (int i = 0; i < 15; i++) {
        reconfigure(r, NULL, i % 2 ? "collector.triggers=stress" : with_spy("", spy));
        rig_churn(r, 128 * KIB);
        REQUIRE(nodes_are_intact(nodes));
    }
    lxr_root_pop(r->m, 1);
}

START_TEST(threads_reconfigure_while_others_pause_and_trace)
{
    struct spy spy = {.decision = LXR_PAUSE | LXR_TRACE, .timer_ns = 100000, .dawdles = true};
    save("a.ini", BASE "observe = verify\n");
    struct rig *r = live_open("a.ini", NULL);
    on_threads(r, 4, allocate_and_reconfigure, &spy);
    rig_close(r);
    REQUIRE(spy.starts == 4 * 8 && spy.stops == spy.starts && spy.faults == 0);
}
END_TEST

static void save_watched(struct spy *spy, const char *more)
{
    save("a.ini", text_of(WATCHED "triggers = spy\n[spy]\nat = %zu\n%s", (size_t)spy, more));
}

static void await_start(struct rig *r, struct spy *spy)
{
    while (spy->starts == 0)
        rig_nap(r);
}

/* The spy's timer has the period of the watch, so the file has been looked at many times. */
static void await_looks(struct rig *r, struct spy *spy)
{
    for (unsigned polls = spy->polls; spy->polls < polls + 20 && spy->stops == 0;)
        rig_nap(r);
}

static void await_complaint(struct rig *r, const char *problem)
{
    while (!strstr(contents("errors"), problem))
        rig_nap(r);
    REQUIRE_TEXT(contents("errors"), "keeping the old configuration");
}

START_TEST(a_watched_file_is_applied_when_it_changes_and_is_good)
{
    struct spy first = {.timer_ns = 1000000};
    struct spy second = {.timer_ns = 1000000};
    save_watched(&first, "");
    int errors = dup(STDERR_FILENO);
    REQUIRE(dup2(creat("errors", 0600), STDERR_FILENO) >= 0);
    struct rig *r = live_open("a.ini", NULL);
    await_looks(r, &first);
    ck_assert_str_eq(contents("errors"), "");
    save_watched(&second, "[oops]\n");
    await_complaint(r, "a.ini:9");
    REQUIRE(unlink("a.ini") == 0);
    await_complaint(r, "No such file");
    REQUIRE(dup2(errors, STDERR_FILENO) >= 0);
    REQUIRE(first.starts == 1 && first.stops == 0 && second.starts == 0);

    save_watched(&second, "");
    await_start(r, &second);
    await_looks(r, &second);
    REQUIRE(first.stops == 1 && second.starts == 1 && second.stops == 0);
    rig_close(r);
}
END_TEST

START_TEST(the_watch_follows_a_new_file)
{
    struct spy first = {0};
    struct spy second = {0};
    save("b.ini", WATCHED);
    struct rig *r = live_open("b.ini", NULL);
    save_watched(&first, "");
    reconfigure(r, "a.ini", NULL);
    save_watched(&second, "");
    await_start(r, &second);
    rig_close(r);
    REQUIRE(first.stops == first.starts && second.stops == 1);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("reconfiguring");
    TCase *tests = tcase_create("real heaps");
    add_scratch_fixture(tests);
    tcase_add_test(tests, overrides_retune_and_a_file_replaces);
    tcase_add_test(tests, the_file_is_found_again_from_another_folder);
    tcase_add_test(tests, the_calls_overrides_win_over_the_environment);
    tcase_add_loop_test(tests, a_bad_file_leaves_the_old_policy_and_says_why, 0,
                        sizeof bad_files / sizeof *bad_files);
    tcase_add_test(tests, a_trigger_that_refuses_leaves_the_old_one_and_the_size);
    tcase_add_test(tests, a_replaced_trigger_gives_up_its_size_and_timer);
    tcase_add_test(tests, threads_reconfigure_while_others_pause_and_trace);
    suite_add_tcase(suite, tests);

    tests = tcase_create("watch");
    add_scratch_fixture(tests);
    tcase_add_test(tests, a_watched_file_is_applied_when_it_changes_and_is_good);
    tcase_add_test(tests, the_watch_follows_a_new_file);
    suite_add_tcase(suite, tests);
    return suite;
}
