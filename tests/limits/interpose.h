/* Replaces the C library's allocator, mappings and thread creation with ones that count what is
 * held, and can fail a chosen call. The sanitizers replace the same functions. */
#ifndef LXR_TESTS_INTERPOSE_H
#define LXR_TESTS_INTERPOSE_H

#include <stdbool.h>

struct holdings {
    long allocations;
    long mapped_bytes;
    long threads;
};

struct holdings holdings_now(void);

/* Makes this thread's `number`th request from now fail, counting from 1; with `lasting`, all later
 * ones too. */
void failing_start(long number, bool lasting);

/* Lets requests succeed again, and returns whether one failed. */
bool failing_stop(void);

/* Threads that are created between these two calls do not run until the second. */
void threads_hold(void);
void threads_release(void);

#endif
