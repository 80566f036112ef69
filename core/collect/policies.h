/* The policies that are built in the tree: sizing and pacing. Each is optional. Their functions are
 * for the holder of the collector lock, unless they say otherwise. */
#ifndef LXR_POLICIES_H
#define LXR_POLICIES_H

#include "collect/plan.h"

#include <lxr/selector.h>
#include <lxr/trigger.h>

/* Any thread, as a trigger's `poll`. It sets `*cause` to the reason for its decision. */
typedef lxr_decision poll_function(void *state, const lxr_stats *now, const char **cause);

/* A gauge is a quantity that must not pass its limit before the current trace ends. */
enum gauge {
    GAUGE_MATURE,
    GAUGE_OCCUPIED, /* blocks and pages in use, without this epoch's young objects */
    GAUGE_EXTERNAL,
    GAUGE_QUEUED, /* the memory in all queues */
    GAUGE_COUNT
};

/* Sets the heap's size, and requests the traces that keep it there. */
struct sizing {
    void *state;
    uint64_t limit_bytes[GAUGE_COUNT]; /* where a trace should have ended; 0 for no limit */
    uint64_t occupied_bytes;

    /* When the timer should pause a program that makes no pause itself; 0 for never. */
    uint64_t step_ns;   /* to advance a trace or other unfinished work */
    uint64_t review_ns; /* to look for garbage, if a mutator has run or `review_is_pending` */
    uint64_t period_ns; /* between reviews */
    bool review_is_pending;
    bool is_asleep; /* the program has been idle for a while, so no free memory is kept for it */

    /* `caught_up` says that all that is known to be dead has been reclaimed. */
    void (*update)(void *state, bool caught_up);
    void (*end_pause)(void *state, const struct pause_info *pause);
    poll_function *poll;

    /* Any thread: whether an object of `bytes` would take the heap beyond its goal. */
    bool (*is_too_large)(void *state, uint64_t bytes);
};
INTERFACE(sizing, "sizing")

/* Past a limit, a mutator waits through one pause for so many bytes of a large request. */
#define PACE_STEP_BYTES (256 * KIB)

/* Slows the mutators when the collector falls behind. */
struct pacing {
    void *state;

    /* After each update of the sizing. */
    void (*update)(void *state);

    /* For the plan, after the first round of a pause: until when to do lazy work. 0 stands for
     * none, and FOREVER for finishing all that is under way. */
    uint64_t (*deadline_ns)(void *state, const struct pause_info *pause);
    poll_function *poll;

    /* Any thread: whether a gauge is past its limit; and the further pauses that a mutator has to
     * wait through at once if it is far past. */
    bool (*is_overrun)(void *state);
    size_t (*extra_steps)(void *state);
};
INTERFACE(pacing, "pacing")

/* The core provides this for the `select` plugin, which it hosts. Without one it ranks nothing. */
struct block_ranking {
    void (*rank)(struct block_ranking *ranking, const lxr_candidates *table, uint8_t *priorities);
};
INTERFACE(block_ranking, "block-ranking")

#endif
