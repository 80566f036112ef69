/* The collector's own threads. */
#ifndef LXR_THREAD_H
#define LXR_THREAD_H

#include <pthread.h>
#include <stdbool.h>

struct thread {
    pthread_t id;
    bool started;
    bool begun;
    const char *name;
    void *(*run)(void *);
    void *argument;
};

/* Starts it, with all signals blocked, unless it runs already. Returns an errno value. */
int thread_start(struct thread *thread, const char *name, void *(*run)(void *), void *argument);
void thread_join(struct thread *thread);

#endif
