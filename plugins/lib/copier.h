/* Copies small objects in a pause, for the reclaimer that owns the copier. Side tables are filled a
 * region at a time: unlog bits when a clean block opens (holes are armed already), and live bits
 * and marks when a region closes. A copy in a gap gets those at once. */
#ifndef LXR_COPIER_H
#define LXR_COPIER_H

#include "lib/gaps.h"
#include "lib/liveness.h"
#include "lib/remembering.h"
#include "threads/barrier.h"

#include <string.h>

/* How far ahead of its cursor a copying loop prefetches. */
#define COPY_PREFETCH_BYTES (2 * KIB)

/* Where one worker puts its copies. */
struct copy_regions {
    struct region small;
    struct region overflow;
    size_t refused_bytes; /* there is no room for this size or above; 0 if none was refused */
    struct gaps gaps;
    struct range holes[MAX_TAKEN_HOLES]; /* too large for gaps, and next in line for `small` */
    size_t hole_count;
} __attribute__((aligned(128)));

struct copier {
    struct heap *heap;
    const struct small_space *space;
    const struct liveness *liveness;
    const struct barrier *barrier;         /* may be NULL */
    const struct remembering *remembering; /* may be NULL */
    bool fills_holes;
    struct copy_regions *regions; /* by worker */
};

void copier_connect(struct copier *self, struct heap *heap, bool fills_holes);

/* Ends all workers' copying for this round. */
void copier_close(const struct copier *self);
void copier_check(const struct copier *self);

uintptr_t copier_allocate_slow(const struct copier *self, struct worker *worker, size_t bytes);
uintptr_t copy_unusual(const struct copier *self, struct worker *worker, uintptr_t object,
                       uint64_t header);

/* No other worker writes the live bits or marks of a block that one is filling. */
INLINE uintptr_t copier_take_gap(const struct copier *self, struct gaps *gaps, size_t bytes)
{
    uintptr_t start = gaps_take(gaps, bytes);
    bits_set_few(self->liveness->live, word_index(start), bytes / WORD_BYTES);
    if (is_tracing(self->liveness->tracing))
        bit_write(self->liveness->tracing->marks, word_index(start), true, true);
    return start;
}

INLINE uintptr_t copier_allocate(const struct copier *self, struct worker *worker, size_t bytes)
{
    struct copy_regions *own = &self->regions[worker->index];
    if (gaps_fit(&own->gaps, bytes))
        return copier_take_gap(self, &own->gaps, bytes);
    uintptr_t start = own->small.cursor;
    if (RARELY(start + bytes > own->small.end))
        return copier_allocate_slow(self, worker, bytes);
    own->small.cursor = start + bytes;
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

/* Returns a mature copy of the object whose header is `header`, or 0 if there is no room or its
 * address is fixed. The caller must be the only worker that may move or change the object. */
INLINE uintptr_t copy_object(const struct copier *self, struct worker *worker, uintptr_t object,
                             uint64_t header)
{
    DEBUG_ASSERT(!(header & HEADER_FORWARDED) && !is_large((uint32_t)header),
                 "only a small object moves, and once in a round");
    if (RARELY(header & HEADER_HASHED || is_special(type_of(self->heap->types, (uint32_t)header))))
        return copy_unusual(self, worker, object, header);
    size_t words = (uint32_t)header >> HEADER_WORDS_SHIFT;
    uintptr_t copy = copier_allocate(self, worker, words * WORD_BYTES);
    if (RARELY(!copy))
        return 0;
    copy_words(copy, object, words);
    *(slot_word *)copy = header | HEADER_MATURE;
    return copy;
}

#endif
