/* A forked child lacks lttng-ust's threads and shares its parent's connections. A restart drops
 * those, starts the threads, and waits until the session daemon has set up the sessions.
 *
 * The restart calls dlopen and dl_iterate_phdr. If another thread was inside the dynamic linker at
 * the fork, glibc leaves the child a lock that nobody will release, or a half-changed list of
 * libraries. Such a child skips the restart, and writes to the buffers that it inherited. */
#include "probes/restart.h"

#include <link.h>
#include <lttng/ust-fork.h>
#include <pthread.h>
#include <signal.h>
#include <time.h>

/* A free lock is taken in microseconds; the rest allows for a busy machine. */
enum { LINKER_WAIT_SECONDS = 1 };

/* Per thread: lttng-ust saves the mask before it takes the lock that orders concurrent forks. */
static _Thread_local sigset_t signals_before_fork;

static int stop_at_once(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)object, (void)size, (void)unused;
    return 1;
}

static void *take_linker_lock(void *unused)
{
    dl_iterate_phdr(stop_at_once, NULL);
    return unused;
}

/* The lock cannot be tried, so a thread takes it, and is abandoned if it does not come back. It
 * inherits a mask that blocks every signal. */
static bool linker_is_usable(void)
{
#ifdef __GLIBC__
    if (_r_debug.r_state != RT_CONSISTENT)
        return false;
#endif
    pthread_t thread;
    if (pthread_create(&thread, NULL, take_linker_lock, NULL) != 0)
        return false;
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += LINKER_WAIT_SECONDS;
    if (pthread_timedjoin_np(thread, NULL, &deadline) == 0)
        return true;
    pthread_detach(thread);
    return false;
}

void restart_before_fork(void)
{
    lttng_ust_before_fork(&signals_before_fork);
}

void restart_after_fork(bool in_child)
{
    if (in_child && linker_is_usable())
        lttng_ust_after_fork_child(&signals_before_fork);
    else
        lttng_ust_after_fork_parent(&signals_before_fork);
}
