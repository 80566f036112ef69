/* lxr_blocking, and the ways out of it: a callback, an exception and a longjmp. This file is
 * compiled with -fexceptions, so that its cleanups also run when a frame is unwound. */
#include "kit/fail.h"
#include "mutator/mutator.h"

#include <errno.h>
#include <string.h>

/* Aborts unless the calling thread attached the mutator, which may be blocked. */
static struct mutator *attached(lxr_mutator *fast, const char *function)
{
    struct mutator *m = (struct mutator *)fast;
    if (m && pthread_equal(m->thread, pthread_self()) && LOAD(&m->state) == MUTATOR_BLOCKED &&
        !m->suspended_by)
        return m;
    return owned(fast, function);
}

static void prepare_to_block(struct mutator *m)
{
    mutator_report_before_leaving(m);
    if (policy_wants_pause(m->heap))
        mutator_safepoint(m);
}

/* Between a longjmp and lxr_restore, pauses still take the thread for blocked, while the frames
 * that pushed its latest roots are being overwritten. So those roots are only read, and pin. */
static void block(struct mutator *m)
{
    m->may_unwind = true;
    world_suspend_others(m);
    world_block(m);
}

void mutator_unblock(void *mutator)
{
    struct mutator *m = mutator;
    int saved = errno;
    world_park(m);
    world_resume_others(m);
    m->may_unwind = false;
    review_note_running(m->heap);
    errno = saved;
}

struct call {
    struct mutator *m;
    void *(*fn)(void *);
    void *value; /* its argument, and then its result */
    struct saved_stack blocked_at;
};

static void end_blocking(struct call *const *call)
{
    mutator_unblock((*call)->m);
}

static void call_blocked(void *argument)
{
    struct call *call __attribute__((cleanup(end_blocking))) = argument;
    void *value = call->value;
    block(call->m);
    call->value = call->fn(value);
}

void *lxr_blocking(lxr_mutator *fast, void *(*fn)(void *), void *arg)
{
    struct call call = {.m = OWNED(fast), .fn = fn, .value = arg};
    prepare_to_block(call.m);
    with_stack_saved(&call.m->stack, call_blocked, &call);
    return call.value;
}

/* The frames below `blocked_at` are foreign code's, and hold no references. */
static void block_again(struct mutator *m, struct saved_stack blocked_at)
{
    int saved = errno;
    prepare_to_block(m);
    mutator_save_stack(m, blocked_at);
    block(m);
    errno = saved;
}

static void end_reentry(const struct call *call)
{
    block_again(call->m, call->blocked_at);
}

void *lxr_reenter(lxr_mutator *fast, void *(*fn)(void *), void *arg)
{
    struct mutator *m = attached(fast, __func__);
    if (LOAD(&m->state) == MUTATOR_RUNNING)
        return fn(arg);
    struct call call __attribute__((cleanup(end_reentry))) = {.m = m, .blocked_at = m->stack};
    mutator_unblock(m);
    return fn(arg);
}

/* ---- Checkpoints ---- */

#define KEPT_WORDS 20 /* AArch64 has 18 registers that a call preserves */

struct checkpoint {
    const struct mutator *m;
    size_t root_count;
    struct saved_stack blocked_at; /* its pointer is 0 outside lxr_blocking */
    uintptr_t kept[KEPT_WORDS];
};
_Static_assert(sizeof(struct checkpoint) == sizeof(lxr_checkpoint), "");

/* A longjmp puts the callers' values back in registers, and their copies on the stack are then
 * overwritten, perhaps during a pause. The checkpoint lies in a frame that stays. */
static __attribute__((noinline)) void keep_registers(struct checkpoint *point, uintptr_t frame_end)
{
    const struct heap *shared = &point->m->heap->shared;
    size_t count = 0;
    for (uintptr_t at = frame_end - WORD_BYTES;
         at >= (uintptr_t)__builtin_frame_address(0) && count < KEPT_WORDS; at -= WORD_BYTES) {
        uintptr_t word = stack_word(at);
        if ((word & shared->codec.address_mask) - shared->codec.base <= shared->codec.span_bytes)
            point->kept[count++] = word;
    }
}

lxr_checkpoint lxr_save(lxr_mutator *fast)
{
    __builtin_unwind_init();
    struct mutator *m = attached(fast, __func__);
    struct checkpoint point = {m, (size_t)(fast->root_top - fast->root_base), {0}, {0}};
    if (LOAD(&m->state) == MUTATOR_BLOCKED)
        point.blocked_at = m->stack;
    else if (m->heap->conservative)
        keep_registers(&point, (uintptr_t)__builtin_dwarf_cfa());
    /* A blocked thread's present roots outlast any jump to here, so a pause may see either value.
     */
    STORE(&m->lowest_checkpoint, MIN(m->lowest_checkpoint, point.root_count));
    lxr_checkpoint checkpoint;
    memcpy(&checkpoint, &point, sizeof point);
    return checkpoint;
}

void lxr_restore(lxr_mutator *fast, lxr_checkpoint checkpoint)
{
    struct mutator *m = attached(fast, __func__);
    struct checkpoint point;
    memcpy(&point, &checkpoint, sizeof point);
    if (point.m != m)
        fatal("lxr_restore: the checkpoint is not from lxr_save on this mutator");
    if (point.root_count > (size_t)(fast->root_top - fast->root_base))
        fatal("lxr_restore: unbalanced roots: %zu were pushed at the checkpoint, but only %td are",
              point.root_count, fast->root_top - fast->root_base);
    if (LOAD(&m->state) == MUTATOR_BLOCKED)
        with_stack_saved(&m->stack, mutator_unblock, m);
    fast->root_top = fast->root_base + point.root_count;
    if (point.blocked_at.pointer)
        block_again(m, point.blocked_at);
}
