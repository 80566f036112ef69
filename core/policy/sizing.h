/* The size of a heap that sizes itself.
 *
 * Only a trace shows that data is alive, so the live size is what the latest traces marked. The
 * goal is `heap.growth` times that, plus a margin. A trace is requested early enough to end before
 * the mature objects reach the goal, and pacing.h slows the mutators if it is late. The heap's size
 * is the goal, or what is in use plus a nursery if that is more, so running out of it only means a
 * pause. The functions are for the holder of the collector lock, unless they say otherwise. */
#ifndef LXR_SIZING_H
#define LXR_SIZING_H

#include "config/config.h"

/* The smallest automatic size, the goal's margin and the least room for young objects. It fits the
 * cache, and makes the fixed cost of a pause a few percent. */
#define NURSERY_BYTES ((uint64_t)4 << 20)

struct sizing {
    uint64_t live_bytes;
    struct window { /* since that much was last known to be alive */
        uint64_t start_ns;
        uint64_t allocated_bytes; /* in all, by then */
        uint64_t peak_bytes;      /* known to be alive */
    } window;
    uint64_t goal_bytes;
    uint64_t trace_growth_bytes; /* of the mature objects, during the latest trace */
    uint64_t least_used_bytes;   /* since that trace */
    uint64_t compacted_bytes;    /* in use when a trace was last asked for only to compact, or 0 */
    uint64_t answered_bytes;     /* of young objects, allocated in the latest pause */
    uint64_t ruled_bytes;        /* the size that a trigger has set, or 0 */
};

/* Before the heap exists: resolves the automatic settings. */
void sizing_resolve(struct settings *settings, uint64_t processors);

/* Once the plugins have attached: sets the bounds, within `heap.limit`. */
bool sizing_start(lxr_heap *heap, lxr_error *error);

/* Whether the rule above applies: the size is not fixed, nor set by a trigger. Any thread. */
bool sizing_is_automatic(const lxr_heap *heap);

/* Follows the marker and the memory in use. */
void sizing_update(lxr_heap *heap);

/* The same, and may request a trace. For when decrements and sweeps have caught up. */
void sizing_settle(lxr_heap *heap);

/* The goal for a live size. Any thread. */
uint64_t sizing_goal_bytes(const lxr_heap *heap, uint64_t live_bytes);

/* The blocks and pages in use without this epoch's young objects; and how far they may grow while
 * holes go unused, before a trace has to have emptied some. */
uint64_t sizing_occupied_bytes(const lxr_heap *heap);
uint64_t sizing_occupied_limit_bytes(const lxr_heap *heap);

/* Whether the live size is still that of an earlier trace, and will fall. */
bool sizing_will_shrink(const lxr_heap *heap);

/* Whether a failed allocation may make the heap grow without a collection first. */
bool sizing_can_grow(const lxr_heap *heap);

/* Makes room for `bytes` more, if the heap is below its largest size. */
bool sizing_grow(lxr_heap *heap, size_t bytes);

/* The same for a mutator whose pause was given up. A heap that cannot grow gives up its copy
 * reserve. Returns whether there is more room. Any thread. */
bool sizing_overdraw(lxr_heap *heap, size_t bytes);

/* Takes the size that a trigger asks for, as far as the bounds and the objects allow; 0 gives the
 * rule back. Any thread. */
void sizing_grant(lxr_heap *heap, uint64_t bytes);

/* How much an epoch may log before it has to end. Any thread. */
uint64_t buffer_limit_bytes(const lxr_heap *heap);

#endif
