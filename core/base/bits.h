/* Bitmaps. A side table has one bit per word of the heap, and its base is biased so that the
 * index of an address is `word_index(address)`. `solo` says that no other thread writes to it. */
#ifndef LXR_BITS_H
#define LXR_BITS_H

#include "base/sync.h"

typedef uint64_t __attribute__((may_alias)) bit_word;

struct bitmap {
    uintptr_t base;
};

/* The usual case of an inner loop is compiled for the bit instructions of recent processors. Where
 * they are missing, it takes the general case. */
#ifdef __x86_64__
#define WITH_BIT_INSTRUCTIONS __attribute__((target("bmi,bmi2,popcnt")))
#define HAS_BIT_INSTRUCTIONS (__builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2"))
#else
#define WITH_BIT_INSTRUCTIONS
#define HAS_BIT_INSTRUCTIONS true
#endif

#define WORD_BYTES ((size_t)8)
#define BIT_TABLE_SHIFT 6           /* a byte of the table covers 64 bytes */
#define BIT_WORD_SPAN ((size_t)512) /* and a bit_word this many */

INLINE size_t word_index(uintptr_t address)
{
    return address >> 3;
}

INLINE unsigned lowest_bit(uint64_t word)
{
    return (unsigned)__builtin_ctzll(word);
}

/* The lowest `count` bits, for any count. */
INLINE uint64_t low_bits(size_t count)
{
    return count >= 64 ? ~0ULL : (1ULL << count) - 1;
}

INLINE unsigned count_bits(uint64_t word)
{
    word -= (word >> 1) & 0x5555555555555555ULL;
    word = (word & 0x3333333333333333ULL) + ((word >> 2) & 0x3333333333333333ULL);
    return (unsigned)((((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL) >>
                      56);
}

INLINE bit_word *bits_word(struct bitmap map, size_t index)
{
    return (bit_word *)(map.base + (index >> 6) * sizeof(bit_word));
}

INLINE bool bit_test(struct bitmap map, size_t index)
{
    return (LOAD_ACQUIRE(bits_word(map, index)) >> (index & 63)) & 1;
}

/* Writes release and reads acquire throughout: a cleared live bit hands memory to allocators. */
INLINE void word_write(bit_word *word, uint64_t mask, bool value, bool solo)
{
    if (solo)
        STORE_RELEASE(word, value ? LOAD(word) | mask : LOAD(word) & ~mask);
    else if (value)
        __atomic_fetch_or(word, mask, __ATOMIC_RELEASE);
    else
        __atomic_fetch_and(word, ~mask, __ATOMIC_RELEASE);
}

INLINE void bit_write(struct bitmap map, size_t index, bool value, bool solo)
{
    word_write(bits_word(map, index), 1ULL << (index & 63), value, solo);
}

/* Sets the bit; true for the one caller that found it clear. Relaxed: it publishes nothing. */
INLINE bool bit_claim(struct bitmap map, size_t index, bool solo)
{
    bit_word *word = bits_word(map, index);
    uint64_t bit = 1ULL << (index & 63);
    uint64_t seen = LOAD(word);
    if (seen & bit)
        return false;
    if (!solo)
        return !(__atomic_fetch_or(word, bit, __ATOMIC_RELAXED) & bit);
    STORE(word, seen | bit);
    return true;
}

void bits_fill_long(struct bitmap map, size_t from, size_t to, bool value, bool solo);

/* Writes the bits from `from` up to `to`, which the caller owns; their neighbours it may not. */
INLINE void bits_fill(struct bitmap map, size_t from, size_t to, bool value, bool solo)
{
    DEBUG_ASSERT(from <= to, "a range of bits does not end before it starts");
    if ((from & 63) + (to - from) < 64)
        word_write(bits_word(map, from), ((1ULL << (to - from)) - 1) << (from & 63), value, solo);
    else
        bits_fill_long(map, from, to, value, solo);
}

/* Sets from 1 to 64 bits that no other thread writes beside, without a branch on whether they reach
 * into a second word. */
INLINE void bits_set_few(struct bitmap map, size_t from, size_t count)
{
    size_t last = from + count - 1;
    uint64_t from_first = ~0ULL << (from & 63);
    uint64_t to_last = ~0ULL >> (~last & 63);
    uint64_t crosses = -(uint64_t)((from ^ last) >> 6 != 0);
    word_write(bits_word(map, from), from_first & (to_last | crosses), true, true);
    word_write(bits_word(map, last), to_last & (from_first | crosses), true, true);
}

/* Writes the bits for the words of `bytes` bytes of the heap. */
INLINE void table_fill(struct bitmap map, uintptr_t start, size_t bytes, bool value, bool solo)
{
    bits_fill(map, word_index(start), word_index(start + bytes), value, solo);
}

/* The first index from `from` whose bit is `value`, or `to`. */
INLINE size_t bits_find(struct bitmap map, size_t from, size_t to, bool value)
{
    for (; from < to; from = (from | 63) + 1) {
        uint64_t word = LOAD_ACQUIRE(bits_word(map, from));
        word = (value ? word : ~word) >> (from & 63);
        if (word)
            return MIN(from + lowest_bit(word), to);
    }
    return to;
}

/* One past the last index below `to` whose bit is `value`, or `from`. */
size_t bits_find_last(struct bitmap map, size_t from, size_t to, bool value);

size_t bits_count(struct bitmap map, size_t from, size_t to);

/* Fibonacci hashing: for an index into a table, whatever the pattern of the keys. */
INLINE uint64_t scatter(uint64_t key)
{
    return key * 0x9E3779B97F4A7C15ULL >> 24;
}

#endif
