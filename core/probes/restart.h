/* Takes lttng-ust through a fork, as its own liblttng-ust-fork.so does. Part of the provider. */
#ifndef LXR_PROBES_RESTART_H
#define LXR_PROBES_RESTART_H

#include <stdbool.h>

/* Blocks this thread's signals and takes lttng-ust's locks. */
void restart_before_fork(void);

/* Undoes that. In the child it also starts lttng-ust anew, where that is safe. */
void restart_after_fork(bool in_child);

#endif
