#include "base/bits.h"

void bits_fill_long(struct bitmap map, size_t from, size_t to, bool value, bool solo)
{
    if (from & 63) {
        word_write(bits_word(map, from), ~0ULL << (from & 63), value, solo);
        from = (from | 63) + 1;
    }
    for (; from + 64 <= to; from += 64)
        STORE_RELEASE(bits_word(map, from), value ? ~0ULL : 0);
    if (from < to)
        word_write(bits_word(map, from), low_bits(to - from), value, solo);
}

size_t bits_find_last(struct bitmap map, size_t from, size_t to, bool value)
{
    while (to > from) {
        size_t first = (to - 1) & ~(size_t)63;
        uint64_t word = LOAD_ACQUIRE(bits_word(map, first));
        word = (value ? word : ~word) & low_bits(to - first);
        if (word)
            return MAX(first + 64 - (size_t)__builtin_clzll(word), from);
        to = first;
    }
    return from;
}

size_t bits_count(struct bitmap map, size_t from, size_t to)
{
    size_t count = 0;
    for (; from < to; from = (from | 63) + 1)
        count +=
            count_bits((LOAD_ACQUIRE(bits_word(map, from)) >> (from & 63)) & low_bits(to - from));
    return count;
}
