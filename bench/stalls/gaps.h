/* The times at which a thread did not run its own code, found by reading the clock very often. */
#ifndef LXR_BENCH_GAPS_H
#define LXR_BENCH_GAPS_H

#include "run/samples.h"

#define MIN_GAP_NS 20000

struct gaps {
    uint64_t last_ns;
    struct samples starts;
    struct samples ends;
};

static inline void gaps_tick(struct gaps *gaps)
{
    uint64_t now = now_ns();
    if (gaps->last_ns && now - gaps->last_ns >= MIN_GAP_NS) {
        samples_add(&gaps->starts, gaps->last_ns);
        samples_add(&gaps->ends, now);
    }
    gaps->last_ns = now;
}

uint64_t gaps_longest_ns(const struct gaps *gaps);

/* The most that they take of any window of that length. */
uint64_t gaps_most_within(const struct gaps *gaps, uint64_t window_ns);

void gaps_free(struct gaps *gaps);

#endif
