/* A second thread that pauses the heap over and over, so that pauses fall anywhere in a test. */
#ifndef LXR_TESTS_NEIGHBOUR_H
#define LXR_TESTS_NEIGHBOUR_H

#include "support/rig.h"

#include <unistd.h>

struct neighbour {
    struct rig_thread thread;
    unsigned pauses;
    unsigned done;
};

static inline void neighbour_run(struct rig *r, void *arg)
{
    struct neighbour *self = (struct neighbour *)arg;
    for (unsigned turn = 1; !__atomic_load_n(&self->done, __ATOMIC_ACQUIRE); turn++) {
        if (turn % 8)
            rig_pause_once(r, LXR_CONTINUE);
        else
            lxr_collect(r->m);
        rig_signal(&self->pauses);
        rig_nap(r);
    }
}

static inline void neighbour_start(struct rig *r, struct neighbour *self)
{
    self->pauses = self->done = 0;
    rig_start(r, &self->thread, neighbour_run, self);
}

/* Returns after a whole pause, which only happens if the caller counts as blocked. */
static inline void neighbour_await_pause(const struct neighbour *self)
{
    unsigned goal = __atomic_load_n(&self->pauses, __ATOMIC_ACQUIRE) + 2;
    while (__atomic_load_n(&self->pauses, __ATOMIC_ACQUIRE) < goal)
        usleep(50);
}

static inline void neighbour_stop(struct rig *r, struct neighbour *self)
{
    rig_signal(&self->done);
    rig_join(r, &self->thread);
}

#endif
