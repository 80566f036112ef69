/* For tests of conservative stacks, which must control what words a stack holds. */
#ifndef LXR_TESTS_STACKS_H
#define LXR_TESTS_STACKS_H

#include <string.h>

#define OWN_FRAME __attribute__((noinline))

/* Makes the compiler hold this very value here, and know nothing of it afterwards. */
#define HOLD(variable) __asm__ volatile("" : "+r"(variable))

/* Makes the compiler keep an array in memory up to here. It is a call that cannot be seen through,
 * as clang gives no fake stack to a function with inline assembly. */
#define HOLD_IN_MEMORY(array) unseen_memset(array, 0, 0)
static void *(*const volatile unseen_memset)(void *, int, size_t) __attribute__((unused)) = memset;

/* Words that calls leave in registers and in the gaps of frames may keep this many objects. */
#define STALE_WORDS 16

/* Wipes what earlier calls left below the caller's frame. */
static OWN_FRAME __attribute__((unused, no_sanitize_address)) void scrub_stack(void)
{
    char frames[16384];
    explicit_bzero(frames, sizeof frames);
}

#endif
