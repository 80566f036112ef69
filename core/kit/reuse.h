/* Remembered slots, and the reuse counters that tell when one may be stale. While slots are being
 * remembered, every reuse of memory raises a saturating counter for each 256 bytes that it touches.
 * An entry is a pair: the slot with its counter in the top byte, and the object it referred to. */
#ifndef LXR_REUSE_H
#define LXR_REUSE_H

#include "kit/heap.h"

#define REUSE_SHIFT 8
#define REUSE_SATURATED UINT8_MAX
#define REUSE_ENTRY_SHIFT 56

INLINE uint8_t *reuse_count(const struct heap *heap, uintptr_t address)
{
    return (uint8_t *)(heap->reuse_counts + (address >> REUSE_SHIFT));
}

/* By the owner of the block or pages, so no two threads raise one counter. */
INLINE void note_reuse(const struct heap *heap, uintptr_t start, uintptr_t end)
{
    if (!RARELY(heap->remembering))
        return;
    for (uint8_t *count = reuse_count(heap, start); count <= reuse_count(heap, end - 1); count++)
        STORE(count, (uint8_t)(LOAD(count) + (LOAD(count) != REUSE_SATURATED)));
}

INLINE void remember_slot(struct worker *worker, const slot_word *slot, uintptr_t target)
{
    uintptr_t count = LOAD(reuse_count(worker->heap, (uintptr_t)slot));
    lane_push_pair(lane_of(worker, worker->heap->remembered),
                   (uintptr_t)slot | count << REUSE_ENTRY_SHIFT, target);
}

#endif
