/* Stopping and resuming the mutators. */
#ifndef LXR_WORLD_H
#define LXR_WORLD_H

#include "heap/heap.h"
#include "probes/source.h"
#include "threads/barrier.h"

struct gang;
struct mutator;

#define THREAD_NAME_BYTES 16

enum mutator_state {
    MUTATOR_RUNNING,
    MUTATOR_PARKED,  /* wants to run, and will once the pause ends */
    MUTATOR_BLOCKED, /* in lxr_blocking, or at a safepoint that its heap shares with another */
    MUTATOR_LEFT,    /* by lxr_leave: it has no thread */
    MUTATOR_DETACHED,
    MUTATOR_EXITED /* detached for a thread that is ending, and may still call lxr_detach */
};

struct world {
    struct heap *heap;
    struct probe_source *probes;
    struct gang *gang;
    uint64_t processors;
    bool shares_safepoints;
    struct sole_mutator sole_mutator;

    /* Called with no lock held when a mutator runs, if world_watch has asked for that. */
    void (*wake)(void *data);
    void *wake_data;
    bool is_watched;

    struct lock lock;
    bool stopping; /* some thread leads a pause */
    bool has_run;  /* some mutator has run since the last pause */
    uint64_t running;
    uint64_t disabled; /* calls of lxr_disable that are in force */

    /* The one mutator that may allocate, or NULL for all: see turns.c. */
    struct mutator *turn;
    struct event turn_ended;

    struct event stopped;
    struct event resumed;
    struct mutator *mutators; /* only grows, at its head, during a pause */
    struct mutator *detached; /* for reuse, and so that a use after detaching is caught */
    struct mutator *exited;   /* the same, once their threads are gone */
    uint64_t visit;           /* of the search for a deadlock */

    /* The last thread that the leader waited for, if there are tracepoints; else its id is 0. */
    uint32_t late_id;
    char late_name[THREAD_NAME_BYTES];
};

/* One thread's state across all heaps. */
struct attachments {
    struct mutator *mutators;
    size_t shared_count;     /* of those, on heaps with shared safepoints */
    struct world *waits_for; /* whose pause it leads or waits through, or NULL */
    uint32_t thread_id;      /* or 0 if it is not known yet */
    bool forking;            /* it is in a fork, or waits for its turn to be */
    bool exiting;            /* its frames are gone, and the destructors of its keys are running */
};
extern THREAD_LOCAL struct attachments attachments;

/* No world is destroyed while this is held. It is guarded against forks. */
extern struct lock worlds_lock;

/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is declared */
#define FOR_EACH_MUTATOR(m, world)                                                                 \
    for (struct mutator *m = LOAD_ACQUIRE(&(world)->mutators); m; (m) = (m)->next)
/* NOLINTEND(bugprone-macro-parentheses) */

/* ---- world.c. The functions that take a mutator need its stack saved. ---- */

/* Makes the caller the leader of a pause, and asks the mutators to stop; or returns false, having
 * parked `m` through another thread's pause. `m` is NULL for a thread that is no mutator. */
bool world_lead(struct world *world, struct mutator *m);

/* Any thread: has each mutator take the slow path at its next safepoint. */
void world_alert(struct world *world);

/* Ends the pause, or the attempt at one. */
void world_resume(struct world *world);

/* Waits through the pause that is pending, if any, and runs. It also ends world_block. */
void world_park(struct mutator *m);
void world_block(struct mutator *m);

/* Call these around any wait of `m`. The first blocks the thread's mutators on the other heaps that
 * share their safepoints. The second needs `m` running, and returns with them all running. */
void world_suspend_others(struct mutator *m);
void world_resume_others(struct mutator *m);

/* Adds a mutator, waiting for a pause in progress; and removes a running one. */
void world_join(struct mutator *m);
void world_leave(struct mutator *m, enum mutator_state state);

/* Takes a running mutator from its thread; and gives it to the calling one, waiting for a pause in
 * progress. */
void world_depart(struct mutator *m);
void world_return(struct mutator *m);

/* Asks for a call of `wake` when a mutator next runs. Returns false if one has run since the last
 * pause, in which case the call may not come. */
bool world_watch(struct world *world);

/* For a mutator that runs again, with no lock held. */
void world_note_running(struct world *world);

/* Asserts its invariants, in a pause. */
void world_check(struct world *world);

/* For the fork handlers: before the fork, and in the child, where it detaches the lost threads. */
void world_drain(struct world *world);
void world_forget_threads(struct world *world);

/* How long a waiting thread spins before it sleeps. */
uint64_t world_spin_ns(const struct world *world);

/* ---- stragglers.c ---- */

/* When the leader gives a pause up, if some mutators do not stop. */
enum patience {
    PATIENCE_ENDLESS,     /* never: it aborts if they never can */
    PATIENCE_UNLESS_HELD, /* if one is waiting for another heap, or in a fork handler */
    PATIENCE_BRIEF        /* soon, whatever the reason */
};

/* For the leader. Returns false if it gives up. */
bool world_await_stop(struct world *world, enum patience patience);

#endif
