/* Reporting: errors that a caller receives, and aborts for misuse and broken invariants. */
#ifndef LXR_FAIL_H
#define LXR_FAIL_H

#include <lxr/base.h>

/* Fills `error`, which may be NULL, and returns false. */
bool fail(lxr_error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Prints "lxr: " and the message to standard error, and aborts. */
void fatal(const char *format, ...) __attribute__((format(printf, 1, 2), noreturn, cold));

/* Aborts unless the condition holds. `rule` says in words what should be true. It stays on in
 * release builds, so the condition has to be cheap. */
#define ASSERT(condition, rule)                                                                    \
    (__builtin_expect(!!(condition), 1) ? (void)0                                                  \
                                        : fatal("broken invariant in %s: %s", __func__, rule))

/* The same for inner loops. It is compiled in with the sanitizers and with the yield points. */
#ifdef LXR_DEBUG_CHECKS
#define DEBUG_ASSERT ASSERT
#else
#define DEBUG_ASSERT(condition, rule) ((void)sizeof(!(condition)))
#endif

#endif
