/* Finds or starts a session daemon, and runs `lttng` against it.
 *
 * Everything runs under a temporary LTTNG_HOME, which keeps the user's "current session" as it was
 * and needs no writable home. Root's daemon is the system's wherever that points. Another user's
 * daemon lives in LTTNG_HOME/.lttng, so a link reaches the one that runs, and one that we start
 * is private unless that link stays. */
#include "trace/daemon.h"

#include "base/fail.h"
#include "trace/child.h"
#include "trace/folder.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define HOME_TEMPLATE "/lxr-trace-XXXXXX"
#define CLIENT_LOG "lttng.log"
#define DAEMON_LOG "sessiond.log"

enum { MAX_ARGUMENTS = 16 };

struct home_path {
    char text[DAEMON_HOME_BYTES + sizeof DAEMON_LOG];
};

static struct home_path in_home(const struct daemon *daemon, const char *name)
{
    struct home_path path;
    snprintf(path.text, sizeof path.text, "%s/%s", daemon->home, name);
    return path;
}

/* Reads the start of a log as one line. */
static void read_log(const char *path, char *text, size_t text_bytes)
{
    FILE *log = fopen(path, "r");
    size_t length = log ? fread(text, 1, text_bytes - 1, log) : 0;
    if (log)
        fclose(log);
    while (length > 0 && text[length - 1] == '\n')
        length--;
    text[length] = '\0';
    for (char *end = text; (end = strchr(end, '\n'));)
        *end = ' ';
}

static bool fail_with_log(lxr_error *error, const char *program, const char *step, const char *log)
{
    char said[sizeof error->message];
    read_log(log, said, sizeof said);
    return fail(error, "%s %s failed: %s", program, step, said);
}

static bool fail_to_start(lxr_error *error, const char *program)
{
    return fail(error, "cannot run %s: %s; install LTTng's tools (Debian: lttng-tools)", program,
                strerror(errno));
}

bool daemon_command(const struct daemon *daemon, const char *const *arguments, lxr_error *error)
{
    const char *argv[MAX_ARGUMENTS] = {"lttng", "--no-sessiond"};
    for (size_t count = 2, i = 0; arguments[i]; i++) {
        ASSERT(count + 1 < MAX_ARGUMENTS, "a command line fits its array");
        argv[count++] = arguments[i];
    }
    struct home_path log = in_home(daemon, CLIENT_LOG);
    pid_t client = helper_start(argv, log.text);
    if (client < 0)
        return fail_to_start(error, argv[0]);
    return helper_await_exit(client) == 0 || fail_with_log(error, argv[0], arguments[0], log.text);
}

static bool make_home(struct daemon *daemon, lxr_error *error)
{
    const char *parent = getenv("TMPDIR");
    if (!parent || parent[0] != '/' || strlen(parent) + sizeof HOME_TEMPLATE > sizeof daemon->home)
        parent = "/tmp";
    snprintf(daemon->home, sizeof daemon->home, "%s" HOME_TEMPLATE, parent);
    return mkdtemp(daemon->home) ||
           fail(error, "cannot make a directory in %s: %s; set TMPDIR to a writable one", parent,
                strerror(errno));
}

static bool link_users_daemon(const char *link, bool creates)
{
    const char *home = getenv("LTTNG_HOME") ? getenv("LTTNG_HOME") : getenv("HOME");
    char sockets[PATH_MAX];
    char absolute[PATH_MAX];
    if (!home || snprintf(sockets, sizeof sockets, "%s/.lttng", home) >= PATH_MAX)
        return false;
    if (creates)
        (void)mkdir(sockets, 0700);
    return realpath(sockets, absolute) && symlink(absolute, link) == 0;
}

static bool start_own(struct daemon *daemon, lxr_error *error)
{
    /* Loading from the empty home keeps the machine's saved sessions from starting. */
    const char *argv[] = {"lttng-sessiond", "--no-kernel", "--sig-parent",
                          "--load",         daemon->home,  NULL};
    struct home_path log = in_home(daemon, DAEMON_LOG);
    pid_t started = helper_start(argv, log.text);
    if (started < 0)
        return fail_to_start(error, argv[0]);
    if (helper_await_ready(started)) {
        daemon->own = started;
        return true;
    }
    /* It also ends at once if another daemon got there first. */
    return LTTNG(daemon, NULL, "list") || fail_with_log(error, argv[0], "start", log.text);
}

bool daemon_open(struct daemon *daemon, bool is_public, lxr_error *error)
{
    bool is_root = geteuid() == 0;
    *daemon = (struct daemon){.is_public = is_public || is_root};
    if (!make_home(daemon, error))
        return false;
    struct home_path link = in_home(daemon, ".lttng");
    bool linked = link_users_daemon(link.text, is_public && !is_root);
    setenv("LTTNG_HOME", daemon->home, 1);
    if (LTTNG(daemon, NULL, "list"))
        return true;

    if (linked && (!is_public || is_root))
        unlink(link.text);
    if (!linked && is_public && !is_root)
        fail(error, "the process has no home in which to find a session daemon; run this as root");
    else if (start_own(daemon, error))
        return true;
    daemon_close(daemon);
    return false;
}

static bool has_sessions(const struct daemon *daemon)
{
    char listing[4096];
    if (!LTTNG(daemon, NULL, "--mi=xml", "list"))
        return false;
    read_log(in_home(daemon, CLIENT_LOG).text, listing, sizeof listing);
    return strstr(listing, "<session>") != NULL;
}

void daemon_close(struct daemon *daemon)
{
    if (daemon->own && daemon->is_public && has_sessions(daemon)) {
        fprintf(stderr, "lxr trace: other sessions use lttng-sessiond (pid %d); it keeps running\n",
                daemon->own);
    } else if (daemon->own) {
        kill(daemon->own, SIGTERM);
        helper_await_exit(daemon->own);
    }
    remove_tree(daemon->home);
}
