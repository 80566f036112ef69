/* A barrier for attached threads, which lets pauses run while they wait. */
#ifndef LXR_TESTS_MEET_H
#define LXR_TESTS_MEET_H

#include <lxr/lxr.h>
#include <pthread.h>

static inline void *meet_blocked(void *barrier)
{
    pthread_barrier_wait(barrier);
    return NULL;
}

static inline void meet_at(lxr_mutator *m, pthread_barrier_t *barrier)
{
    lxr_blocking(m, meet_blocked, barrier);
}

#endif
