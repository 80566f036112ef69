/* Reporting: errors that a caller receives, and aborts for misuse and broken invariants. */
#ifndef LXR_FAIL_H
#define LXR_FAIL_H

#include <lxr/base.h>

/* Fills `error`, which may be NULL, and returns false. */
bool fail(lxr_error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Prints "lxr: " and the message to standard error, and aborts. */
void fatal(const char *format, ...) __attribute__((format(printf, 1, 2), noreturn, cold));

/* Stays on in release builds. */
#define INVARIANT(condition)                                                                       \
    (__builtin_expect(!!(condition), 1)                                                            \
         ? (void)0                                                                                 \
         : fatal("broken invariant in %s: %s", __func__, #condition))

#endif
