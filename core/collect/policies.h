/* The policies that are built in the tree: the controller, and pacing. Each is optional. */
#ifndef LXR_POLICIES_H
#define LXR_POLICIES_H

#include "collect/plan.h"

#include <lxr/selector.h>
#include <lxr/trigger.h>

/* Sets the heap's size, requests traces, and says how much the mutators have to help. Its functions
 * are for the holder of the policy lock, and the first also needs the collector lock. */
struct controller {
    void *state;

    /* `caught_up` says that all that is known to be dead has been reclaimed. `ended` is NULL,
     * except last in a pause. */
    void (*update)(void *state, bool caught_up, const struct pause_info *ended);

    /* As a trigger's. Returns the cause of a pause, or NULL for none. */
    const char *(*poll)(void *state);

    /* How long a thread has to help that has allocated `done_bytes` in `run_ns`, and is about to
     * allocate `request_bytes`. FOREVER stands for until a trace has ended. */
    uint64_t (*help_ns)(void *state, uint64_t run_ns, uint64_t done_bytes, uint64_t request_bytes);

    /* Its standing orders. Any thread may read them. */
    bool wants_help;
    uint64_t wake_ns; /* when the timer pauses a program that makes no pause itself; 0 for never */
    bool is_unfinished; /* that pause is needed even if no mutator runs */
    bool is_asleep; /* the program has been idle for a while, so no free memory is kept for it */

    /* Fixed once it has connected. */
    uint64_t period_ns; /* between reviews */
    bool is_off;        /* the collector has nothing to control */
};
INTERFACE(controller, "controller")

/* Lets the mutators help. */
struct pacing {
    void *state;
    uint64_t (*step_ns)(void *state); /* any thread: the longest step, which may be FOREVER */
};
INTERFACE(pacing, "pacing")

/* The core provides this for the `select` plugin, which it hosts. Without one it ranks nothing. */
struct block_ranking {
    void (*rank)(struct block_ranking *ranking, const lxr_candidates *table, uint8_t *priorities);
};
INTERFACE(block_ranking, "block-ranking")

#endif
