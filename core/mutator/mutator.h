/* The slow paths of a mutator. */
#ifndef LXR_MUTATOR_H
#define LXR_MUTATOR_H

#include "core.h"

/* The triggers are polled after this many bytes of `collector.poll` for each logged slot. */
#define POLL_BYTES_PER_SLOT 256

__attribute__((noreturn, cold)) void refuse_caller(const struct mutator *m, const char *function);

/* Aborts unless the calling thread may use the mutator. */
INLINE struct mutator *owned(lxr_mutator *fast, const char *function)
{
    struct mutator *m = (struct mutator *)fast;
    if (RARELY(!m || !pthread_equal(m->thread, pthread_self()) ||
               LOAD(&m->state) != MUTATOR_RUNNING))
        refuse_caller(m, function);
    return m;
}
#define OWNED(fast) owned(fast, __func__)

/* Only a fork and a second thread that attaches contend for it. It is open at every safepoint.
 * It orders as a lock does, so they see each slow path whole. */
INLINE void gate_lock(struct mutator *m)
{
    for (unsigned turns = 0; RARELY(__atomic_exchange_n(&m->gate, 1, __ATOMIC_ACQUIRE));)
        relax(&turns);
}

INLINE void gate_close(struct mutator *m)
{
    for (gate_lock(m); RARELY(!guard_admit()); gate_lock(m)) {
        STORE_RELEASE(&m->gate, 0);
        guard_wait();
    }
}

INLINE void gate_open(struct mutator *m)
{
    STORE_RELEASE(&m->gate, 0);
    guard_leave();
}

/* Waits for the end of the slow path that the mutator is in, if any. */
INLINE void gate_pass_through(struct mutator *m)
{
    gate_lock(m);
    STORE_RELEASE(&m->gate, 0);
}

INLINE size_t root_count(const struct mutator *m)
{
    return (size_t)(m->fast.root_top - m->fast.root_base);
}

/* A pause may be reading it. */
INLINE void mutator_save_stack(struct mutator *m, struct saved_stack saved)
{
    STORE(&m->stack.fake_stack, saved.fake_stack);
    STORE(&m->stack.pointer, saved.pointer);
}

/* ---- mutator.c ---- */

/* Gives up its regions, and publishes its buffers and counts. */
void mutator_flush(struct mutator *m);

/* Detaches it, from any thread, when no pause can be running. */
void mutator_retire(struct mutator *m, enum mutator_state state);

/* The calling thread's on that heap, or NULL. */
struct mutator *mutator_of_this_thread(lxr_heap *heap);

/* Frees those that have detached. */
void mutators_free(lxr_heap *heap);

/* Before it blocks or detaches: a thread that always does so before its own poll is due must still
 * be heard. */
void mutator_report_before_leaving(struct mutator *m);

/* Reports, and consults the triggers. A pause that they ask for comes at its next safepoint. */
void mutator_poll(struct mutator *m);

/* Aborts unless `object` could be an object of the heap. */
uintptr_t checked_object(const lxr_heap *heap, const void *object, const char *function);

/* ---- safepoint.c ---- */

/* Leads or waits through a pause, if one is due. */
void mutator_safepoint(struct mutator *m);

/* Calls `wait(arg)`, which may stop the mutator, with its stack saved. A safepoint. */
void mutator_wait(struct mutator *m, void (*wait)(void *), void *arg);

/* Pauses, a step at a time, while `bytes` more would overrun a late collector. A safepoint. */
void mutator_keep_pace(struct mutator *m, size_t bytes, size_t step_count);

/* ---- blocking.c ---- */

/* Ends the blocked state. The stack has to be saved. */
void mutator_unblock(void *mutator);

/* ---- conservative.c ---- */

/* Finds the bounds of its thread's stack. Returns false without memory. */
bool mutator_note_stack(struct mutator *m);

/* ---- weak.c ---- */

/* In a pause, once the mutators are flushed: hands this epoch's weak reads to the marker. */
void weak_reads_flush(lxr_heap *heap);

/* ---- allocate.c ---- */

/* Returns an object, or 0, without collecting. `bytes` is rounded already. */
uintptr_t allocate_now(struct mutator *m, lxr_type type, size_t bytes);
void retire_regions(struct mutator *m);

/* Allocates with `type` unchecked: a safepoint. */
void *allocate(struct mutator *m, lxr_type type, size_t bytes);

/* ---- store.c ---- */

/* Counts entries in its buffers, which must not grow without a pause. */
void count_logged(struct mutator *m, size_t slots);

#endif
