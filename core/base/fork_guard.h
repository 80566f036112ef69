/* Keeps a fork from copying the collector's state while it is half changed.
 *
 * Every change is made under a guarded lock. The thread that forks raises a flag, and then passes
 * through all those locks, which waits for the changes under way. New ones wait for the fork. It
 * holds none of the locks itself, because older fork handlers run after the library's, and may wait
 * for a thread that needs the heap. When that happens the fork is overdue, and changes go ahead
 * while holding a lock that the C library's fork takes after the last handler. */
#ifndef LXR_FORK_GUARD_H
#define LXR_FORK_GUARD_H

#include "base/sync.h"

#include <pthread.h>

/* musl refuses to dlopen a library with the faster kind. */
#ifdef __GLIBC__
#define THREAD_LOCAL __thread __attribute__((tls_model("initial-exec")))
#else
#define THREAD_LOCAL __thread
#endif

struct guard_thread {
    unsigned depth; /* guarded locks held */
    bool excused;   /* from waiting for the fork, until it holds none */
    bool forks;
};
extern THREAD_LOCAL struct guard_thread guard_thread;
extern bool fork_is_pending;

/* Having taken a lock: whether the caller may keep it. If not, it releases the lock, calls
 * guard_wait and tries again. The lock orders this after a fork that has passed through it. */
INLINE bool guard_admit(void)
{
    if (RARELY(LOAD(&fork_is_pending)) && !guard_thread.depth && !guard_thread.excused)
        return false;
    guard_thread.depth++;
    return true;
}

void guard_wait(void);
void guard_end_excuse(void);

/* Having released a lock that was admitted. */
INLINE void guard_leave(void)
{
    if (!--guard_thread.depth && RARELY(guard_thread.excused))
        guard_end_excuse();
}

void guarded_acquire(struct lock *lock);
bool guarded_try(struct lock *lock);
void guarded_release(struct lock *lock);

/* Whether a fork is waiting in an older handler. */
bool fork_is_overdue(void);

/* For the fork handlers. `drain` passes through every guarded lock. `in_child` is the child's
 * handler, which runs early if an older one uses a heap. */
void guard_begin_fork(void (*drain)(void), void (*in_child)(void));
void guard_end_fork(bool in_child);

/* For `drain`: waits until the lock's present holder has released it. */
void guard_pass_through(struct lock *lock);

#endif
