#include "heap/object.h"

uint64_t far_fields(const struct fields *set, size_t first)
{
    uint64_t fields = ~low_bits(saturating_subtract(set->tail_word, first));
    if (!set->far_words)
        return fields;
    const size_t *words = set->far_words + 1;
    size_t count = set->far_words[0];
    size_t low = 0;
    for (size_t high = count; low < high;) {
        size_t middle = (low + high) / 2;
        if (words[middle] < first)
            low = middle + 1;
        else
            high = middle;
    }
    for (; low < count && words[low] < first + 64; low++)
        fields |= 1ULL << (words[low] - first);
    return fields;
}
