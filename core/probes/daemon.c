/* Tells whether an LTTng session daemon is running, without loading lttng-ust.
 *
 * It looks for the sockets on which lttng-ust would register. The daemon's pid file, and the flag
 * in shared memory that lttng-ust waits on, are no evidence: a killed daemon leaves both behind. */
#include "probes/probes.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define SYSTEM_DIRECTORY "/var/run/lttng"

/* A socket's name ends in the version of its protocol: 8 up to LTTng 2.14, and 11 from 2.15. */
static const int protocols[] = {8, 11};

enum { PROTOCOLS = sizeof protocols / sizeof *protocols, DIRECTORIES = 3 };

/* Found once, as in later checks getenv could race with the program's setenv. */
static struct {
    pthread_once_t once;
    struct sockaddr_un addresses[DIRECTORIES * PROTOCOLS];
    size_t count;
} sockets = {.once = PTHREAD_ONCE_INIT};

static void add_directory(const char *base, size_t base_length, const char *subdirectory)
{
    for (size_t i = 0; i < PROTOCOLS; i++) {
        struct sockaddr_un *address = &sockets.addresses[sockets.count];
        address->sun_family = AF_UNIX;
        int length =
            snprintf(address->sun_path, sizeof address->sun_path, "%.*s%s/lttng-ust-sock-%d",
                     (int)base_length, base, subdirectory, protocols[i]);
        if ((size_t)length < sizeof address->sun_path)
            sockets.count++;
    }
}

static void find_sockets(void)
{
    add_directory(SYSTEM_DIRECTORY, strlen(SYSTEM_DIRECTORY), "");

    const char *home = secure_getenv("LTTNG_HOME");
    if (!home)
        home = secure_getenv("HOME");
    if (home)
        add_directory(home, strlen(home), "/.lttng");

    /* From 2.14 on, lttng-ust looks only in the first of these directories. 2.13 ignores them, and
     * the version is not known before it is loaded, so the other two still count. */
    const char *list = secure_getenv("LTTNG_UST_APP_PATH");
    if (list)
        add_directory(list, strcspn(list, ":"), "");
}

/* The daemon's socket is a stream, so the kernel refuses to connect a datagram socket to it: with
 * EPROTOTYPE while a process has it open, and with ECONNREFUSED once only the file is left. Either
 * way the daemon sees nothing, and the call cannot block. */
static bool is_open(const struct sockaddr_un *address)
{
    if (access(address->sun_path, F_OK) != 0)
        return false;
    int probe = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (probe < 0)
        return false;
    bool in_use = connect(probe, (const struct sockaddr *)address, sizeof *address) != 0 &&
                  errno == EPROTOTYPE;
    close(probe);
    return in_use;
}

bool probes_daemon_is_running(void)
{
    if (getauxval(AT_SECURE))
        return false;
    int saved_errno = errno;
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    pthread_once(&sockets.once, find_sockets);
    bool running = false;
    for (size_t i = 0; i < sockets.count && !running; i++)
        running = is_open(&sockets.addresses[i]);
    pthread_setcancelstate(cancel_state, NULL);
    errno = saved_errno;
    return running;
}
