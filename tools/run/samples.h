/* The clock, and a growing list of durations with exact quantiles. */
#ifndef LXR_TOOLS_RUN_SAMPLES_H
#define LXR_TOOLS_RUN_SAMPLES_H

#include <stddef.h>
#include <stdint.h>
#include <time.h>

static inline uint64_t clock_ns(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

static inline uint64_t now_ns(void)
{
    return clock_ns(CLOCK_MONOTONIC);
}

struct samples {
    uint64_t *values;
    size_t count;
    size_t capacity;
};

void samples_add(struct samples *samples, uint64_t value);
void samples_sort(struct samples *samples);
void samples_free(struct samples *samples);

/* The least value that `fraction` of the sorted samples keep to; 0 if there are none. */
uint64_t samples_quantile(const struct samples *samples, double fraction);

#endif
