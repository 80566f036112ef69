/* Runs code in a child process, to see how it ends and what it says. */
#ifndef LXR_TESTS_CHILD_H
#define LXR_TESTS_CHILD_H

#include <sys/types.h>

struct ending {
    int status;         /* as from waitpid */
    char errors[16384]; /* the start of its standard error */
};

/* Calls `body(arg)` in a child that exits with 0 if it returns, and dumps no core. */
void child_run(void (*body)(void *), void *arg, struct ending *ending);

/* Fails the test unless the child aborted with a message of the library's. */
void child_require_abort(const struct ending *ending);

/* Fails the test unless the child's standard error holds the formatted text. */
void child_require_text(const struct ending *ending, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Waits for the process, and fails the test unless it exits with 0. */
void child_require_success(pid_t child);

#endif
