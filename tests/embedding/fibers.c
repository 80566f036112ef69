/* Registered stacks, switched with swapcontext. */
#include "support/rig.h"
#include "support/sanitizers.h"
#include "support/stacks.h"
#include "support/suite.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>

#define STACK_BYTES (512 * KIB)

/* A stack that can be left and resumed: a fiber's, or a thread's own. */
struct context {
    ucontext_t registers;
    lxr_stack *stack;
    const void *lowest;
    size_t bytes;
    void *sanitizer_state;
    struct context *peer; /* the last to switch to it */
};

struct fiber {
    struct context context;
    void (*body)(struct fiber *self);
    struct rig *r; /* of the thread that runs it now */
    void *data;
    bool done;
};

/* Sanitizers must be told of every switch; AddressSanitizer gives each fiber a fake stack. */
static void announce_departure(struct context *from, const struct context *to)
{
#if WITH_ASAN
    __sanitizer_start_switch_fiber(&from->sanitizer_state, to->lowest, to->bytes);
#elif WITH_TSAN
    from->sanitizer_state = __tsan_get_current_fiber();
    __tsan_switch_to_fiber(to->sanitizer_state ? to->sanitizer_state : __tsan_create_fiber(0), 0);
#endif
    (void)from;
    (void)to;
}

static void announce_arrival(struct context *at)
{
#if WITH_ASAN
    __sanitizer_finish_switch_fiber(at->sanitizer_state, &at->peer->lowest, &at->peer->bytes);
#endif
    (void)at;
}

static void swap_with_peer(void *arg)
{
    struct context *from = arg;
    struct context *to = from->peer;
    to->peer = from;
    announce_departure(from, to);
    swapcontext(&from->registers, &to->registers);
    announce_arrival(from);
}

static void yield(struct fiber *self)
{
    lxr_stack_switch(self->r->m, self->context.stack, swap_with_peer, &self->context);
}

static _Thread_local struct fiber *resuming;

static void resume(struct rig *r, struct fiber *fiber)
{
    struct context *own = calloc(1, sizeof *own); /* off the stack, where it would be scanned */
    own->peer = &fiber->context;
    fiber->r = r;
    resuming = fiber;
    lxr_stack_switch(r->m, NULL, swap_with_peer, own);
    free(own);
}

static void fiber_main(void)
{
    struct fiber *self = resuming;
    announce_arrival(&self->context);
    self->body(self);
    self->done = true;
    yield(self);
}

static struct fiber *fiber_new(struct rig *r, void (*body)(struct fiber *), void *data)
{
    struct fiber *fiber = calloc(1, sizeof *fiber);
    void *lowest =
        mmap(NULL, STACK_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(fiber && lowest != MAP_FAILED);
    *fiber = (struct fiber){{.lowest = lowest, .bytes = STACK_BYTES}, body, .data = data};
    fiber->context.stack = lxr_stack_add(r->heap, lowest, STACK_BYTES);
    REQUIRE(fiber->context.stack);
    getcontext(&fiber->context.registers);
    fiber->context.registers.uc_stack = (stack_t){.ss_sp = lowest, .ss_size = STACK_BYTES};
    makecontext(&fiber->context.registers, fiber_main, 0);
    return fiber;
}

/* The memory becomes unreadable, so that any later scan of it faults. */
static void fiber_free(struct rig *r, struct fiber *fiber)
{
    lxr_stack_remove(r->heap, fiber->context.stack);
    REQUIRE(mprotect((void *)fiber->context.lowest, STACK_BYTES, PROT_NONE) == 0);
    free(fiber);
}

static struct rig *open_conservative(int scenario)
{
    return rig_open(scenario, &(lxr_options){.conservative_stacks = true});
}

enum { FIBERS = 4, TURNS = 4, HELD = 50 };

/* Holds lists in a variable and in an array across each turn, and collects in one turn. */
static void hold_lists(struct fiber *self)
{
    struct node *in_array[TURNS];
    for (size_t turn = 0; turn < TURNS; turn++) {
        struct node *in_variable = list_new(self->r, 20);
        in_array[turn] = list_new(self->r, 10 + turn);
        HOLD_IN_MEMORY(in_array);
        scrub_stack();
        if (turn == (uintptr_t)self->data)
            rig_reclaim(self->r);
        yield(self);
        REQUIRE(list_is(in_variable, 20));
        for (size_t i = 0; i <= turn; i++)
            REQUIRE(list_is(in_array[i], 10 + i));
    }
}

START_TEST(running_waiting_and_unstarted_stacks_all_keep_their_objects)
{
    struct rig *r = open_conservative(_i);
    struct node *own_variable = list_new(r, 30);
    struct node *own_array[] = {list_new(r, 31)};
    HOLD_IN_MEMORY(own_array);
    struct fiber *fibers[FIBERS];
    for (uintptr_t i = 0; i < FIBERS; i++)
        fibers[i] = fiber_new(r, hold_lists, (void *)i);
    for (int turn = 0; turn <= TURNS; turn++) {
        for (size_t i = 0; i < FIBERS; i++)
            resume(r, fibers[i]);
        rig_pause(r);
    }
    HOLD_IN_MEMORY(own_array);
    REQUIRE(list_is(own_variable, 30) && list_is(own_array[0], 31));
    for (size_t i = 0; i < FIBERS; i++) {
        REQUIRE(fibers[i]->done);
        fiber_free(r, fibers[i]);
    }
    rig_reclaim(r);
    rig_close(r);
}
END_TEST

static OWN_FRAME void hold_watched_nodes(struct fiber *self)
{
    struct array **watch = self->data;
    void *held[HELD];
    for (size_t i = 0; i < HELD; i++) {
        held[i] = node_new(self->r, i);
        LXR_STORE(self->r->m, *watch, items[i], lxr_weak_new(self->r->m, held[i]));
    }
    HOLD_IN_MEMORY(held);
    yield(self);
    HOLD_IN_MEMORY(held);
}

START_TEST(a_removed_stack_keeps_nothing)
{
    struct rig *r = open_conservative(_i);
    struct array *watch = array_new(r, HELD);
    struct fiber *fiber = fiber_new(r, hold_watched_nodes, &watch);
    resume(r, fiber);
    rig_reclaim(r);
    REQUIRE_THAT(watch_cleared(r, watch), ==, 0);
    fiber_free(r, fiber);
    scrub_stack();
    rig_reclaim(r);
    REQUIRE_THAT(watch_cleared(r, watch), >=, HELD - STALE_WORDS);
    rig_close(r);
}
END_TEST

struct relay {
    struct fiber *fibers[2];
    unsigned started;
    unsigned turns_taken;
};

/* The two threads run the two fibers at the same time, and trade them after each turn. */
static void trade_fibers(struct rig *r, void *arg)
{
    struct relay *relay = arg;
    unsigned self = __atomic_fetch_add(&relay->started, 1, __ATOMIC_RELAXED);
    struct node *own = list_new(r, 30);
    for (unsigned turn = 0; turn <= TURNS; turn++) {
        resume(r, relay->fibers[(self + turn) % 2]);
        rig_signal(&relay->turns_taken);
        rig_pause(r);
        rig_await(r, &relay->turns_taken, 2 * (turn + 1));
    }
    REQUIRE(list_is(own, 30));
}

START_TEST(fibers_migrate_between_threads)
{
    struct rig *r = open_conservative(_i);
    struct relay relay = {
        .fibers = {fiber_new(r, hold_lists, (void *)1), fiber_new(r, hold_lists, (void *)2)}};
    struct rig_thread thread;
    rig_start(r, &thread, trade_fibers, &relay);
    trade_fibers(r, &relay);
    rig_join(r, &thread);
    for (size_t i = 0; i < 2; i++) {
        REQUIRE(relay.fibers[i]->done);
        fiber_free(r, relay.fibers[i]);
    }
    rig_close(r);
}
END_TEST

static void resume_once(struct rig *r, void *fiber)
{
    resume(r, fiber);
}

START_TEST(a_fiber_outlives_the_threads_that_ran_it)
{
    struct rig *r = open_conservative(_i);
    struct fiber *fiber = fiber_new(r, hold_lists, (void *)1);
    while (!fiber->done) {
        struct rig_thread thread;
        rig_start(r, &thread, resume_once, fiber);
        rig_join(r, &thread);
        rig_pause(r);
    }
    fiber_free(r, fiber);
    rig_close(r);
}
END_TEST

static void block_on_fiber(struct fiber *self)
{
    unsigned *stage = self->data;
    struct node *list = list_new(self->r, 20);
    scrub_stack();
    rig_signal(stage);
    rig_await(self->r, stage, 2);
    REQUIRE(list_is(list, 20));
}

static void resume_with_a_list(struct rig *r, void *fiber)
{
    struct node *own = list_new(r, 30);
    resume(r, fiber);
    REQUIRE(list_is(own, 30));
}

START_TEST(a_thread_may_block_while_on_a_fiber)
{
    struct rig *r = open_conservative(_i);
    unsigned stage = 0;
    struct fiber *fiber = fiber_new(r, block_on_fiber, &stage);
    struct rig_thread thread;
    rig_start(r, &thread, resume_with_a_list, fiber);
    rig_await(r, &stage, 1);
    rig_reclaim(r);
    rig_signal(&stage);
    rig_join(r, &thread);
    REQUIRE(fiber->done);
    fiber_free(r, fiber);
    rig_close(r);
}
END_TEST

/* Its mailbox is on its stack, where another may put a list. */
static void await_mail(struct fiber *self)
{
    struct node *own = list_new(self->r, 20);
    struct node *volatile mailbox = NULL;
    self->data = (void *)&mailbox;
    for (int turn = 0; turn < 2; turn++) {
        yield(self);
        REQUIRE(list_is(own, 20U + turn) && list_is(mailbox, 7));
        own = list_new(self->r, 21);
    }
    self->data = NULL;
}

static __attribute__((noinline)) void post(struct rig *r, struct fiber *fiber)
{
    struct node *letter = list_new(r, 7);
    lxr_stack_thaw(r->heap, fiber->context.stack);
    *(struct node *volatile *)fiber->data = letter;
    lxr_stack_freeze(r->heap, fiber->context.stack);
}

START_TEST(a_frozen_stack_keeps_its_objects_through_turns_and_thaws)
{
    struct rig *r = open_conservative(_i);
    struct fiber *fibers[FIBERS];
    for (size_t i = 0; i < FIBERS; i++) {
        fibers[i] = fiber_new(r, await_mail, NULL);
        lxr_stack_freeze(r->heap, fibers[i]->context.stack);
    }
    for (int turn = 0; turn < 4; turn++) {
        for (size_t i = 0; i < FIBERS; i++)
            (turn == 1 ? post : resume)(r, fibers[i]);
        scrub_stack();
        rig_pause(r);
        rig_pause(r);
        rig_reclaim(r);
    }
    for (size_t i = 0; i < FIBERS; i++) {
        REQUIRE(fibers[i]->done);
        fiber_free(r, fibers[i]);
    }
    rig_close(r);
}
END_TEST

/* A read of the stack would fault. */
START_TEST(a_pause_does_not_read_a_frozen_stack_that_waits)
{
    struct rig *r = open_conservative(rig_scenario("lxr"));
    struct fiber *fiber = fiber_new(r, await_mail, NULL);
    lxr_stack_freeze(r->heap, fiber->context.stack);
    resume(r, fiber);
    rig_pause(r);
    rig_pause(r);
    REQUIRE(mprotect((void *)fiber->context.lowest, STACK_BYTES, PROT_NONE) == 0);
    rig_reclaim(r);
    uint64_t kept_bytes = rig_stats(r).mature_bytes;
    fiber_free(r, fiber);
    rig_reclaim(r);
    REQUIRE_THAT(kept_bytes - rig_stats(r).mature_bytes, >=, 20 * sizeof(struct node));
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("fibers");
    rig_add(suite, running_waiting_and_unstarted_stacks_all_keep_their_objects, ALWAYS);
    rig_add(suite, a_removed_stack_keeps_nothing, RECLAIMS);
    rig_add(suite, fibers_migrate_between_threads, ALWAYS);
    rig_add(suite, a_fiber_outlives_the_threads_that_ran_it, RECLAIMS);
    rig_add(suite, a_thread_may_block_while_on_a_fiber, RECLAIMS);
    rig_add(suite, a_frozen_stack_keeps_its_objects_through_turns_and_thaws, RECLAIMS);
    rig_add_once(suite, a_pause_does_not_read_a_frozen_stack_that_waits);
    return suite;
}
