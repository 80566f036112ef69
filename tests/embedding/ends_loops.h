/* Loops that an optimiser may run with no pointer into their buffer, but only one to its end. */
#ifndef LXR_TESTS_ENDS_LOOPS_H
#define LXR_TESTS_ENDS_LOOPS_H

#include <stddef.h>
#include <stdint.h>

/* Each gets `count` words from `make`, calls `collect` between its steps, and sums the words. */
typedef uint64_t summing_loop(uint64_t *(*make)(size_t count), void (*collect)(void), size_t count);

#define LOOPS_PER_BUILD 5

/* ends_loops.c is compiled once for each of these. */
extern summing_loop *const loops_gcc_O2[LOOPS_PER_BUILD], *const loops_gcc_O3[LOOPS_PER_BUILD];
extern summing_loop *const loops_clang_O2[LOOPS_PER_BUILD], *const loops_clang_O3[LOOPS_PER_BUILD];

#endif
