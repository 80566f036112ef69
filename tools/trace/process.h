/* A running process that `lxr trace` attaches to. */
#ifndef LXR_TOOLS_TRACE_PROCESS_H
#define LXR_TOOLS_TRACE_PROCESS_H

#include <lxr/base.h>
#include <sys/types.h>

/* Fails if the process is absent, is another user's, or has not loaded the library. Otherwise sets
 * LTTNG_HOME to where that process looks for its user's session daemon. */
bool process_prepare(pid_t pid, lxr_error *error);

bool process_has_ended(pid_t pid);

#endif
