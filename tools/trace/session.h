/* A recording session that takes the lxr events of one process, or of this one's descendants. */
#ifndef LXR_TOOLS_TRACE_SESSION_H
#define LXR_TOOLS_TRACE_SESSION_H

#include "trace/daemon.h"

struct session {
    pid_t pid;               /* to record; 0 for the descendants */
    uint64_t slower_than_ns; /* if not 0, it is a flight recorder, which saves only such pauses */

    struct daemon daemon;
    char name[32];
    char filter[32];
    bool is_armed;
};

/* Starts recording into `directory`, an absolute path. A failure leaves nothing behind. */
bool session_start(struct session *session, const char *directory, lxr_error *error);

/* For a flight recorder, which starts armed: has the next slow pause save one snapshot. */
bool session_arm(struct session *session, lxr_error *error);

/* Waits for the trace to be written, and releases everything, even if it fails. */
bool session_finish(struct session *session, lxr_error *error);

#endif
