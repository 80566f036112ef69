/* A hardened service: its system calls are filtered, it has no /proc or no descriptor to spare, and
 * its user chooses the processors. */
#include "support/child.h"
#include "support/stacks.h"
#include "support/suite.h"
#include "support/vector.h"

#include <dirent.h>
#include <errno.h>
#include <linux/filter.h>
#include <linux/futex.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { LENGTH = 20, MAX_RULES = 256 };

#define FIBER_BYTES (256 * KIB)
#define LOAD_WORD(member) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, member))
#define UNLESS_EQUAL(value, skipped) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, skipped)
#define RETURN(action) BPF_STMT(BPF_RET | BPF_K, action)

/* After the manual's, those of this test itself. */
static const unsigned allowed_calls[] = {
#include "listed_calls.inc"
    SYS_exit_group, SYS_clock_nanosleep, SYS_write};

static void install(struct sock_filter *rules, size_t count)
{
    struct sock_fprog program = {(unsigned short)count, rules};
    REQUIRE(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    REQUIRE(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0);
}

static void allow_only_listed_calls(void)
{
    struct sock_filter rules[MAX_RULES] = {LOAD_WORD(nr)};
    size_t count = 1;
    for (size_t i = 0; i < sizeof allowed_calls / sizeof *allowed_calls; i++) {
        rules[count++] = (struct sock_filter)UNLESS_EQUAL(allowed_calls[i], 1);
        rules[count++] = (struct sock_filter)RETURN(SECCOMP_RET_ALLOW);
    }
    rules[count++] = (struct sock_filter)RETURN(SECCOMP_RET_KILL_PROCESS);
    install(rules, count);
}

static void refuse_requeueing(void)
{
    struct sock_filter rules[] = {LOAD_WORD(nr),
                                  UNLESS_EQUAL(SYS_futex, 3),
                                  LOAD_WORD(args[1]),
                                  UNLESS_EQUAL(FUTEX_CMP_REQUEUE_PRIVATE, 1),
                                  RETURN(SECCOMP_RET_ERRNO | ENOSYS),
                                  RETURN(SECCOMP_RET_ALLOW)};
    install(rules, sizeof rules / sizeof *rules);
}

/* What a chroot without /proc looks like to the library. */
static void refuse_opening(void)
{
    struct sock_filter rules[] = {LOAD_WORD(nr), UNLESS_EQUAL(SYS_openat, 1),
                                  RETURN(SECCOMP_RET_ERRNO | ENOENT), RETURN(SECCOMP_RET_ALLOW)};
    install(rules, sizeof rules / sizeof *rules);
}

static void use_up_descriptors(void)
{
    REQUIRE(setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, 0}) == 0);
}

static lxr_heap *create_heap(void)
{
    lxr_heap *heap = lxr_heap_create(
        &(lxr_options){.set = "collector.tracepoints=no;collector.workers=2;collector.wake_after=0",
                       .conservative_stacks = true},
        NULL);
    REQUIRE(heap);
    return heap;
}

static void work(struct rig *r, void *unused)
{
    (void)unused;
    lxr_type type = vector_type(r);
    struct node *list = list_new(r, LENGTH);
    for (int i = 0; i < 20; i++) {
        REQUIRE(lxr_finalizer_add(r->m, nodes_new(r, 100000)));
        REQUIRE(lxr_weak_new(r->m, vector_new(r, type, WEAK_ITEMS, 1)));
        lxr_request_trace(r->m);
        lxr_finalizer_take(r->m);
    }
    lxr_collect(r->m);
    REQUIRE(list_is(list, LENGTH));
}

static OWN_FRAME void put_new_list(struct rig *r, struct node **slot)
{
    *slot = list_new(r, LENGTH);
}

/* Has a root, two threads and a fiber with guard pages that has not run. */
static void use_heap(lxr_heap *heap)
{
    static struct node *global;
    static const size_t next[] = {offsetof(struct node, next)};
    struct rig r = {heap, lxr_attach(heap),
                    lxr_type_define(heap, &(lxr_layout){"node", next, .ref_count = 1}),
                    .array_type = lxr_type_define(
                        heap, &(lxr_layout){"array", .refs_from = offsetof(struct array, items)})};
    char *guarded = mmap(NULL, 3 * FIBER_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct node **on_fiber = (struct node **)(guarded + FIBER_BYTES);
    REQUIRE(mprotect((void *)on_fiber, FIBER_BYTES, PROT_READ | PROT_WRITE) == 0);
    REQUIRE(r.m && lxr_roots_add(heap, &global, 1) &&
            lxr_stack_add(heap, guarded, 3 * FIBER_BYTES));
    put_new_list(&r, &global);
    put_new_list(&r, on_fiber);
    struct rig_thread thread;
    rig_start(&r, &thread, work, NULL);
    work(&r, NULL);
    rig_join(&r, &thread);
    REQUIRE(list_is(global, LENGTH) && list_is(*on_fiber, LENGTH));
    lxr_heap_destroy(heap);
}

static void (*const confinements[])(void) = {refuse_requeueing, refuse_opening, use_up_descriptors};

static void run_confined(void *index)
{
    lxr_heap *heap = create_heap();
    confinements[*(int *)index]();
    use_heap(heap);
}

START_TEST(a_heap_works_once_its_process_is_confined)
{
    struct ending ending;
    child_run(run_confined, &_i, &ending);
    ck_assert_int_eq(ending.status, 0);
}
END_TEST

static void run_filtered(void *sets_affinity)
{
    cpu_set_t all;
    REQUIRE(sched_getaffinity(0, sizeof all, &all) == 0);
    allow_only_listed_calls();
    use_heap(create_heap());
    if (sets_affinity)
        sched_setaffinity(0, sizeof all, &all);
}

START_TEST(the_manual_lists_every_system_call)
{
    struct ending ending;
    child_run(run_filtered, NULL, &ending);
    ck_assert_int_eq(ending.status, 0);
    child_run(run_filtered, &ending, &ending);
    ck_assert(WIFSIGNALED(ending.status) && WTERMSIG(ending.status) == SIGSYS);
}
END_TEST

static void create_without_descriptors(void *unused)
{
    (void)unused;
    lxr_error error;
    use_up_descriptors();
    if (!lxr_heap_create(NULL, &error))
        fputs(error.message, stderr);
}

START_TEST(a_heap_that_cannot_load_its_plugins_names_the_cause)
{
    struct ending ending;
    child_run(create_without_descriptors, NULL, &ending);
    child_require_text(&ending, "%s", strerror(EMFILE));
}
END_TEST

/* As `taskset -a -p` would, once the heap exists. */
START_TEST(collector_threads_keep_to_the_processors_that_the_user_chose)
{
    struct rig *r = rig_open_unconfigured("collector.tracepoints=no");
    cpu_set_t chosen;
    CPU_ZERO(&chosen);
    CPU_SET(sched_getcpu(), &chosen);
    REQUIRE(sched_setaffinity(0, sizeof chosen, &chosen) == 0);
    nodes_new(r, 500000);
    rig_nap(r);
    size_t threads = 0;
    DIR *tasks = opendir("/proc/self/task");
    for (const struct dirent *task; (task = readdir(tasks));) {
        cpu_set_t allowed;
        pid_t id = (pid_t)strtol(task->d_name, NULL, 10);
        if (!id || sched_getaffinity(id, sizeof allowed, &allowed) != 0)
            continue;
        REQUIRE(CPU_EQUAL(&allowed, &chosen));
        threads++;
    }
    closedir(tasks);
    REQUIRE_THAT(threads, >, 1);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("confined");
    TCase *cases = tcase_create("confinements");
    tcase_set_timeout(cases, 60);
    tcase_add_loop_test(cases, a_heap_works_once_its_process_is_confined, 0,
                        sizeof confinements / sizeof *confinements);
    suite_add_tcase(suite, cases);
    rig_add_once(suite, the_manual_lists_every_system_call);
    rig_add_once(suite, a_heap_that_cannot_load_its_plugins_names_the_cause);
    rig_add_once(suite, collector_threads_keep_to_the_processors_that_the_user_chose);
    return suite;
}
