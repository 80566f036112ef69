/* Keeps every sample, so that a far quantile is one that happened. */
#include "run/samples.h"

#include "run/results.h"

#include <math.h>
#include <stdlib.h>

void samples_add(struct samples *samples, uint64_t value)
{
    if (samples->count == samples->capacity) {
        samples->capacity = 2 * samples->capacity + 1024;
        samples->values = resize(samples->values, samples->capacity * sizeof value);
    }
    samples->values[samples->count++] = value;
}

static int ascending(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left;
    uint64_t b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

void samples_sort(struct samples *samples)
{
    if (samples->count)
        qsort(samples->values, samples->count, sizeof *samples->values, ascending);
}

void samples_free(struct samples *samples)
{
    free(samples->values);
    *samples = (struct samples){0};
}

uint64_t samples_quantile(const struct samples *samples, double fraction)
{
    size_t rank = (size_t)ceil(fraction * (double)samples->count);
    return rank ? samples->values[rank - 1] : 0;
}
