/* Seeded numbers and checksums, from SplitMix64 (Steele, Lea and Flood, 2014). The Java twins
 * compute the same. */
#ifndef LXR_TOOLS_RUN_RANDOM_H
#define LXR_TOOLS_RUN_RANDOM_H

#include <stdint.h>

static inline uint64_t mix(uint64_t bits)
{
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31);
}

/* Adds `value` to a checksum in which order matters. */
static inline uint64_t fold(uint64_t checksum, uint64_t value)
{
    return checksum * 33 + value;
}

struct random {
    uint64_t state;
};

static inline struct random random_from(uint64_t seed)
{
    return (struct random){mix(seed)};
}

static inline uint64_t random_next(struct random *random)
{
    return mix(random->state += 0x9e3779b97f4a7c15);
}

static inline uint32_t random_below(struct random *random, uint32_t bound)
{
    return (uint32_t)(((random_next(random) >> 32) * bound) >> 32);
}

#endif
