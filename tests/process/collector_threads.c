/* The collector's threads neither outlive their use nor hide a crash. */
#include "process/usage.h"
#include "support/child.h"
#include "support/rig.h"
#include "support/suite.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>

#define UNTRACED "collector.tracepoints=no;collector.workers=3;collector.wake_after=0;"
#define ON_A_TIMER UNTRACED "collector.triggers=clockwork;collector.plugin_path=" CLOCKWORK_DIR

static const char *const settings[] = {UNTRACED, UNTRACED "collector.watch=5ms", ON_A_TIMER};

/* Gives the concurrent thread, the helpers and the timer something to do. */
static struct rig *open_busy(const char *set)
{
    struct rig *r = rig_open_unconfigured(set);
    struct array *nodes = nodes_new(r, 100000);
    lxr_root_push(r->m, &nodes);
    lxr_collect(r->m);
    lxr_root_pop(r->m, 1);
    rig_churn(r, 16 * MIB);
    return r;
}

static void use_a_heap_at_exit(void)
{
    rig_close(open_busy(UNTRACED));
    fputs("the exit handler ran\n", stderr);
}

static void end_the_main_thread(void *set)
{
    REQUIRE(atexit(use_a_heap_at_exit) == 0);
    struct rig *r = open_busy(set);
    while (thread_count() == 1)
        rig_churn(r, MIB);
    pthread_exit(NULL);
}

START_TEST(the_process_ends_with_the_program_s_last_thread)
{
    struct ending ending;
    child_run(end_the_main_thread, (void *)settings[_i], &ending);
    REQUIRE_THAT(ending.status, ==, 0);
    child_require_text(&ending, "the exit handler ran");
}
END_TEST

static size_t threads_named(const char *prefix)
{
    DIR *folder = opendir("/proc/self/task");
    REQUIRE(folder);
    size_t count = 0;
    for (const struct dirent *entry; (entry = readdir(folder));) {
        char path[300];
        char name[32];
        snprintf(path, sizeof path, "/proc/self/task/%s/comm", entry->d_name);
        FILE *file = entry->d_name[0] == '.' ? NULL : fopen(path, "r");
        if (!file)
            continue;
        count += fgets(name, sizeof name, file) && strncmp(name, prefix, strlen(prefix)) == 0;
        fclose(file);
    }
    closedir(folder);
    return count;
}

START_TEST(no_thread_descriptor_or_heap_mapping_outlives_a_heap)
{
    size_t descriptors = descriptor_count();
    size_t address_bytes = address_space_bytes();
    struct rig *r = open_busy(settings[_i]);
    while (!threads_named("lxr-"))
        rig_churn(r, MIB);
    rig_close(r);
    while (thread_count() > 1) /* a joined thread takes a moment to leave /proc */
        usleep(1000);
    REQUIRE_THAT(descriptor_count(), ==, descriptors);
    REQUIRE_THAT(mapping_count("lttng"), ==, 0);
    /* The C library keeps threads' stacks and arenas. */
    REQUIRE_THAT(address_space_bytes(), <, address_bytes + 512 * MIB);
}
END_TEST

enum { HANDLED = 42 };

static _Thread_local volatile sig_atomic_t is_program_thread;

static void on_fault(int signal_number)
{
    (void)signal_number;
    _exit(is_program_thread ? 1 : HANDLED);
}

static void read_page(lxr_visitor *visitor, void *page)
{
    (void)visitor;
    (void)*(const volatile char *)page;
}

/* A page without access raises SIGSEGV, and one past the end of a file SIGBUS. */
static void crash_in_a_callback(void *arg)
{
    int signal_number = *(const int *)arg;
    FILE *empty = tmpfile();
    REQUIRE(empty);
    void *page = mmap(NULL, 1, signal_number == SIGBUS ? PROT_READ : PROT_NONE, MAP_SHARED,
                      fileno(empty), 0);
    is_program_thread = 1;
    REQUIRE(page != MAP_FAILED && signal(signal_number, on_fault) != SIG_ERR);
    struct rig *r = rig_open_unconfigured(ON_A_TIMER);
    lxr_detach(r->m);
    REQUIRE(lxr_root_callback_add(r->heap, read_page, page));
    for (;;)
        pause();
}

START_TEST(a_crash_on_a_collector_thread_reaches_the_program_s_handler)
{
    struct ending ending;
    child_run(crash_in_a_callback, &(int){_i ? SIGBUS : SIGSEGV}, &ending);
    REQUIRE(WIFEXITED(ending.status));
    REQUIRE_THAT(WEXITSTATUS(ending.status), ==, HANDLED);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("collector_threads");
    TCase *cases = tcase_create("collector_threads");
    tcase_add_loop_test(cases, the_process_ends_with_the_program_s_last_thread, 0, 3);
    tcase_add_loop_test(cases, no_thread_descriptor_or_heap_mapping_outlives_a_heap, 0, 3);
    tcase_add_loop_test(cases, a_crash_on_a_collector_thread_reaches_the_program_s_handler, 0, 2);
    suite_add_tcase(suite, cases);
    return suite;
}
