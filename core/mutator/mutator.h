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
INLINE void gate_close(struct mutator *m)
{
    for (unsigned turns = 0; RARELY(__atomic_exchange_n(&m->gate, 1, __ATOMIC_ACQUIRE));)
        relax(&turns);
}

INLINE void gate_open(struct mutator *m)
{
    STORE_RELEASE(&m->gate, 0);
}

/* ---- mutator.c ---- */

/* Gives up its regions, and publishes its buffers and counts. */
void mutator_flush(struct mutator *m);

/* Detaches it, from any thread, when no pause can be running. */
void mutator_retire(struct mutator *m);

/* The destructor of the heap's thread-specific key. */
void mutator_thread_exits(void *mutator);

/* Reports, and consults the triggers. A pause that they ask for comes at its next safepoint. */
void mutator_poll(struct mutator *m);

/* Leads or waits through a pause, if one is due. */
void mutator_safepoint(struct mutator *m);

/* Aborts unless `object` could be an object of the heap. */
uintptr_t checked_object(const lxr_heap *heap, const void *object, const char *function);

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
