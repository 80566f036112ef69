/* A connection to an LTTng session daemon: one that already runs, or else one of our own. */
#ifndef LXR_TOOLS_TRACE_DAEMON_H
#define LXR_TOOLS_TRACE_DAEMON_H

#include <lxr/base.h>
#include <sys/types.h>

/* Short enough for the daemon's sockets, whose paths lie inside it. */
enum { DAEMON_HOME_BYTES = 72 };

struct daemon {
    char home[DAEMON_HOME_BYTES]; /* a temporary LTTNG_HOME */
    pid_t own;                    /* the daemon that we started, or 0 */
    bool is_public;               /* other processes can find it */
};

/* Also points the environment at the daemon, for the programs that start afterwards. With
 * `is_public`, a daemon of our own goes where the user's running processes will find it. */
bool daemon_open(struct daemon *daemon, bool is_public, lxr_error *error);

/* Runs `lttng` with the given arguments. On failure, `error` has what it printed. */
bool daemon_command(const struct daemon *daemon, const char *const *arguments, lxr_error *error);
#define LTTNG(daemon, error, ...)                                                                  \
    daemon_command(daemon, (const char *const[]){__VA_ARGS__, NULL}, error)

/* Stops a daemon of our own, unless somebody else has come to use it. */
void daemon_close(struct daemon *daemon);

#endif
