/* The processes that `lxr trace` starts, and the signals that must not cut its clean-up short. */
#ifndef LXR_TOOLS_TRACE_CHILD_H
#define LXR_TOOLS_TRACE_CHILD_H

#include <stdbool.h>
#include <sys/types.h>

/* Call first. From here on the signals that would end this process wait to be asked for. */
void signals_hold(void);

/* Takes a held request to end, such as Ctrl-C, and returns its signal; or 0. With `waits`, it waits
 * a moment for one. */
int signals_take_interrupt(bool waits);

/* Starts an LTTng program out of the terminal's reach, with its output in the file `log`.
 * Returns -1 and sets errno if it cannot. */
pid_t helper_start(const char *const *argv, const char *log);

/* Waits until the helper sends SIGUSR1 (true) or ends (false). */
bool helper_await_ready(pid_t helper);

/* Waits until the helper ends. Returns its status as a shell would. */
int helper_await_exit(pid_t helper);

/* Starts the user's program. Returns -1 and sets errno if it cannot. */
pid_t program_start(char *const *argv);

/* Waits for a moment, passing on the signals that are sent to this process alone. Returns the
 * program's status as a shell would, or -1 if it still runs. */
int program_await(pid_t program);

#endif
