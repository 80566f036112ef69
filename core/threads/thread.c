#include "threads/thread.h"

#include "kit/memory.h"
#include "kit/sync.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>

/* Nothing in the collector recurses. This is for callbacks, plugins and thread-local storage. */
#define STACK_BYTES MIB

/* It names itself: naming another thread goes through /proc, which then slows the process's exit.
 */
static void *begin(void *argument)
{
    struct thread *thread = argument;
    STORE_RELEASE(&thread->begun, true);
    pthread_setname_np(pthread_self(), thread->name);
    YIELD(thread->name);
    return thread->run(thread->argument);
}

static int create(struct thread *thread, bool sized)
{
    pthread_attr_t attributes;
    int problem = pthread_attr_init(&attributes);
    if (problem)
        return problem;
    if (sized)
        pthread_attr_setstacksize(&attributes, STACK_BYTES);
    problem = pthread_create(&thread->id, &attributes, begin, thread);
    pthread_attr_destroy(&attributes);
    return problem;
}

int thread_start(struct thread *thread, const char *name, void *(*run)(void *), void *argument)
{
    if (thread->started)
        return 0;
    *thread = (struct thread){.name = name, .run = run, .argument = argument};
    sigset_t all;
    sigset_t saved;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &saved);
    int problem = create(thread, true);
    if (problem == EINVAL) /* the program's thread-local storage does not fit */
        problem = create(thread, false);
    pthread_sigmask(SIG_SETMASK, &saved, NULL);
    thread->started = problem == 0;
    /* AddressSanitizer allocates as a thread begins, under a lock that a fork would leave held. */
    while (thread->started && sanitizer_is_present() && !LOAD_ACQUIRE(&thread->begun))
        sched_yield();
    if (thread->started)
        YIELD("thread-started");
    return problem;
}

void thread_join(struct thread *thread)
{
#ifdef LXR_YIELD_POINTS
    while (thread->started && SCHEDULED_AT("wait"))
        thread->started = pthread_tryjoin_np(thread->id, NULL) != 0;
#endif
    if (thread->started)
        pthread_join(thread->id, NULL);
    thread->started = false;
}
