#include "threads/thread.h"

#include "kit/sync.h"

#include <errno.h>
#include <signal.h>

/* Nothing in the collector recurses. This is for callbacks, plugins and thread-local storage. */
#define STACK_BYTES MIB

static int create(struct thread *thread, bool sized, void *(*run)(void *), void *argument)
{
    pthread_attr_t attributes;
    int problem = pthread_attr_init(&attributes);
    if (problem)
        return problem;
    if (sized)
        pthread_attr_setstacksize(&attributes, STACK_BYTES);
    problem = pthread_create(&thread->id, &attributes, run, argument);
    pthread_attr_destroy(&attributes);
    return problem;
}

int thread_start(struct thread *thread, const char *name, void *(*run)(void *), void *argument)
{
    if (thread->started)
        return 0;
    sigset_t all;
    sigset_t saved;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &saved);
    int problem = create(thread, true, run, argument);
    if (problem == EINVAL) /* the program's thread-local storage does not fit */
        problem = create(thread, false, run, argument);
    pthread_sigmask(SIG_SETMASK, &saved, NULL);
    thread->started = problem == 0;
    if (thread->started)
        pthread_setname_np(thread->id, name);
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
