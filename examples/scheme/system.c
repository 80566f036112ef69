/* The clocks, the process and the collector, as procedures. */
#include "runtime.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static intptr_t now_us(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

BUILTIN(current_jiffy)
{
    return fixnum(now_us(CLOCK_MONOTONIC));
}

BUILTIN(current_second)
{
    return flonum((double)now_us(CLOCK_REALTIME) / 1e6);
}

BUILTIN(get_environment_variable)
{
    value name = expect("get-environment-variable", arguments[0], STRING);
    const char *text = holds_nul(name) ? NULL : getenv(utf8_of(name));
    return text ? string_from_utf8(text) : FALSE;
}

BUILTIN(file_exists)
{
    return boolean(access(expect_path("file-exists?", arguments[0]), F_OK) == 0);
}

BUILTIN(delete_file)
{
    const char *path = expect_path("delete-file", arguments[0]);
    if (unlink(path) != 0)
        fail(ABSENT, "cannot delete %s: %s", path, strerror(errno));
    return UNSPECIFIED;
}

BUILTIN(emergency_exit)
{
    value status = count > 0 ? arguments[0] : TRUE;
    if (fflush(NULL) != 0) {
        perror("error: cannot write");
        exit(EXIT_FAILURE);
    }
    exit(is_fixnum(status) ? (int)fixnum_of(status) : status == FALSE);
}

BUILTIN(live_bytes)
{
    return fixnum((intptr_t)heap_live_bytes());
}

const struct builtin system_builtins[] = {
    {"current-jiffy", current_jiffy, 0, 0},
    {"current-second", current_second, 0, 0},
    {"get-environment-variable", get_environment_variable, 1, 1},
    {"file-exists?", file_exists, 1, 1},
    {"delete-file", delete_file, 1, 1},
    {"emergency-exit", emergency_exit, 0, 1},
    {"live-bytes", live_bytes, 0, 0},
    {0},
};
