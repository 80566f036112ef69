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
 * a recent processor; and mostly for one worker, and counts of the default width. */
#define USUAL_LOG_BITS 2

INLINE bool is_usual_heap(const struct heap *heap)
{
    return !heap->codec.tags && HAS_BIT_INSTRUCTIONS;
}

INLINE bool has_usual_counts(struct counts table, const struct heap *heap)
{
    return table.log_bits == USUAL_LOG_BITS && is_usual_heap(heap);
}

INLINE struct counts usual_width(struct counts table)
{
    return (struct counts){table.base, USUAL_LOG_BITS};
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

/* Counts one more reference to an object, and returns the count it found. */
INLINE unsigned count_up(struct counts table, struct worker *worker, uintptr_t object, bool solo)
{
    unsigned before = count_add(table, object, 1, solo);
    worker->tally.stuck_objects += table.log_bits && before + 1 == count_stuck(table);
    return before;
}

/* For an object that has lost a weak reference: takes a count at once, so that no decrement shades
 * the object. Returns false if that is its last, which only a decrement can take. */
INLINE bool count_down_unless_last(struct counts table, uintptr_t object, bool solo)
{
    bool is_last = count_of(table, object) <= 1;               /* 0 if its increments are behind */
    if (!is_last && count_add(table, object, -1, solo) == 1) { /* another worker was first */
        count_add(table, object, 1, solo);
        return false;
    }
    return !is_last;
}

/* Zeroes a count that no other thread can be changing the neighbours of, and returns it. */
INLINE unsigned count_take(struct counts table, uintptr_t object)
{
    uint8_t *byte = count_byte(table, object);
    unsigned count = count_of(table, object);
    STORE(byte, (uint8_t)(LOAD(byte) - (count << count_shift(table, object))));
    return count;
}

/* ---- A word of the table at a time. These fold to a few shifts where the width is constant. ----
 */

/* The lowest `bits` of every group of `group_bits`. */
INLINE uint64_t low_of_each(unsigned bits, unsigned group_bits)
{
    return ~0ULL / low_bits(group_bits) * low_bits(bits);
}

/* The lowest bit of each count that is not zero. */
INLINE uint64_t nonzero_counts(struct counts table, uint64_t word)
{
    for (unsigned i = 0; i < table.log_bits; i++)
        word |= word >> (1U << i);
    return word & low_of_each(1, 1U << table.log_bits);
}

INLINE uint64_t stuck_counts(struct counts table, uint64_t word)
{
    return nonzero_counts(table, ~word) ^ low_of_each(1, 1U << table.log_bits);
}

/* Packs the lowest bits of the counts together; the others must be clear. */
INLINE uint64_t gather_counts(struct counts table, uint64_t word)
{
    const unsigned width = 1U << table.log_bits;
#pragma GCC unroll 6
    for (unsigned bits = 1; bits * width < 64; bits *= 2)
        word = (word | word >> bits * (width - 1)) & low_of_each(2 * bits, 2 * bits * width);
    return word;
}

/* The reverse, for as many of the lowest bits as a word has counts. */
INLINE uint64_t spread_to_counts(struct counts table, uint64_t word)
{
    const unsigned width = 1U << table.log_bits;
    word &= low_bits(64 / width);
#pragma GCC unroll 6
    for (unsigned bits = 32 / width; bits; bits /= 2)
        word = (word | word << bits * (width - 1)) & low_of_each(bits, bits * width);
    return word;
}

/* Calls an inline function whose first argument is a table, with a constant for its width. */
#define WITH_CONSTANT_WIDTH(function, table, ...)                                                  \
    ((table).log_bits == 2   ? function((struct counts){(table).base, 2}, __VA_ARGS__)             \
     : (table).log_bits == 0 ? function((struct counts){(table).base, 0}, __VA_ARGS__)             \
     : (table).log_bits == 1 ? function((struct counts){(table).base, 1}, __VA_ARGS__)             \
                             : function((struct counts){(table).base, 3}, __VA_ARGS__))

INLINE uint64_t gather_starts(struct counts table, uintptr_t start)
{
    const bit_word *words = (const bit_word *)count_byte(table, start);
    if (table.log_bits == 0)
        return LOAD(words);
    uint64_t starts = 0;
#pragma GCC unroll 8
    for (unsigned i = 0; i < 1U << table.log_bits; i++)
        starts |= gather_counts(table, nonzero_counts(table, LOAD(&words[i])))
                  << (i * 64 >> table.log_bits);
    return starts;
}

/* One bit for each counted object in the BIT_WORD_SPAN bytes at `start`, which is so aligned. */
INLINE uint64_t counted_starts(struct counts table, uintptr_t start)
{
    return WITH_CONSTANT_WIDTH(gather_starts, table, start);
}

#endif
