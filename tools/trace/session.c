/* Sets a session up and tears it down. */
#include "trace/session.h"

#include "base/fail.h"
#include "probes/tag.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/statvfs.h>
#include <unistd.h>

enum {
    SUBBUFFERS = 8,
    MIN_SUBBUFFER_BYTES = 16 << 10,
    MAX_SUBBUFFER_BYTES = 2 << 20,
    MAX_BUFFER_BYTES = 256 << 20
};

/* Each CPU has a ring of sub-buffers in shared memory. At the largest size a ring holds 200,000
 * events, where LTTng's default holds 25,000. Containers often have little shared memory. */
static uint64_t subbuffer_bytes(void)
{
    uint64_t budget_bytes = MAX_BUFFER_BYTES;
    struct statvfs shared;
    if (statvfs("/dev/shm", &shared) == 0 && shared.f_bavail * shared.f_frsize / 2 < budget_bytes)
        budget_bytes = shared.f_bavail * shared.f_frsize / 2;

    uint64_t subbuffers = SUBBUFFERS * (uint64_t)sysconf(_SC_NPROCESSORS_CONF);
    uint64_t bytes = MAX_SUBBUFFER_BYTES;
    while (bytes > MIN_SUBBUFFER_BYTES && bytes * subbuffers > budget_bytes)
        bytes /= 2;
    return bytes;
}

static bool record_events(struct session *session, lxr_error *error)
{
    char size[48];
    char count[48];
    char filter[48];
    snprintf(size, sizeof size, "--subbuf-size=%" PRIu64, subbuffer_bytes());
    snprintf(count, sizeof count, "--num-subbuf=%d", SUBBUFFERS);
    snprintf(filter, sizeof filter, "--filter=%s", session->filter);

    const struct daemon *daemon = &session->daemon;
    const char *name = session->name;
    return LTTNG(daemon, error, "enable-channel", "-u", "-s", name, size, count, "lxr") &&
           LTTNG(daemon, error, "enable-event", "-u", "-s", name, "-c", "lxr", filter, "lxr:*") &&
           LTTNG(daemon, error, "start", name);
}

static void disarm(struct session *session)
{
    if (session->is_armed)
        LTTNG(&session->daemon, NULL, "remove-trigger", session->name);
    session->is_armed = false;
}

bool session_arm(struct session *session, lxr_error *error)
{
    char filter[96];
    snprintf(filter, sizeof filter, "--filter=%s && pause_ns > %" PRIu64, session->filter,
             session->slower_than_ns);
    disarm(session);
    session->is_armed =
        LTTNG(&session->daemon, error, "add-trigger", "--name", session->name,
              "--condition=event-rule-matches", "--type=user", "--name=lxr:pause_end", filter,
              "--action=snapshot-session", session->name, "--rate-policy=once-after:1");
    return session->is_armed;
}

static void export_tag(uint32_t tag)
{
    char text[16];
    snprintf(text, sizeof text, "%" PRIu32, tag);
    setenv(PROBES_TAG_VARIABLE, text, 1);

    /* After its default of 3 s, a program on a busy machine would run on unrecorded. */
    setenv("LTTNG_UST_REGISTER_TIMEOUT", "30000", 0);
}

bool session_start(struct session *session, const char *directory, lxr_error *error)
{
    uint32_t tag = 0;
    if (getrandom(&tag, sizeof tag, 0) < 0)
        return fail(error, "cannot choose a name for the session: %s", strerror(errno));
    tag |= 1; /* untagged processes have 0 */
    snprintf(session->name, sizeof session->name, "lxr-%" PRIu32, tag);

    snprintf(session->filter, sizeof session->filter, "%s == %" PRIu32,
             session->pid ? "pid" : "tag", session->pid ? (uint32_t)session->pid : tag);

    if (!daemon_open(&session->daemon, session->pid != 0, error))
        return false;
    if (!LTTNG(&session->daemon, error, "create", session->name, "--output", directory,
               session->slower_than_ns ? "--snapshot" : NULL)) {
        daemon_close(&session->daemon);
        return false;
    }
    if (!record_events(session, error) ||
        (session->slower_than_ns && !session_arm(session, error))) {
        session_finish(session, NULL);
        return false;
    }
    export_tag(tag);
    return true;
}

bool session_finish(struct session *session, lxr_error *error)
{
    disarm(session);
    bool written = LTTNG(&session->daemon, error, "destroy", session->name);
    daemon_close(&session->daemon);
    return written;
}
