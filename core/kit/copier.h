/* Copies a small object in a pause. Side tables are filled a region at a time: unlog bits when a
 * clean block opens (holes are armed already), and live bits, and marks during a trace, when a
 * region closes. */
#ifndef LXR_COPIER_H
#define LXR_COPIER_H

#include "kit/heap.h"

#include <string.h>

#define COPY_PREFETCH_BYTES (2 * KIB)

uintptr_t copier_allocate_slow(struct worker *worker, size_t bytes);
uintptr_t copy_hashed(struct worker *worker, uintptr_t object, uint64_t header);

/* Ends all workers' copying for this round. */
void copiers_close(struct heap *heap);

INLINE uintptr_t copier_allocate(struct worker *worker, size_t bytes)
{
    struct region *region = &worker->copier.small;
    uintptr_t start = region->cursor;
    if (RARELY(start + bytes > region->end))
        return copier_allocate_slow(worker, bytes);
    region->cursor = start + bytes;
    return start;
}

/* All but the header. */
INLINE void copy_words(uintptr_t copy, uintptr_t object, size_t words)
{
    slot_word *to = (slot_word *)copy;
    const slot_word *from = (const slot_word *)object;
    if (words > 8) {
        memcpy(to + 1, from + 1, (words - 1) * WORD_BYTES);
        return;
    }
    for (size_t i = 1; i < words; i++)
        to[i] = LOAD(&from[i]); /* too short to be worth a call of memcpy */
}

/* Returns a mature copy of the object whose header is `header`, or 0 if there is no room. The
 * caller must be the only worker that may move or change the object. */
INLINE uintptr_t copy_object(struct worker *worker, uintptr_t object, uint64_t header)
{
    if (RARELY(header & HEADER_HASHED))
        return copy_hashed(worker, object, header);
    size_t words = (uint32_t)header >> HEADER_WORDS_SHIFT;
    uintptr_t copy = copier_allocate(worker, words * WORD_BYTES);
    if (RARELY(!copy))
        return 0;
    copy_words(copy, object, words);
    *(slot_word *)copy = header | HEADER_MATURE;
    return copy;
}

#endif
