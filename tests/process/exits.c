/* Threads that end without detaching hang nothing and lose nothing. */
#include "support/rig.h"
#include "support/sanitizers.h"
#include "support/suite.h"

#include <sched.h>
#include <unistd.h>

struct leaver {
    void (*leave)(struct rig *r, struct leaver *self);
    struct rig rig;
    struct array *shared;
    unsigned cancel_me;
};

static void by_returning(struct rig *r, struct leaver *self)
{
    (void)r;
    (void)self;
}

static void by_exiting(struct rig *r, struct leaver *self)
{
    (void)r;
    pthread_exit(self);
}

static void *exit_thread(void *arg)
{
    pthread_exit(arg);
}

static void by_exiting_while_blocking(struct rig *r, struct leaver *self)
{
    lxr_blocking(r->m, exit_thread, self);
}

static void *wait_for_cancellation(void *arg)
{
    struct leaver *self = arg;
    rig_signal(&self->cancel_me);
    for (;;) {
        /* ThreadSanitizer stops following a thread that is cancelled inside a waiting call. */
        WITH_TSAN ? sched_yield() : pause();
        pthread_testcancel();
    }
    return NULL;
}

static void by_cancellation_while_blocking(struct rig *r, struct leaver *self)
{
    lxr_blocking(r->m, wait_for_cancellation, self);
}

static void by_cancellation_while_running(struct rig *r, struct leaver *self)
{
    rig_signal(&self->cancel_me);
    for (;;) {
        lxr_safepoint(r->m);
        sched_yield();
        pthread_testcancel();
    }
}

static void cancel_self_later(lxr_visitor *visitor, void *thread)
{
    (void)visitor;
    pthread_cancel(*(pthread_t *)thread);
}

/* Whatever the library does in a pause, such as waiting or writing, must not act on the request. */
static void by_cancellation_within_its_own_pause(struct rig *r, struct leaver *self)
{
    (void)self;
    pthread_t thread = pthread_self();
    REQUIRE(lxr_root_callback_add(r->heap, cancel_self_later, &thread));
    lxr_collect(r->m);
    REQUIRE(lxr_root_callback_remove(r->heap, cancel_self_later, &thread));
    rig_pause_once(r, LXR_CONTINUE);
    pthread_testcancel();
}

static void by_cancellation_within_another_s_pause(struct rig *r, struct leaver *self)
{
    uint64_t epoch = rig_stats(r).epoch;
    pthread_cancel(pthread_self());
    rig_signal(&self->cancel_me);
    while (rig_stats(r).epoch == epoch) {
        lxr_safepoint(r->m);
        sched_yield();
    }
    pthread_testcancel();
}

/* Leaves behind a logged store, a young list, a new finalizer, a pin and a pushed root. */
static void *work_and_leave(void *arg)
{
    struct leaver *self = arg;
    struct rig *r = &self->rig;
    r->m = lxr_attach(r->heap);
    struct node *local = node_new(r, 1);
    lxr_root_push(r->m, &local);
    REQUIRE(lxr_finalizer_add(r->m, local));
    LXR_STORE(r->m, self->shared, items[0], list_new(r, 100));
    struct node *pinned = node_new(r, 2);
    REQUIRE(lxr_pin(r->m, pinned));
    LXR_STORE(r->m, self->shared, items[1], lxr_weak_new(r->m, pinned));
    self->leave(r, self);
    return NULL;
}

static void survive(struct rig *r, void (*leave)(struct rig *, struct leaver *), bool cancel)
{
    struct leaver leaver = {leave, *r, array_new(r, 2), 0};
    lxr_root_push(r->m, &leaver.shared);
    rig_pause(r);
    struct rig_thread thread;
    REQUIRE(pthread_create(&thread.id, NULL, work_and_leave, &leaver) == 0);
    if (cancel) {
        rig_await(r, &leaver.cancel_me, 1);
        if (leave != by_cancellation_within_another_s_pause)
            pthread_cancel(thread.id);
        rig_pause(r);
    }
    void *result = rig_join(r, &thread);
    REQUIRE((result == PTHREAD_CANCELED) ==
            (cancel || leave == by_cancellation_within_its_own_pause));
    REQUIRE(rig_stats(r).mutators == 1 && rig_stats(r).running_mutators == 1);

    rig_reclaim(r);
    REQUIRE(list_is(leaver.shared->items[0], 100));
    REQUIRE(node_is(lxr_weak_get(r->m, leaver.shared->items[1]), 2));
    REQUIRE(!(r->traits & RECLAIMS) || node_is(lxr_finalizer_take(r->m), 1));
    lxr_root_pop(r->m, 1);
}

START_TEST(a_thread_may_return_or_exit_while_attached)
{
    struct rig *r = rig_open(_i, NULL);
    survive(r, by_returning, false);
    survive(r, by_exiting, false);
    survive(r, by_exiting_while_blocking, false);
    rig_close(r);
}
END_TEST

START_TEST(a_thread_may_be_cancelled_while_attached)
{
    struct rig *r = rig_open(_i, NULL);
    survive(r, by_cancellation_while_blocking, true);
    survive(r, by_cancellation_while_running, true);
    survive(r, by_cancellation_within_its_own_pause, false);
    survive(r, by_cancellation_within_another_s_pause, true);
    rig_close(r);
}
END_TEST

struct lingerer {
    struct rig rig;
    pthread_key_t key;
    unsigned stage;
};

/* Runs after the thread's frames are gone, and overwrites them, but before it is detached. */
static void linger(void *arg)
{
    struct lingerer *self = arg;
    volatile uint64_t frame[512];
    for (size_t i = 0; i < 512; i++)
        frame[i] = i;
    rig_signal(&self->stage);
    while (!__atomic_load_n(&self->rig.m->poll, __ATOMIC_RELAXED))
        sched_yield();
    usleep(5000); /* the pause that has been asked for may do its worst */
    for (size_t i = 0; i < 512; i++)
        REQUIRE(frame[i] == i);
}

static void *exit_while_blocking_with_a_root(void *arg)
{
    struct lingerer *self = arg;
    self->rig.m = lxr_attach(self->rig.heap);
    struct node *local = node_new(&self->rig, 1);
    lxr_root_push(self->rig.m, &local);
    pthread_setspecific(self->key, self);
    return lxr_blocking(self->rig.m, exit_thread, NULL);
}

START_TEST(a_pause_does_not_touch_the_dead_frames_of_an_exiting_thread)
{
    struct lingerer lingerer = {.stage = 0};
    REQUIRE(pthread_key_create(&lingerer.key, linger) == 0);
    struct rig *r = rig_open(rig_scenario("debug"), NULL);
    lingerer.rig = *r;
    struct rig_thread thread;
    REQUIRE(pthread_create(&thread.id, NULL, exit_while_blocking_with_a_root, &lingerer) == 0);
    rig_await(r, &lingerer.stage, 1);
    lxr_collect(r->m);
    rig_join(r, &thread);
    rig_close(r);
}
END_TEST

static void *attach_to_both(void *arg)
{
    struct rig **rigs = arg;
    REQUIRE(lxr_attach(rigs[0]->heap) && lxr_attach(rigs[1]->heap));
    return NULL;
}

START_TEST(a_thread_that_exits_leaves_every_heap)
{
    struct rig *rigs[] = {rig_open(rig_scenario("lxr"), NULL),
                          rig_open(rig_scenario("immix"), NULL)};
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, attach_to_both, rigs) == 0);
    REQUIRE(pthread_join(thread, NULL) == 0);
    for (size_t i = 0; i < 2; i++) {
        REQUIRE_THAT(rig_stats(rigs[i]).mutators, ==, 1);
        rig_reclaim(rigs[i]);
        rig_close(rigs[i]);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("exits");
    rig_add(suite, a_thread_may_return_or_exit_while_attached, ALWAYS);
    rig_add(suite, a_thread_may_be_cancelled_while_attached, ALWAYS);
    rig_add_once(suite, a_pause_does_not_touch_the_dead_frames_of_an_exiting_thread);
    rig_add_once(suite, a_thread_that_exits_leaves_every_heap);
    return suite;
}
