/* How long a pause may help with concurrent work: what the settings say, within the pause goal. */
#ifndef LXR_ALLOWANCE_H
#define LXR_ALLOWANCE_H

#include "heap/heap.h"

INLINE uint64_t within_goal(const struct heap *heap, uint64_t wanted_ns, unsigned quarters)
{
    uint64_t goal_ns = LOAD(&heap->stats.pause_goal_ns);
    return goal_ns && wanted_ns != FOREVER ? MIN(wanted_ns, goal_ns / 4 * quarters) : wanted_ns;
}

INLINE uint64_t allowed_catch_up_ns(const struct heap *heap)
{
    return within_goal(heap, LOAD(&heap->settings->catch_up_ns), 1);
}

#endif
