/* Small holes, sorted by size, for one worker's copies. Where objects die one by one, most holes
 * fit only one or two. Filled in address order, small objects would spoil the holes that larger
 * ones need, and much of the heap would end up in slivers. So each takes the smallest that fits. */
#ifndef LXR_GAPS_H
#define LXR_GAPS_H

#include "heap/object.h"

#define MAX_GAP_WORDS ((size_t)32)
#define GAPS_PER_SIZE 32 /* further ones are left for a later pause */

struct gaps {
    uint64_t sizes; /* a bit for each size in words of which there is a gap */
    uint8_t counts[MAX_GAP_WORDS + 1];
    uintptr_t starts[MAX_GAP_WORDS + 1][GAPS_PER_SIZE + 1]; /* a full list overwrites its spare */
};

/* A gap of less than two words is listed too, to save a branch, but fits no object. */
INLINE void gaps_add(struct gaps *gaps, uintptr_t start, size_t words)
{
    DEBUG_ASSERT(words <= MAX_GAP_WORDS, "a larger hole is a region");
    unsigned count = gaps->counts[words];
    gaps->starts[words][count] = start;
    gaps->counts[words] = (uint8_t)(count + (count < GAPS_PER_SIZE));
    gaps->sizes |= 1ULL << words;
}

INLINE bool gaps_fit(const struct gaps *gaps, size_t bytes)
{
    return bytes <= MAX_GAP_WORDS * WORD_BYTES && gaps->sizes >> bytes / WORD_BYTES;
}

/* Only if gaps_fit. What is left of the gap is listed again. */
INLINE uintptr_t gaps_take(struct gaps *gaps, size_t bytes)
{
    size_t spare_words = lowest_bit(gaps->sizes >> bytes / WORD_BYTES);
    size_t words = bytes / WORD_BYTES + spare_words;
    unsigned count = --gaps->counts[words];
    uintptr_t start = gaps->starts[words][count];
    gaps->sizes ^= (uint64_t)(count == 0) << words;
    gaps_add(gaps, start + bytes, spare_words);
    return start;
}

INLINE void gaps_clear(struct gaps *gaps)
{
    for (; gaps->sizes; gaps->sizes &= gaps->sizes - 1)
        gaps->counts[lowest_bit(gaps->sizes)] = 0;
}

#endif
