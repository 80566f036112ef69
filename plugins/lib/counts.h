/* A side table of small saturating counts, one per word; only an object's first word has one.
 * With one bit per entry it is a bitmap of object starts. Only the collector writes to it. */
#ifndef LXR_COUNTS_H
#define LXR_COUNTS_H

#include "heap/heap.h"

struct counts {
    uintptr_t base;    /* biased, as a bitmap's */
    unsigned log_bits; /* 0 to 3 */
};

/* Inner loops are compiled a second time for the usual cases: a heap with one form of reference, on
 * a recent processor; and mostly for one worker, and two bits. */
INLINE bool is_usual_heap(const struct heap *heap)
{
    return !heap->codec.tags && HAS_BIT_INSTRUCTIONS;
}

INLINE bool is_two_bit_solo(struct counts table, const struct worker *worker)
{
    return table.log_bits == 1 && worker->solo && is_usual_heap(worker->heap);
}

INLINE struct counts two_bits(struct counts table)
{
    return (struct counts){table.base, 1};
}

INLINE struct counts one_bit(struct counts table)
{
    return (struct counts){table.base, 0};
}

/* A count that reaches this stays there, until a trace finds its object dead. */
INLINE unsigned count_stuck(struct counts table)
{
    return (1U << (1U << table.log_bits)) - 1;
}

INLINE uint8_t *count_byte(struct counts table, uintptr_t object)
{
    return (uint8_t *)(table.base + (object >> (BIT_TABLE_SHIFT - table.log_bits)));
}

INLINE unsigned count_shift(struct counts table, uintptr_t object)
{
    return (unsigned)(word_index(object) << table.log_bits) & 7;
}

INLINE unsigned count_of(struct counts table, uintptr_t object)
{
    return (LOAD(count_byte(table, object)) >> count_shift(table, object)) & count_stuck(table);
}

/* Adds `delta` unless the count is stuck, and returns the count it found. */
INLINE unsigned count_add(struct counts table, uintptr_t object, int delta, bool solo)
{
    uint8_t *byte = count_byte(table, object);
    unsigned shift = count_shift(table, object);
    uint8_t seen = LOAD(byte);
    for (;;) {
        unsigned count = (seen >> shift) & count_stuck(table);
        unsigned change = (unsigned)delta * (count != count_stuck(table));
        uint8_t next = (uint8_t)(seen + (change << shift));
        if (solo) /* without a branch: which counts are stuck is hard to predict */
            STORE(byte, next);
        if (solo || !change || SWAP_IF(byte, &seen, next))
            return count;
    }
}

/* Counts one more reference to a mature object. */
INLINE void count_up(struct counts table, struct worker *worker, uintptr_t object, bool solo)
{
    unsigned before = count_add(table, object, 1, solo);
    worker->tally.stuck_objects += table.log_bits && before + 1 == count_stuck(table);
}

/* Zeroes a count that no other thread can be changing the neighbours of, and returns it. */
INLINE unsigned count_take(struct counts table, uintptr_t object)
{
    uint8_t *byte = count_byte(table, object);
    unsigned count = count_of(table, object);
    STORE(byte, (uint8_t)(LOAD(byte) - (count << count_shift(table, object))));
    return count;
}

/* One bit for each of the 32 two-bit counts that is not zero. */
INLINE uint64_t nonzero_pairs(uint64_t pairs)
{
    uint64_t bits = (pairs | pairs >> 1) & 0x5555555555555555ULL;
    bits = (bits | bits >> 1) & 0x3333333333333333ULL;
    bits = (bits | bits >> 2) & 0x0F0F0F0F0F0F0F0FULL;
    bits = (bits | bits >> 4) & 0x00FF00FF00FF00FFULL;
    bits = (bits | bits >> 8) & 0x0000FFFF0000FFFFULL;
    return (bits | bits >> 16) & 0xFFFFFFFFULL;
}

/* The reverse: the lower bit of a pair for each of the low 32 bits. */
INLINE uint64_t spread_to_pairs(uint64_t bits)
{
    bits = ((bits & 0xFFFFFFFFULL) | (bits & 0xFFFFFFFFULL) << 16) & 0x0000FFFF0000FFFFULL;
    bits = (bits | bits << 8) & 0x00FF00FF00FF00FFULL;
    bits = (bits | bits << 4) & 0x0F0F0F0F0F0F0F0FULL;
    bits = (bits | bits << 2) & 0x3333333333333333ULL;
    return (bits | bits << 1) & 0x5555555555555555ULL;
}

/* One bit for each counted object in the BIT_WORD_SPAN bytes at `start`, which is so aligned. */
INLINE uint64_t counted_starts(struct counts table, uintptr_t start)
{
    const bit_word *words = (const bit_word *)count_byte(table, start);
    if (table.log_bits == 0)
        return LOAD(words);
    if (table.log_bits == 1)
        return nonzero_pairs(LOAD(&words[0])) | nonzero_pairs(LOAD(&words[1])) << 32;
    uint64_t starts = 0;
    for (unsigned i = 0; i < 1U << table.log_bits; i++)
        for (uint64_t word = LOAD(&words[i]); word; word &= word - 1)
            starts |= 1ULL << ((i * 64 + lowest_bit(word)) >> table.log_bits);
    return starts;
}

#endif
