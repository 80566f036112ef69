/* collector.safepoint_timeout names the threads that hold up a pause, and no others. */
#include "support/child.h"
#include "support/rig.h"
#include "support/suite.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static unsigned started, collected;

/* The child's standard error is a file. */
static off_t error_bytes(void)
{
    struct stat status;
    REQUIRE(fstat(STDERR_FILENO, &status) == 0);
    return status.st_size;
}

static void stall_until_reported(struct rig *r, void *unused)
{
    (void)unused;
    pthread_setname_np(pthread_self(), "dawdler");
    fprintf(stderr, "%ld\n", syscall(SYS_gettid));
    off_t bytes = error_bytes();
    rig_signal(&started);
    while (error_bytes() == bytes)
        usleep(1000);
    rig_await(r, &collected, 1);
}

static void *wait_for_collection(void *unused)
{
    rig_signal(&started);
    while (!__atomic_load_n(&collected, __ATOMIC_ACQUIRE))
        usleep(1000);
    return unused;
}

static void block_properly(struct rig *r, void *unused)
{
    pthread_setname_np(pthread_self(), "punctual");
    lxr_blocking(r->m, wait_for_collection, unused);
}

static void collect_past_a_stall(void *set)
{
    struct rig *r = rig_open(rig_scenario(set ? "lxr" : "debug"), &(lxr_options){.set = set});
    struct rig_thread threads[2];
    rig_start(r, &threads[0], stall_until_reported, NULL);
    rig_start(r, &threads[1], block_properly, NULL);
    rig_await(r, &started, 2);
    lxr_collect(r->m);
    rig_signal(&collected);
    rig_join(r, &threads[0]);
    rig_join(r, &threads[1]);
    rig_close(r);
}

static void require_one_report(const char *set)
{
    struct ending ending;
    child_run(collect_past_a_stall, (void *)set, &ending);
    REQUIRE_THAT(ending.status, ==, 0);
    int id_length = (int)strcspn(ending.errors, "\n");
    child_require_text(&ending, "lxr: thread %.*s (dawdler) has not reached a safepoint", id_length,
                       ending.errors);
    REQUIRE(!strstr(strstr(ending.errors, "lxr: ") + 1, "lxr: "));
}

START_TEST(the_timeout_names_the_late_thread_and_the_pause_goes_on)
{
    require_one_report("collector.safepoint_timeout=20ms");
}
END_TEST

START_TEST(the_debug_configuration_has_a_timeout)
{
    require_one_report(NULL);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("timeout");
    rig_add_once(suite, the_timeout_names_the_late_thread_and_the_pause_goes_on);
    rig_add_once(suite, the_debug_configuration_has_a_timeout);
    return suite;
}
