/* Stopping and resuming the mutators. */
#ifndef LXR_WORLD_H
#define LXR_WORLD_H

#include "threads/fork_guard.h"

struct mutator;

#define THREAD_NAME_BYTES 16

enum mutator_state {
    MUTATOR_RUNNING,
    MUTATOR_PARKED,  /* wants to run, and will once the pause ends */
    MUTATOR_BLOCKED, /* in lxr_blocking, or at a safepoint that its heap shares with another */
    MUTATOR_DETACHED,
    MUTATOR_EXITED /* detached for a thread that is ending, and may still call lxr_detach */
};

struct world {
    struct lock lock;
    bool stopping; /* some thread leads a pause */
    bool has_run;  /* some mutator has, since the last pause */
    uint64_t running;
    uint64_t pauses_begun;
    struct event stopped;
    struct event resumed;
    struct mutator *mutators; /* only grows, at its head, during a pause */
    struct mutator *detached; /* for reuse, and so that a use after detaching is caught */
    struct mutator *exited;   /* the same, once their threads are gone */
    uint64_t processors;
    uint64_t visit; /* of the search for a deadlock */

    /* The last thread that the leader waited for, if there are tracepoints; else its id is 0. */
    uint32_t late_id;
    char late_name[THREAD_NAME_BYTES];
};

/* What one thread has to do with all heaps. */
struct attachments {
    struct mutator *mutators;
    size_t shared_count; /* of those, on heaps with shared safepoints */
    lxr_heap *waits_for; /* the heap whose pause it leads or waits through, or NULL */
    bool forking;        /* it is in a fork, or waits for its turn to be */
    bool exiting;        /* its frames are gone, and the destructors of its keys are running */
};
extern THREAD_LOCAL struct attachments attachments;

/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is declared */
#define FOR_EACH_MUTATOR(m, heap)                                                                  \
    for (struct mutator *m = LOAD_ACQUIRE(&(heap)->world.mutators); m; (m) = (m)->next)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Where a thread's stack ends while it is not running. */
struct saved_stack {
    uintptr_t pointer;
    void *fake_stack; /* AddressSanitizer's */
};

/* Calls `fn(arg)` with the thread's registers on its stack, and `saved->pointer` below them. */
void with_stack_saved(struct saved_stack *saved, void (*fn)(void *), void *arg);

/* ---- world.c. The functions that take a mutator need its stack saved. ---- */

/* Makes the caller the leader of a pause, and asks the mutators to stop; or returns false, having
 * parked `m` through another thread's pause. `m` is NULL for a thread that is no mutator. */
bool world_lead(lxr_heap *heap, struct mutator *m);

/* Ends the pause, or the attempt at one. */
void world_resume(lxr_heap *heap);

/* Waits through the pause that is pending, if any, and runs. It also ends world_block. */
void world_park(struct mutator *m);
void world_block(struct mutator *m);

/* Around any wait of `m`: blocks the thread's mutators on other heaps that share their safepoints;
 * and, `m` running, returns with them all running. */
void world_suspend_others(struct mutator *m);
void world_resume_others(struct mutator *m);

/* Adds a mutator, waiting for a pause in progress; and removes a running one. */
void world_join(struct mutator *m);
void world_leave(struct mutator *m, enum mutator_state state);

/* How long a waiting thread spins before it sleeps. */
uint64_t world_spin_ns(const lxr_heap *heap);

/* ---- stragglers.c ---- */

/* When the leader gives a pause up, if some mutators do not stop. */
enum patience {
    PATIENCE_ENDLESS,     /* never: it aborts if they never can */
    PATIENCE_UNLESS_HELD, /* if one is waiting for another heap, or in a fork handler */
    PATIENCE_BRIEF        /* soon, whatever the reason */
};

/* For the leader. Returns false if it gives up. */
bool world_await_stop(lxr_heap *heap, enum patience patience);

#endif
