#include "base/fork_guard.h"

#include "base/machine.h"

#include <unistd.h>

/* An allocator's fork handler holds the locks of malloc, so going ahead of a fork that is merely
 * slow could deadlock. A fork is overdue only if its thread is asleep after this long. */
#define PATIENCE_NS (10 * MILLISECOND_NS)

/* glibc's lock on its list of streams. With another C library, the handlers are registered when
 * the library is loaded, so that few are older. */
LXR_API void streams_lock(void) __asm__("_IO_list_lock") __attribute__((weak));
LXR_API void streams_unlock(void) __asm__("_IO_list_unlock") __attribute__((weak));

THREAD_LOCAL struct guard_thread guard_thread;
bool fork_is_pending;

static struct {
    struct lock lock; /* one fork at a time */
    struct event ended;
    uint32_t thread_id; /* 0 until the locks are drained */
    pid_t process_id;
    void (*in_child)(void);
    bool overdue;
} pending;

static void await_fork(void)
{
    for (uint32_t seen = event_read(&pending.ended); LOAD(&fork_is_pending);
         seen = event_read(&pending.ended)) {
        if (streams_lock && fork_is_overdue()) {
            streams_lock();
            guard_thread.excused = true;
            return;
        }
        uint32_t thread_id = LOAD_ACQUIRE(&pending.thread_id);
        uint64_t start_ns = clock_ns();
        event_wait(&pending.ended, seen, 0, PATIENCE_NS);
        if (streams_lock && thread_id && clock_ns() - start_ns >= PATIENCE_NS &&
            machine_thread_is_asleep(thread_id) && event_read(&pending.ended) == seen)
            STORE_RELEASE(&pending.overdue, true);
    }
}

void guard_wait(void)
{
    if (!guard_thread.forks)
        await_fork();
    else if (getpid() == pending.process_id)
        guard_thread.excused = true;
    else
        pending.in_child();
}

void guard_end_excuse(void)
{
    guard_thread.excused = false;
    if (!guard_thread.forks)
        streams_unlock();
}

/* It looks before it locks too: a child may have inherited the lock from a thread that was about to
 * give it up. */
void guarded_acquire(struct lock *lock)
{
    for (;;) {
        if (RARELY(LOAD(&fork_is_pending)) && !guard_thread.depth && !guard_thread.excused)
            guard_wait();
        lock_acquire(lock);
        if (guard_admit())
            return;
        lock_release(lock);
    }
}

bool guarded_try(struct lock *lock)
{
    if (!lock_try(lock))
        return false;
    if (guard_admit())
        return true;
    lock_release(lock);
    return false;
}

void guarded_release(struct lock *lock)
{
    lock_release(lock);
    guard_leave();
}

bool fork_is_overdue(void)
{
    return LOAD(&fork_is_pending) && LOAD_ACQUIRE(&pending.overdue);
}

void guard_pass_through(struct lock *lock)
{
    lock_acquire(lock);
    lock_release(lock);
}

void guard_begin_fork(void (*drain)(void), void (*in_child)(void))
{
    lock_acquire(&pending.lock);
    guard_thread.forks = true;
    pending.process_id = getpid();
    pending.in_child = in_child;
    STORE(&pending.overdue, false);
    STORE_RELEASE(&fork_is_pending, true);
    drain();
    STORE_RELEASE(&pending.thread_id, machine_thread_id());
}

void guard_end_fork(bool in_child)
{
    if (in_child)
        pending.ended.sleepers = 0;
    guard_thread.forks = false;
    STORE(&pending.thread_id, 0);
    STORE(&fork_is_pending, false);
    event_signal(&pending.ended);
    lock_release(&pending.lock);
}
