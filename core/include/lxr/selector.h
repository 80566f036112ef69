/* Selectors decide which blocks are worth emptying by moving their objects. They cannot harm the
 * heap: the collector takes only what it has room and time for, and a heap that would otherwise be
 * full empties its emptiest blocks whatever the selector says. */
#ifndef LXR_SELECTOR_H
#define LXR_SELECTOR_H

#include <lxr/plugin.h>

/* A block that is partly free, as of its last sweep. Later releases append members. */
typedef struct lxr_candidate {
    uint64_t index;              /* the block's place in the heap; neighbours differ by 1 */
    uint64_t live_bytes;         /* in objects that are not known to be dead */
    uint64_t hole_bytes;         /* of the rest, what allocation can fill */
    uint64_t largest_hole_bytes; /* the largest object that it can still take */
} lxr_candidate;

/* It lasts for the call. Later releases append members. */
typedef struct lxr_candidates {
    size_t size;
    size_t count;
    const void *first; /* in order of `index`; read them with lxr_candidate_at */
    size_t stride;
    uint64_t block_bytes;
    double occupancy; /* the collector's advice: only blocks emptier than this pay; may be 0 */
    const lxr_stats *now;
} lxr_candidates;

LXR_BEGIN_SHADOWING_

static inline __attribute__((unused)) const lxr_candidate *
lxr_candidate_at(const lxr_candidates *table, size_t i)
{
    return (const lxr_candidate *)((const char *)table->first + i * table->stride);
}

LXR_END_SHADOWING_

#define LXR_MAX_PRIORITY 255

/* The vtable of LXR_KIND_SELECT. */
typedef struct lxr_selector {
    size_t size; /* sizeof(lxr_selector) */

    /* In the pause that starts a trace. Sets `priorities[i]` for each candidate that should be
     * emptied. They start as 0, which leaves a block alone, and higher ones go first. */
    void (*rank)(void *state, const lxr_candidates *table, uint8_t *priorities);
} lxr_selector;

#endif
