/* After a plain fork(), both processes go on collecting. */
#include "process/malloc_watch.h"
#include "process/usage.h"
#include "support/child.h"
#include "support/rig.h"
#include "support/suite.h"

#include <sched.h>

enum { LISTS = 64, LENGTH = 20 };

static struct array *lists;

static void replace_list(struct rig *r, size_t index)
{
    LXR_STORE(r->m, lists, items[index % LISTS], list_new(r, LENGTH));
}

static struct rig *open_with_lists(int scenario, const lxr_options *options)
{
    struct rig *r = rig_open(scenario, options);
    REQUIRE(lxr_roots_add(r->heap, &lists, 1));
    lists = array_new(r, LISTS);
    for (size_t i = 0; i < LISTS; i++)
        replace_list(r, i);
    rig_pause(r);
    malloc_watch_start();
    return r;
}

static void go_on_collecting(struct rig *r, void *unused)
{
    (void)unused;
    for (size_t i = 0; i < LISTS; i += 3)
        replace_list(r, i);
    struct array *watch = watch_new(r, nodes_new(r, 10));
    lxr_root_push(r->m, &watch);
    rig_pause(r);
    rig_reclaim(r);
    for (size_t i = 0; i < LISTS; i++)
        REQUIRE(list_is(__atomic_load_n(&lists->items[i], __ATOMIC_ACQUIRE), LENGTH));
    REQUIRE_THAT(watch_cleared(r, watch), ==, r->traits & RECLAIMS ? 10 : 0);
    lxr_root_pop(r->m, 1);
}

static void *require_success(void *child)
{
    child_require_success(*(pid_t *)child);
    return NULL;
}

/* Both sides of a fork call this. */
static void continue_after_fork(struct rig *r, pid_t child)
{
    REQUIRE(child != 0 || (rig_stats(r).mutators == 1 && rig_stats(r).running_mutators == 1));
    go_on_collecting(r, NULL);
    if (child == 0) {
        lxr_heap_destroy(r->heap);
        _exit(0);
    }
    lxr_blocking(r->m, require_success, &child);
}

START_TEST(both_processes_go_on_with_young_objects_and_logged_stores)
{
    struct rig *r = open_with_lists(_i, NULL);
    replace_list(r, 1);
    REQUIRE(!(r->traits & TRACING) || rig_stats(r).trace_state == LXR_TRACE_MARKING);
    continue_after_fork(r, fork());
    rig_close(r);
}
END_TEST

/* The marker needs milliseconds for the list, and the decrements as long once it is dropped. */
START_TEST(the_child_finishes_the_concurrent_work_that_the_fork_cut_short)
{
    struct rig *r = open_with_lists(rig_scenario("tracing"), NULL);
    struct node *list = list_new(r, 300000);
    lxr_root_push(r->m, &list);
    lxr_collect(r->m);
    rig_pause(r);
    REQUIRE_THAT(rig_stats(r).trace_state, ==, LXR_TRACE_MARKING);
    uint64_t full_pauses = rig_stats(r).full_pauses;
    pid_t child = fork();
    if (child == 0) {
        rig_reclaim(r);
        REQUIRE(list_is(list, 300000) && rig_stats(r).full_pauses == full_pauses);
    }
    continue_after_fork(r, child);

    uint64_t goal = rig_stats(r).mature_bytes - 299000 * sizeof *list;
    list = NULL;
    rig_pause(r);
    child = fork();
    rig_reclaim(r);
    REQUIRE_THAT(rig_stats(r).mature_bytes, <, goal);
    continue_after_fork(r, child);
    rig_close(r);
}
END_TEST

struct crowd {
    unsigned started;
    unsigned done;
};

static bool is_done(const struct crowd *crowd)
{
    return __atomic_load_n(&crowd->done, __ATOMIC_ACQUIRE);
}

static void keep_mutating(struct rig *r, void *crowd)
{
    rig_signal(&((struct crowd *)crowd)->started);
    for (size_t step = 0; !is_done(crowd); step++) {
        replace_list(r, step);
        struct node *node = node_new(r, 0);
        REQUIRE(lxr_pin(r->m, node));
        lxr_unpin(r->m, node);
        if (step % 64 == 63)
            rig_pause_once(r, LXR_TRACE);
        if (step % 16 == 15)
            rig_nap(r);
    }
}

static void keep_blocking(struct rig *r, void *arg)
{
    struct crowd *crowd = arg;
    struct node *local = node_new(r, 1);
    lxr_root_push(r->m, &local);
    rig_signal(&crowd->started);
    rig_await(r, &crowd->done, 1);
    REQUIRE(node_is(local, 1));
    lxr_root_pop(r->m, 1);
}

static void *fork_here(void *child)
{
    *(pid_t *)child = fork();
    return NULL;
}

static pid_t fork_attached(struct rig *r)
{
    (void)r;
    return fork();
}

static pid_t fork_while_blocking(struct rig *r)
{
    pid_t child = -1;
    lxr_blocking(r->m, fork_here, &child);
    return child;
}

static pid_t fork_detached(struct rig *r)
{
    lxr_detach(r->m);
    pid_t child = fork();
    r->m = lxr_attach(r->heap);
    return child;
}

START_TEST(a_thread_in_any_state_may_fork_while_others_run_and_block)
{
    static pid_t (*const ways[])(struct rig *) = {fork_attached, fork_while_blocking,
                                                  fork_detached};
    struct rig *r = open_with_lists(_i, NULL);
    struct crowd crowd = {0};
    struct rig_thread threads[3];
    for (size_t i = 0; i < 3; i++)
        rig_start(r, &threads[i], i ? keep_mutating : keep_blocking, &crowd);
    rig_await(r, &crowd.started, 3);
    for (size_t i = 0; i < 3; i++)
        continue_after_fork(r, ways[i](r));
    rig_signal(&crowd.done);
    for (size_t i = 0; i < 3; i++)
        rig_join(r, &threads[i]);
    rig_close(r);
}
END_TEST

static void collect_once(struct rig *r, void *unused)
{
    (void)unused;
    lxr_collect(r->m);
}

START_TEST(a_thread_may_fork_while_a_pause_waits_for_it)
{
    struct rig *r = open_with_lists(_i, NULL);
    lxr_safepoint(r->m);
    struct rig_thread thread;
    rig_start(r, &thread, collect_once, NULL);
    while (!__atomic_load_n(&r->m->poll, __ATOMIC_RELAXED))
        sched_yield();
    continue_after_fork(r, fork());
    rig_join(r, &thread);
    rig_close(r);
}
END_TEST

/* Neither thread forks while the other starts or ends: see malloc_watch.h. */
static void fork_repeatedly(struct rig *r, void *arg)
{
    struct crowd *pair = arg;
    rig_signal(&pair->started);
    rig_await(r, &pair->started, 2);
    for (int i = 0; i < 5; i++)
        continue_after_fork(r, fork());
    rig_signal(&pair->done);
    rig_await(r, &pair->done, 2);
}

START_TEST(two_threads_may_fork_at_once)
{
    struct rig *r = open_with_lists(rig_scenario("tracing"), NULL);
    struct crowd pair = {0};
    struct rig_thread thread;
    rig_start(r, &thread, fork_repeatedly, &pair);
    fork_repeatedly(r, &pair);
    rig_join(r, &thread);
    rig_close(r);
}
END_TEST

START_TEST(the_child_may_start_threads_and_fork_again_with_several_heaps)
{
    struct rig *other = rig_open(rig_scenario("copying"), NULL);
    struct node *list = list_new(other, 100);
    lxr_root_push(other->m, &list);
    struct rig *r = open_with_lists(rig_scenario("tracing"), NULL);
    pid_t child = fork();
    if (child == 0) {
        struct rig_thread thread;
        rig_start(r, &thread, go_on_collecting, NULL);
        rig_join(r, &thread);
        continue_after_fork(r, fork());
    }
    rig_reclaim(other);
    REQUIRE(list_is(list, 100));
    rig_close(other);
    continue_after_fork(r, child);
    rig_close(r);
}
END_TEST

/* The child leaves by exit(), which runs the destructors of lttng-ust. */
START_TEST(both_processes_go_on_and_exit_with_lttng_loaded)
{
    struct rig *r = open_with_lists(_i, &(lxr_options){.set = "collector.tracepoints=yes"});
    REQUIRE(mapping_count("liblttng-ust") > 0);
    pid_t child = fork();
    go_on_collecting(r, NULL);
    rig_close(r);
    if (child == 0) {
        rig_close(open_with_lists(_i, &(lxr_options){.set = "collector.tracepoints=yes"}));
        exit(0);
    }
    child_require_success(child);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("fork");
    rig_add(suite, both_processes_go_on_with_young_objects_and_logged_stores, ALWAYS);
    rig_add(suite, a_thread_in_any_state_may_fork_while_others_run_and_block, ALWAYS);
    rig_add(suite, a_thread_may_fork_while_a_pause_waits_for_it, ORDERLY);
    rig_add_once(suite, the_child_finishes_the_concurrent_work_that_the_fork_cut_short);
    rig_add_once(suite, two_threads_may_fork_at_once);
    rig_add_once(suite, the_child_may_start_threads_and_fork_again_with_several_heaps);
#ifdef WITH_LTTNG
    rig_add(suite, both_processes_go_on_and_exit_with_lttng_loaded, TRACING);
#else
    (void)both_processes_go_on_and_exit_with_lttng_loaded;
#endif
    return suite;
}
