/* Triggers decide when to pause and when to trace. They cannot harm the heap: a full heap always
 * collects, and mutators get to run between any two pauses. */
#ifndef LXR_TRIGGER_H
#define LXR_TRIGGER_H

#include <lxr/plugin.h>

/* Flags; the heap acts on the union of all triggers' decisions. */
typedef unsigned lxr_decision;
enum {
    LXR_CONTINUE = 0,
    LXR_PAUSE = 1, /* pause at the next safepoint */
    LXR_TRACE = 2, /* start a trace in the next pause, unless one is under way */
    LXR_FULL = 4   /* pause, and reclaim all that is unreachable before resuming */
};

/* The vtable of LXR_KIND_TRIGGER. It needs at least one function. */
typedef struct lxr_trigger {
    size_t size; /* sizeof(lxr_trigger) */

    /* As mutators allocate (about every `collector.poll` bytes) and log, on the timer, and
     * when the program publishes a new value. */
    lxr_decision (*poll)(void *state, const lxr_stats *now);

    /* After each pause, when the `last_` fields are new. Only LXR_TRACE has an effect here. */
    lxr_decision (*epoch)(void *state, const lxr_stats *now);

    /* For a trigger that aims at pauses of some length: that length. The least such goal bounds
     * all pauses: `pause-goal` aims at it, and a pause's share of concurrent work and a thread's
     * steps of help are cut to fit. */
    uint64_t (*pause_goal_ns)(void *state);
} lxr_trigger;

LXR_BEGIN_SHADOWING_

/* The paper's predictor: an exponential decay that follows a rise quickly and a fall slowly. */
static inline __attribute__((unused)) double lxr_predict_high(double predicted, double observed)
{
    double weight = observed > predicted ? 0.75 : 0.25;
    return weight * observed + (1 - weight) * predicted;
}

/* Its mirror image, for quantities where a low guess is the safe one. */
static inline __attribute__((unused)) double lxr_predict_low(double predicted, double observed)
{
    return -lxr_predict_high(-predicted, -observed);
}

LXR_END_SHADOWING_

#endif
