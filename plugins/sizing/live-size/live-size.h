/* Sizes the heap by what is alive.
 *
 * Only a trace shows that data is alive, so the live size is what the latest traces marked. The
 * goal is `heap.growth` times that, plus a nursery. A trace is requested early enough to end before
 * the mature objects reach the goal, and the pacing plugin slows the mutators if it is late. The
 * heap's size is the goal, or what is occupied plus a nursery if that is more. */
#ifndef LXR_LIVE_SIZE_H
#define LXR_LIVE_SIZE_H

#include "collect/policies.h"
#include "heap/budget.h"
#include "lib/round.h"
#include "lib/tracing.h"
#include "roots/root_set.h"

/* goal.c */
struct goal {
    uint64_t live_bytes;
    struct window { /* since that much was last known to be alive */
        uint64_t start_ns;
        uint64_t allocated_bytes; /* in all, by then */
        uint64_t peak_bytes;      /* known to be alive */
    } window;
    uint64_t bytes;
    uint64_t traces;               /* that have ended */
    uint64_t trace_growth_bytes;   /* of the mature objects, during the latest */
    uint64_t least_occupied_bytes; /* since then */
    uint64_t compacted_bytes; /* occupied when a trace was last requested only to compact, or 0 */
    uint64_t retried_bytes;   /* of young objects, allocated within the latest pause */
};

/* review.c */
struct review {
    uint64_t trace;            /* the latest to begin, numbered from 1 */
    uint64_t begun_ns;         /* when it did */
    uint64_t change_count;     /* decrements and promoted bytes by then */
    bool changed;              /* since then, so that there may be new garbage */
    uint64_t least_finalizers; /* on mature objects, since then */

    uint64_t traces;                /* that have ended */
    uint64_t begun_external_bytes;  /* the least since the latest trace began */
    uint64_t live_external_bytes;   /* what the latest to end may have found alive */
    uint64_t paused_external_bytes; /* the least since the last pause */
};

struct live_size {
    struct sizing sizing;
    struct goal goal;
    struct review review;
    bool caught_up;

    struct heap *heap;
    struct engine *engine;
    const struct tracing *tracing; /* NULL in a collector that never traces, which is left alone */
    const struct round *round;
    const struct root_set *roots;
    bool counts;   /* references are counted */
    bool compacts; /* a trace can empty sparse blocks */
};

INLINE bool sizes_the_heap(const struct live_size *self)
{
    return self->tracing && budget_is_automatic(self->heap);
}

void goal_update(struct live_size *self);
bool goal_is_too_large(void *state, uint64_t bytes);

/* Whether the live size is still that of an earlier trace, and will fall. */
bool goal_will_fall(const struct live_size *self);

void review_start(struct live_size *self);
void review_update(struct live_size *self);
void review_end_pause(void *state, const struct pause_info *pause);
lxr_decision review_poll(void *state, const lxr_stats *now, const char **cause);

#endif
