/* Stopping and resuming the mutators. */
#ifndef LXR_WORLD_H
#define LXR_WORLD_H

#include "kit/sync.h"

#include <pthread.h>

struct mutator;

enum mutator_state {
    MUTATOR_RUNNING,
    MUTATOR_PARKED,  /* wants to run, and will once the pause ends */
    MUTATOR_BLOCKED, /* in lxr_blocking */
    MUTATOR_DETACHED
};

struct world {
    struct lock lock;
    bool stopping; /* some thread leads a pause */
    uint64_t running;
    uint64_t pauses_begun;
    struct event stopped;
    struct event resumed;
    struct mutator *mutators; /* only grows, at its head, during a pause */
    struct mutator *detached; /* for reuse, and so that a use after detaching is caught */
    pthread_key_t key;
    bool has_key;
    uint64_t processors;
};

/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is declared */
#define FOR_EACH_MUTATOR(m, heap)                                                                  \
    for (struct mutator *m = LOAD_ACQUIRE(&(heap)->world.mutators); m; (m) = (m)->next)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Calls `fn(arg)` with the mutator's registers on its stack, and `*stack_pointer` below them. */
void with_stack_saved(uintptr_t *stack_pointer, void **fake_stack, void (*fn)(void *), void *arg);

/* The functions that take a mutator need its stack saved. */

/* Makes the caller the leader of a pause, and asks the mutators to stop; or returns false, having
 * parked `m` through another thread's pause. `m` is NULL for a thread that is no mutator. */
bool world_lead(lxr_heap *heap, struct mutator *m);
void world_await_stop(lxr_heap *heap);
void world_resume(lxr_heap *heap);

/* Waits through the pause that is pending, if any, and runs. It also ends world_block. */
void world_park(struct mutator *m);
void world_block(struct mutator *m);

/* Adds a mutator, waiting for a pause in progress; and removes a running one. */
void world_join(struct mutator *m);
void world_leave(struct mutator *m);

#endif
