/* A fork beside handlers that are older than the library's, and so run inside its own. */
#include "support/child.h"
#include "support/rig.h"
#include "support/suite.h"

#include <unistd.h>

enum { LENGTH = 20, FORKS = 6 };

static struct node *shared_list;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static unsigned holder_turns, forkers_done, finished;

static void lock(void)
{
    pthread_mutex_lock(&mutex);
}

static void unlock(void)
{
    pthread_mutex_unlock(&mutex);
}

static void *wait_for_lock(void *unused)
{
    lock();
    return unused;
}

/* Holds the lock long enough for a fork to begin, and then needs the heap and a pause. */
static void work_under_lock(struct rig *r, void *insists)
{
    while (!__atomic_load_n(&finished, __ATOMIC_ACQUIRE)) {
        lxr_blocking(r->m, wait_for_lock, NULL);
        rig_signal(&holder_turns);
        usleep(1000);
        shared_list = list_new(r, LENGTH);
        rig_order_pause(r);
        rig_churn(r, 64 * KIB);
        if (insists)
            lxr_collect(r->m);
        unlock();
        for (int i = 0; i < 5; i++)
            rig_nap(r);
    }
}

static void *fork_here(void *child)
{
    *(pid_t *)child = fork();
    return NULL;
}

static void *require_success(void *child)
{
    child_require_success(*(pid_t *)child);
    return NULL;
}

static void finish_fork(struct rig *r, pid_t child)
{
    if (child) {
        lxr_blocking(r->m, require_success, &child);
        return;
    }
    rig_reclaim(r);
    _exit(!list_is(shared_list, LENGTH) || rig_stats(r).mutators != 1);
}

enum state { DETACHED, BLOCKED, ATTACHED };

static void fork_repeatedly(struct rig *r, void *arg)
{
    enum state state = *(const enum state *)arg;
    for (int i = 0; i < FORKS; i++) {
        pid_t child = -1;
        rig_await(r, &holder_turns, __atomic_load_n(&holder_turns, __ATOMIC_ACQUIRE) + 1);
        if (state == DETACHED)
            lxr_detach(r->m);
        if (state == BLOCKED)
            lxr_blocking(r->m, fork_here, &child);
        else
            child = fork();
        if (state == DETACHED)
            r->m = lxr_attach(r->heap);
        finish_fork(r, child);
    }
    rig_signal(&forkers_done);
    rig_await(r, &finished, 1);
}

static struct rig *open_with_list(const char *scenario)
{
    struct rig *r = rig_open(rig_scenario(scenario), NULL);
    REQUIRE(lxr_roots_add(r->heap, &shared_list, 1));
    shared_list = list_new(r, LENGTH);
    return r;
}

/* No pause can run while an attached thread is in its fork, so the holder does not insist then. */
START_TEST(a_handler_may_wait_for_a_thread_that_uses_the_heap)
{
    enum state state = (enum state)(_i % 3);
    unsigned forker_count = 1 + (unsigned)_i / 3;
    REQUIRE(pthread_atfork(lock, unlock, unlock) == 0);
    struct rig *r = open_with_list("debug");
    struct rig_thread threads[3];
    rig_start(r, &threads[0], work_under_lock, state == ATTACHED ? NULL : r);
    for (unsigned i = 1; i <= forker_count; i++)
        rig_start(r, &threads[i], fork_repeatedly, &state);
    rig_await(r, &forkers_done, forker_count);
    rig_signal(&finished);
    for (unsigned i = 0; i <= forker_count; i++)
        rig_join(r, &threads[i]);
    rig_close(r);
}
END_TEST

static struct rig *handlers_rig;
static unsigned handlers_run;

static void use_heap(void)
{
    shared_list = list_new(handlers_rig, LENGTH);
    lxr_collect(handlers_rig->m);
    rig_pause_once(handlers_rig, LXR_TRACE);
    handlers_run++;
}

static void keep_allocating(struct rig *r, void *started)
{
    rig_signal(started);
    while (!__atomic_load_n(&finished, __ATOMIC_ACQUIRE)) {
        REQUIRE(list_is(list_new(r, LENGTH), LENGTH));
        rig_nap(r);
    }
}

START_TEST(older_and_newer_handlers_may_use_the_heap_themselves)
{
    REQUIRE(pthread_atfork(use_heap, use_heap, use_heap) == 0);
    struct rig *r = handlers_rig = open_with_list(_i ? "tracing" : "debug");
    REQUIRE(pthread_atfork(use_heap, use_heap, use_heap) == 0);
    unsigned started = 0;
    struct rig_thread thread;
    rig_start(r, &thread, keep_allocating, &started);
    rig_await(r, &started, 1);
    for (unsigned i = 1; i <= FORKS; i++) {
        pid_t child = fork();
        REQUIRE(handlers_run == 4 * i);
        finish_fork(r, child);
    }
    rig_signal(&finished);
    rig_join(r, &thread);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("fork_handlers");
    TCase *cases = tcase_create("fork_handlers");
    tcase_add_loop_test(cases, a_handler_may_wait_for_a_thread_that_uses_the_heap, 0, 6);
    tcase_add_loop_test(cases, older_and_newer_handlers_may_use_the_heap_themselves, 0, 2);
    suite_add_tcase(suite, cases);
    return suite;
}
