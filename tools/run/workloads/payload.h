/* Objects without references, which stand for the strings and records that programs keep. */
#ifndef LXR_TOOLS_RUN_PAYLOAD_H
#define LXR_TOOLS_RUN_PAYLOAD_H

#include "run/workload.h"

struct payload {
    HEADER;
    uint32_t count;
    uint64_t words[];
};

/* Holds from `least` to `most` words. `seed` decides how many, and their values. A safepoint. */
static inline struct payload *payload_new(mutator *m, uint64_t seed, uint32_t least, uint32_t most)
{
    uint32_t count = least + (uint32_t)(seed >> 32) % (most - least + 1);
    struct payload *payload = allocate(m, DATA, sizeof *payload + count * sizeof(uint64_t));
    payload->count = count;
    for (uint32_t i = 0; i < count; i++)
        payload->words[i] = seed + i;
    return payload;
}

static inline uint64_t payload_sum(const struct payload *payload)
{
    uint64_t sum = 0;
    for (uint32_t i = 0; i < payload->count; i++)
        sum += payload->words[i];
    return sum;
}

#endif
