/* A recording session that takes the lxr events of this process's descendants. */
#ifndef LXR_TOOLS_TRACE_SESSION_H
#define LXR_TOOLS_TRACE_SESSION_H

#include "trace/daemon.h"

struct session {
    struct daemon daemon;
    char name[32];
};

/* Starts recording into `directory`, an absolute path. A failure leaves nothing behind. */
bool session_start(struct session *session, const char *directory, lxr_error *error);

/* Waits for the trace to be written, and releases everything, even if it fails. */
bool session_finish(struct session *session, lxr_error *error);

#endif
