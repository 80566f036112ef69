/* Runs code in a child process, to see how it ends and what it says. */
#include "support/child.h"

#include "support/require.h"

#include <errno.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static int wait_for(pid_t child)
{
    int status = 0;
    while (waitpid(child, &status, 0) < 0)
        REQUIRE(errno == EINTR);
    return status;
}

void child_run(void (*body)(void *), void *arg, struct ending *ending)
{
    FILE *errors = tmpfile();
    REQUIRE(errors);
    pid_t child = fork();
    REQUIRE(child >= 0);
    if (child == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        dup2(fileno(errors), STDERR_FILENO);
        body(arg);
        _exit(0);
    }
    ending->status = wait_for(child);
    rewind(errors);
    ending->errors[fread(ending->errors, 1, sizeof ending->errors - 1, errors)] = '\0';
    fclose(errors);
}

void child_require_abort(const struct ending *ending)
{
    ck_assert_msg(WIFSIGNALED(ending->status) && WTERMSIG(ending->status) == SIGABRT,
                  "no abort, but status %#x after: %.1000s", ending->status, ending->errors);
    child_require_text(ending, "lxr: ");
}

void child_require_text(const struct ending *ending, const char *format, ...)
{
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    ck_assert_msg(strstr(ending->errors, text), "no \"%s\" in: %.1000s", text, ending->errors);
}

void child_require_success(pid_t child)
{
    REQUIRE(child > 0);
    int status = wait_for(child);
    /* ck_assert allocates even when it passes, and another thread may be forking. */
    if (status != 0)
        ck_abort_msg("the child ended with status %#x", status);
}
