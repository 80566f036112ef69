#include "base/service.h"

#include "base/fork_guard.h"
#include "base/machine.h"
#include "base/memory.h"

#include <errno.h>
#include <signal.h>

/* Nothing in the collector recurses. This is for callbacks, plugins and thread-local storage. */
#define STACK_BYTES MIB

static struct {
    struct lock lock; /* of starting and ending any service's thread */
    uint64_t running;
    bool process_exits;
    bool has_retired;
    pthread_t retired; /* the latest to end by itself, which joined the one before it */
} services;

static THREAD_LOCAL bool this_thread_retired;
static THREAD_LOCAL bool this_thread_exits;

static void join(pthread_t thread)
{
    int cancellation;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
#ifdef LXR_YIELD_POINTS
    bool joined = false;
    while (!joined && SCHEDULED_AT("wait"))
        joined = pthread_tryjoin_np(thread, NULL) == 0;
    if (!joined)
#endif
        pthread_join(thread, NULL);
    pthread_setcancelstate(cancellation, NULL);
}

/* Releases the lock, and joins the retired thread. The caller takes its place if it `retires`. */
static void release_and_reap(bool retires)
{
    bool has_earlier = services.has_retired;
    pthread_t earlier = services.retired;
    services.has_retired = retires;
    services.retired = pthread_self();
    guarded_release(&services.lock);
    if (has_earlier && !pthread_equal(earlier, pthread_self()))
        join(earlier);
}

void services_reap(void)
{
    guarded_acquire(&services.lock);
    release_and_reap(false);
}

/* A caller signals and then reads `running`, and this clears it and then reads the signals, all in
 * sequential order. So a call either is seen here or starts a new thread. */
static bool retire(struct service *service, uint32_t answered)
{
    guarded_acquire(&services.lock);
    __atomic_store_n(&service->running, false, __ATOMIC_SEQ_CST);
    if (__atomic_load_n(&service->called.count, __ATOMIC_SEQ_CST) != answered ||
        service->stopping) {
        STORE(&service->running, true);
        guarded_release(&services.lock);
        return false;
    }
    services.running--;
    this_thread_retired = true;
    if (services.process_exits)
        pthread_detach(pthread_self());
    release_and_reap(!services.process_exits);
    return true;
}

/* The thread names itself: naming another goes through /proc, which slows the process's exit. */
static void *serve(void *argument)
{
    struct service *service = argument;
    STORE_RELEASE(&service->begun, true);
    pthread_setname_np(pthread_self(), service->name);
    /* A test's scheduler knows a fixed set of threads. */
    bool stays = SCHEDULED_AT(service->name);
    uint64_t end_ns = 0;
    for (uint32_t answered = event_read(&service->called) - 1;;) {
        uint32_t seen = event_read(&service->called);
        if (LOAD_ACQUIRE(&service->stopping))
            return NULL;
        if (seen != answered) {
            answered = seen;
            service->work(service->argument);
            end_ns = clock_ns() + LOAD(&service->linger_ns);
        } else if (stays || clock_ns() < end_ns) {
            event_wait(&service->called, seen, 0, stays ? FOREVER : LOAD(&service->linger_ns));
        } else if (retire(service, answered)) {
            return NULL;
        }
    }
}

static int create(struct service *service, bool sized)
{
    pthread_attr_t attributes;
    int problem = pthread_attr_init(&attributes);
    if (problem)
        return problem;
    if (sized)
        pthread_attr_setstacksize(&attributes, STACK_BYTES);
    problem = pthread_create(&service->id, &attributes, serve, service);
    pthread_attr_destroy(&attributes);
    return problem;
}

/* The last thread to end runs the exit handlers, which may use a heap. A thread started from them
 * would take itself for the last as it ended, and exit before they had finished. */
static bool is_last_and_ending(void)
{
    return this_thread_retired || (this_thread_exits && machine_thread_count() <= 1);
}

/* The thread takes no signal that is meant for the program, but a fault in one of the program's
 * callbacks has to reach the program's handler. */
static bool start(struct service *service)
{
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS};
    int saved_errno = errno;
    sigset_t blocked;
    sigset_t saved;
    sigfillset(&blocked);
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++)
        sigdelset(&blocked, faults[i]);
    pthread_sigmask(SIG_SETMASK, &blocked, &saved);
    STORE(&service->begun, false);
    int problem = create(service, true);
    if (problem == EINVAL) /* the program's thread-local storage does not fit */
        problem = create(service, false);
    pthread_sigmask(SIG_SETMASK, &saved, NULL);
    errno = saved_errno;
    if (problem)
        return false;
    STORE(&service->running, true);
    services.running++;
    /* AddressSanitizer allocates as a thread begins, under a lock that a fork would leave held. */
    while (sanitizer_is_present() && !LOAD_ACQUIRE(&service->begun))
        sched_yield();
    YIELD("thread-started");
    return true;
}

bool service_call(struct service *service)
{
    event_signal(&service->called);
    if (__atomic_load_n(&service->running, __ATOMIC_SEQ_CST))
        return true;
    guarded_acquire(&services.lock);
    bool served =
        service->running || service->stopping || (!is_last_and_ending() && start(service));
    guarded_release(&services.lock);
    return served;
}

void service_stop(struct service *service)
{
    guarded_acquire(&services.lock);
    /* The thread reads its event and then this, so it either sees it or is woken. */
    STORE_RELEASE(&service->stopping, true);
    bool running = service->running;
    STORE(&service->running, false);
    services.running -= running;
    guarded_release(&services.lock);
    event_signal(&service->called);
    if (running)
        join(service->id);
}

void services_note_process_exit(void)
{
    guarded_acquire(&services.lock);
    if (services.has_retired)
        pthread_detach(services.retired);
    services.has_retired = false;
    services.process_exits = true;
    guarded_release(&services.lock);
}

void services_note_thread_exit(void)
{
    this_thread_exits = true;
}

bool services_are_orphaned(void)
{
    guarded_acquire(&services.lock);
    bool orphaned = machine_thread_count() <= services.running;
    guarded_release(&services.lock);
    return orphaned;
}

void services_forget(void)
{
    services.lock.state = 0;
    services.running = 0;
    services.has_retired = false;
}

void service_forget(struct service *service)
{
    service->running = false;
    service->called.sleepers = 0;
}
