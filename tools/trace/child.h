/* The processes that `lxr trace` starts, and the signals that must not cut its clean-up short. */
#ifndef LXR_TOOLS_TRACE_CHILD_H
#define LXR_TOOLS_TRACE_CHILD_H

#include <stdbool.h>
#include <sys/types.h>

/* Call first. From here on the signals that would end this process wait to be asked for. */
void signals_hold(void);

/* Takes a held request to end, such as Ctrl-C, and returns its signal; or 0. */
int signals_take_interrupt(void);

/* Starts an LTTng program out of the terminal's reach, with its output in the file `log`.
 * Returns -1 and sets errno if it cannot. */
pid_t helper_start(const char *const *argv, const char *log);

/* Waits until the helper sends SIGUSR1 (true) or ends (false). */
bool helper_await_ready(pid_t helper);

/* Waits until the helper ends. Returns its status as a shell would. */
int helper_await_exit(pid_t helper);

/* Runs the user's program to its end, passing on the signals sent to this process alone. Returns
 * its status as a shell would, or -1 and sets errno if it cannot start. */
int program_run(char *const *argv);

#endif
