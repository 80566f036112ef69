#include "stalls/gaps.h"

static uint64_t length_of(const struct gaps *gaps, size_t index)
{
    return gaps->ends.values[index] - gaps->starts.values[index];
}

uint64_t gaps_longest_ns(const struct gaps *gaps)
{
    uint64_t longest_ns = 0;
    for (size_t i = 0; i < gaps->starts.count; i++)
        if (length_of(gaps, i) > longest_ns)
            longest_ns = length_of(gaps, i);
    return longest_ns;
}

/* Some worst window begins where a gap does. */
uint64_t gaps_most_within(const struct gaps *gaps, uint64_t window_ns)
{
    uint64_t most_ns = 0;
    for (size_t first = 0; first < gaps->starts.count; first++) {
        uint64_t end_ns = gaps->starts.values[first] + window_ns;
        uint64_t sum_ns = 0;
        for (size_t i = first; i < gaps->starts.count && gaps->starts.values[i] < end_ns; i++)
            sum_ns += gaps->ends.values[i] < end_ns ? length_of(gaps, i)
                                                    : end_ns - gaps->starts.values[i];
        if (sum_ns > most_ns)
            most_ns = sum_ns;
    }
    return most_ns;
}

void gaps_free(struct gaps *gaps)
{
    samples_free(&gaps->starts);
    samples_free(&gaps->ends);
}
