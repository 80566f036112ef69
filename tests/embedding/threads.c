/* Safepoints, blocking, attaching, and the calls that any thread may make. */
#include "support/rig.h"
#include "support/suite.h"

#include <errno.h>
#include <sched.h>
#include <string.h>

static void *fail_with_errno(void *arg)
{
    errno = EDOM;
    return (char *)arg + 1;
}

struct sleeper {
    unsigned stage;
    void (*wait)(struct rig *r, struct sleeper *sleeper);
};

static void *sleep_until_woken(void *arg)
{
    struct sleeper *sleeper = arg;
    rig_signal(&sleeper->stage);
    while (__atomic_load_n(&sleeper->stage, __ATOMIC_ACQUIRE) < 2)
        sched_yield();
    return NULL;
}

static void wait_blocked(struct rig *r, struct sleeper *sleeper)
{
    lxr_blocking(r->m, sleep_until_woken, sleeper);
}

static void wait_polling(struct rig *r, struct sleeper *sleeper)
{
    rig_signal(&sleeper->stage);
    while (__atomic_load_n(&sleeper->stage, __ATOMIC_ACQUIRE) < 2) {
        lxr_safepoint(r->m);
        sched_yield();
    }
}

/* Waits with a young object in a root, and another known only to its barrier's log. */
static void hold_while_waiting(struct rig *r, void *arg)
{
    struct sleeper *sleeper = arg;
    struct node *mature = node_new(r, 1);
    lxr_root_push(r->m, &mature);
    rig_pause(r);
    LXR_STORE(r->m, mature, next, list_new(r, 10));
    struct node *young = list_new(r, 20);
    lxr_root_push(r->m, &young);
    sleeper->wait(r, sleeper);
    REQUIRE(node_is(mature, 1) && list_is(mature->next, 10) && list_is(young, 20));
    lxr_root_pop(r->m, 2);
}

static void collect_around(struct rig *r, struct sleeper sleeper, uint64_t running)
{
    struct rig_thread thread;
    rig_start(r, &thread, hold_while_waiting, &sleeper);
    rig_await(r, &sleeper.stage, 1);
    REQUIRE_THAT(rig_stats(r).mutators, ==, 2);
    REQUIRE_THAT(rig_stats(r).running_mutators, ==, running);
    rig_pause(r);
    rig_reclaim(r);
    rig_signal(&sleeper.stage);
    rig_join(r, &thread);
    REQUIRE_THAT(rig_stats(r).mutators, ==, 1);
}

START_TEST(collections_run_while_a_thread_blocks_or_polls)
{
    struct rig *r = rig_open(_i, NULL);
    collect_around(r, (struct sleeper){.wait = wait_blocked}, 1);
    collect_around(r, (struct sleeper){.wait = wait_polling}, 2);
    rig_close(r);
}
END_TEST

static void keep_pausing(struct rig *r, void *done)
{
    for (int i = 0; i < 20; i++)
        rig_pause(r);
    rig_signal(done);
}

START_TEST(blocking_passes_on_the_result_and_errno_even_if_it_waits_for_a_pause)
{
    struct rig *r = rig_open(_i, NULL);
    unsigned done = 0;
    struct rig_thread thread;
    rig_start(r, &thread, keep_pausing, &done);
    do {
        sched_yield();
        errno = 0;
        REQUIRE(lxr_blocking(r->m, fail_with_errno, r) == (char *)r + 1 && errno == EDOM);
    } while (!__atomic_load_n(&done, __ATOMIC_ACQUIRE));
    rig_join(r, &thread);
    rig_close(r);
}
END_TEST

static void collect_once(struct rig *r, void *unused)
{
    (void)unused;
    lxr_collect(r->m);
}

static void visit_nothing(lxr_visitor *visitor, void *data)
{
    lxr_visit(visitor, data, 0);
}

static void call_all_but_safepoints(struct rig *r, struct array *array, const lxr_weak *weak)
{
    void *word = array;
    for (size_t i = 0; i < array->length; i++)
        LXR_STORE(r->m, array, items[i], array);
    lxr_fill(r->m, array, array->items, NULL, 100);
    lxr_copy(r->m, array, array->items, &array->items[100], 100);
    lxr_exchange(r->m, array, array->items, array);
    REQUIRE(lxr_compare_exchange(r->m, array, array->items, &word, NULL));
    for (int i = 0; i < 5000; i++)
        lxr_root_push(r->m, &word);
    lxr_root_pop(r->m, 5000);
    REQUIRE(lxr_pin(r->m, array));
    lxr_unpin(r->m, array);
    lxr_hash(r->m, array);
    REQUIRE(lxr_weak_get(r->m, weak) == array);
    REQUIRE(lxr_finalizer_add(r->m, array) && !lxr_finalizer_take(r->m));
    lxr_external_bytes(r->m, 1024 * MIB);
    REQUIRE(lxr_type_define(r->heap, &(lxr_layout){.name = "late"}));
    REQUIRE(lxr_roots_add(r->heap, &word, 1) && lxr_roots_remove(r->heap, &word));
    REQUIRE(lxr_root_callback_add(r->heap, visit_nothing, NULL));
    REQUIRE(lxr_root_callback_remove(r->heap, visit_nothing, NULL));
    REQUIRE(lxr_reconfigure(r->heap, NULL, NULL, NULL));
    lxr_pause_quantile_ns(r->heap, 0.5);
}

START_TEST(calls_that_are_no_safepoints_neither_join_nor_wait_for_a_pending_pause)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *array = array_new(r, 20000);
    lxr_root_push(r->m, &array);
    lxr_weak *weak = lxr_weak_new(r->m, array);
    lxr_root_push(r->m, &weak);
    lxr_collect(r->m);
    lxr_safepoint(r->m);
    uint64_t epoch = rig_stats(r).epoch;

    struct rig_thread thread;
    rig_start(r, &thread, collect_once, NULL);
    while (!__atomic_load_n(&r->m->poll, __ATOMIC_RELAXED))
        sched_yield();
    call_all_but_safepoints(r, array, weak);
    REQUIRE_THAT(rig_stats(r).epoch, ==, epoch);
    rig_join(r, &thread);
    REQUIRE_THAT(rig_stats(r).epoch, >, epoch);
    rig_close(r);
}
END_TEST

struct outsider {
    struct rig rig;
    unsigned done;
};

static void *call_without_attaching(void *arg)
{
    struct outsider *outsider = arg;
    lxr_heap *heap = outsider->rig.heap;
    for (int i = 0; !__atomic_load_n(&outsider->done, __ATOMIC_ACQUIRE); i++) {
        void *words[4] = {0};
        REQUIRE(i > 1000 || lxr_type_define(heap, &(lxr_layout){.name = "late", .refs_from = 8}));
        REQUIRE(lxr_roots_add(heap, words, 4) && lxr_root_callback_add(heap, visit_nothing, words));
        REQUIRE(rig_stats(&outsider->rig).mutators == 1);
        lxr_pause_quantile_ns(heap, 0.99);
        sched_yield();
        REQUIRE(lxr_roots_remove(heap, words));
        REQUIRE(lxr_root_callback_remove(heap, visit_nothing, words));
        memset(words, 0xFF, sizeof words); /* a race, if a pause still had them */
    }
    return NULL;
}

START_TEST(an_unattached_thread_may_make_its_calls_during_pauses)
{
    struct rig *r = rig_open(_i, NULL);
    struct node *list = list_new(r, 1000);
    lxr_root_push(r->m, &list);
    struct outsider outsider = {.rig = *r};
    struct rig_thread thread;
    REQUIRE(pthread_create(&thread.id, NULL, call_without_attaching, &outsider) == 0);
    keep_pausing(r, &outsider.done);
    rig_join(r, &thread);
    REQUIRE(list_is(list, 1000));
    rig_close(r);
}
END_TEST

enum { THREADS = 3, VISITS = 30 };

struct guestbook {
    struct array *lists;
    unsigned started;
};

/* Every visit ends with a store that no pause has seen yet. */
static void come_and_go(struct rig *r, void *arg)
{
    struct guestbook *book = arg;
    unsigned self = __atomic_fetch_add(&book->started, 1, __ATOMIC_RELAXED);
    for (uint64_t id = 0; id < VISITS; id++) {
        if (id % 8 == self)
            rig_pause(r);
        struct node *node = node_new(r, id);
        node->next = book->lists->items[self];
        LXR_STORE(r->m, book->lists, items[self], node);
        lxr_detach(r->m);
        sched_yield();
        r->m = lxr_attach(r->heap);
        REQUIRE(r->m);
    }
}

START_TEST(threads_attach_and_detach_between_and_during_pauses)
{
    struct rig *r = rig_open(_i, NULL);
    struct guestbook book = {.lists = array_new(r, THREADS)};
    lxr_root_push(r->m, &book.lists);
    struct rig_thread threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        rig_start(r, &threads[i], come_and_go, &book);
    for (int i = 0; i < THREADS; i++)
        rig_join(r, &threads[i]);
    rig_reclaim(r);
    for (int i = 0; i < THREADS; i++)
        REQUIRE(list_is(book.lists->items[i], VISITS));
    rig_close(r);
}
END_TEST

static void *close_rig(void *r)
{
    rig_close(r);
    return r;
}

START_TEST(any_thread_may_destroy_a_heap_that_all_have_left)
{
    struct rig *r = rig_open(_i, NULL);
    REQUIRE(lxr_pin(r->m, list_new(r, 1000)) && lxr_finalizer_add(r->m, node_new(r, 0)));
    rig_pause(r);
    lxr_detach(r->m);
    pthread_t thread;
    void *closed = NULL;
    REQUIRE(pthread_create(&thread, NULL, close_rig, r) == 0);
    REQUIRE(pthread_join(thread, &closed) == 0 && closed);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("threads");
    rig_add(suite, collections_run_while_a_thread_blocks_or_polls, ALWAYS);
    rig_add(suite, blocking_passes_on_the_result_and_errno_even_if_it_waits_for_a_pause, ALWAYS);
    rig_add(suite, calls_that_are_no_safepoints_neither_join_nor_wait_for_a_pending_pause, ORDERLY);
    rig_add(suite, an_unattached_thread_may_make_its_calls_during_pauses, ALWAYS);
    rig_add(suite, threads_attach_and_detach_between_and_during_pauses, ALWAYS);
    rig_add(suite, any_thread_may_destroy_a_heap_that_all_have_left, ALWAYS);
    return suite;
}
