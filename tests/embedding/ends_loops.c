/* Ordinary loops, with nothing to restrain the optimiser. LOOPS names this build's table. */
#include "ends_loops.h"

static uint64_t by_rising_index(uint64_t *(*make)(size_t), void (*collect)(void), size_t count)
{
    const uint64_t *words = make(count);
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        collect();
        sum += words[i];
    }
    return sum;
}

static uint64_t by_falling_index(uint64_t *(*make)(size_t), void (*collect)(void), size_t count)
{
    const uint64_t *words = make(count);
    uint64_t sum = 0;
    while (count--) {
        collect();
        sum += words[count];
    }
    return sum;
}

static uint64_t by_negative_index(uint64_t *(*make)(size_t), void (*collect)(void), size_t count)
{
    const uint64_t *end = make(count) + count;
    uint64_t sum = 0;
    for (ptrdiff_t i = -(ptrdiff_t)count; i < 0; i++) {
        collect();
        sum += end[i];
    }
    return sum;
}

static uint64_t by_popping(uint64_t *(*make)(size_t), void (*collect)(void), size_t count)
{
    const uint64_t *top = make(count) + count;
    uint64_t sum = 0;
    while (count--) {
        collect();
        sum += *--top;
    }
    return sum;
}

static uint64_t there_and_back(uint64_t *(*make)(size_t), void (*collect)(void), size_t count)
{
    uint64_t *at = make(count);
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        *at++ += i;
        collect();
    }
    for (size_t i = 0; i < count; i++)
        sum += *--at - i;
    return sum;
}

summing_loop *const LOOPS[LOOPS_PER_BUILD] = {by_rising_index, by_falling_index, by_negative_index,
                                              by_popping, there_and_back};
