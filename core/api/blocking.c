/* lxr_blocking, and the ways out of it: a callback, an exception and a longjmp. This file is
 * compiled with -fexceptions, so that its cleanups also run when a frame is unwound. */
#include "api/api.h"

#include <errno.h>
#include <string.h>

/* Aborts unless the calling thread attached the mutator, which may be blocked. */
static struct mutator *attached(lxr_mutator *fast, const char *function)
{
    struct mutator *m = (struct mutator *)fast;
    if (m && pthread_equal(m->thread, pthread_self()) && LOAD(&m->state) == MUTATOR_BLOCKED)
        return m;
    return owned(fast, function);
}

/* The mutator whose lxr_blocking has blocked `m`: itself, or one whose safepoints it shares. */
static struct mutator *blocker_of(struct mutator *m)
{
    return m->suspended_by ? m->suspended_by : m;
}

static void prepare_to_block(struct mutator *m)
{
    int saved = errno;
    mutator_poll_if_due(m);
    if (pause_is_wanted(m))
        mutator_safepoint(m);
    errno = saved;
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
    world_note_running(m->world);
    errno = saved;
}

struct call {
    struct mutator *m;
    void *(*fn)(void *);
    void *value; /* its argument, and then its result */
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
    mutator_save_stack(m, blocked_at);
    block(m);
    errno = saved;
}

struct reentry {
    struct mutator *m;
    struct saved_stack blocked_at;
    size_t root_count;
    bool returned;
};

/* An exception has abandoned the callback's frames, and any roots that they left pushed. */
static void end_reentry(const struct reentry *reentry)
{
    struct mutator *m = reentry->m;
    if (reentry->returned)
        prepare_to_block(m);
    else
        m->fast.root_top = m->fast.root_base + MIN(reentry->root_count, root_count(m));
    block_again(m, reentry->blocked_at);
}

void *lxr_reenter(lxr_mutator *fast, void *(*fn)(void *), void *arg)
{
    struct mutator *m = attached(fast, __func__);
    if (LOAD(&m->state) == MUTATOR_RUNNING)
        return fn(arg);
    m = blocker_of(m);
    struct reentry reentry
        __attribute__((cleanup(end_reentry))) = {m, m->stack, root_count(m), false};
    mutator_unblock(m);
    void *result = fn(arg);
    reentry.returned = true;
    return result;
}

/* ---- Checkpoints ---- */

#define KEPT_WORDS 19 /* AArch64 has 18 registers that a call preserves */

struct checkpoint {
    const struct mutator *m;
    size_t root_count;
    uint32_t nested_entries, no_pause_depth;
    struct saved_stack blocked_at; /* its pointer is 0 outside lxr_blocking */
    uintptr_t kept[KEPT_WORDS];
};
_Static_assert(sizeof(struct checkpoint) == sizeof(lxr_checkpoint), "");

/* A longjmp puts the callers' values back in registers, and their copies on the stack are then
 * overwritten, perhaps during a pause. The checkpoint lies in a frame that stays. */
static __attribute__((noinline)) void keep_registers(struct checkpoint *point, uintptr_t frame_end)
{
    const struct heap *heap = point->m->heap;
    size_t count = 0;
    for (uintptr_t at = frame_end - WORD_BYTES;
         at >= (uintptr_t)__builtin_frame_address(0) && count < KEPT_WORDS; at -= WORD_BYTES) {
        uintptr_t word = stack_word(at);
        if ((word & heap->codec.address_mask) - heap->codec.base <= heap->codec.span_bytes)
            point->kept[count++] = word;
    }
}

lxr_checkpoint lxr_save(lxr_mutator *fast)
{
    __builtin_unwind_init();
    struct mutator *m = attached(fast, __func__);
    struct checkpoint point = {m, root_count(m), m->nested_entries, m->no_pause_depth, {0}, {0}};
    if (m->suspended_by)
        fatal("lxr_save: called inside lxr_blocking on another heap, whose safepoints this heap "
              "shares; save before lxr_blocking, or inside lxr_reenter");
    if (LOAD(&m->state) == MUTATOR_BLOCKED)
        point.blocked_at = m->stack;
    else if (heap_of(m)->roots.conservative)
        keep_registers(&point, (uintptr_t)__builtin_dwarf_cfa());
    /* A blocked thread's roots outlast any jump to here, so a pause may see either value. */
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
    if (point.root_count > root_count(m))
        fatal("lxr_restore: unbalanced roots: %zu were pushed at the checkpoint, but only %zu are",
              point.root_count, root_count(m));
    if (LOAD(&m->state) == MUTATOR_BLOCKED)
        with_stack_saved(&blocker_of(m)->stack, mutator_unblock, blocker_of(m));
    fast->root_top = fast->root_base + point.root_count;
    m->nested_entries = point.nested_entries;
    m->no_pause_depth = point.no_pause_depth;
    if (point.blocked_at.pointer) {
        prepare_to_block(m);
        block_again(m, point.blocked_at);
    }
}
