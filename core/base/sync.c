#include "base/sync.h"

#include <errno.h>
#include <limits.h>
#include <sched.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define SPIN_TURNS 200

static uint64_t read_clock(clockid_t clock)
{
#ifdef LXR_YIELD_POINTS
    if (lxr_test_clock)
        return lxr_test_clock();
#endif
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * SECOND_NS + (uint64_t)now.tv_nsec;
}

uint64_t clock_ns(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

uint64_t coarse_clock_ns(void)
{
    return read_clock(CLOCK_MONOTONIC_COARSE);
}

uint64_t work_clock_ns(void)
{
    return read_clock(CLOCK_THREAD_CPUTIME_ID);
}

void raise_to(uint64_t *peak, uint64_t value)
{
    uint64_t seen = LOAD(peak);
    while (seen < value && !SWAP_IF(peak, &seen, value)) {
    }
}

static void spin_hint(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

void relax(unsigned *turns)
{
    if (SCHEDULED_AT("wait"))
        return;
    if (++*turns < SPIN_TURNS)
        spin_hint();
    else
        sched_yield();
}

/* Keeps errno, which the program may be about to read. */
static void futex(uint32_t *word, int operation, uint32_t value, const struct timespec *timeout)
{
    int saved = errno;
    syscall(SYS_futex, word, operation, value, timeout, NULL, 0);
    errno = saved;
}

void lock_wait(struct lock *lock)
{
    for (unsigned turn = 0; turn < SPIN_TURNS; turn++) {
        if (LOAD(&lock->state) == 0 && lock_try(lock))
            return;
        spin_hint();
    }
    while (__atomic_exchange_n(&lock->state, 2, __ATOMIC_ACQUIRE) != 0)
        if (!SCHEDULED_AT("wait"))
            futex(&lock->state, FUTEX_WAIT_PRIVATE, 2, NULL);
}

void lock_wake(struct lock *lock)
{
    futex(&lock->state, FUTEX_WAKE_PRIVATE, 1, NULL);
}

/* Both sides are sequentially consistent: either the signaller sees the sleeper, or the sleeper
 * sees the new count. */
void event_wait(struct event *event, uint32_t seen, uint64_t spin_ns, uint64_t sleep_ns)
{
    if (SCHEDULED_AT("wait"))
        return;
    unsigned turns = 0;
    for (uint64_t start = spin_ns ? clock_ns() : 0; spin_ns && clock_ns() - start < spin_ns;) {
        if (event_read(event) != seen)
            return;
        relax(&turns);
    }
    struct timespec timeout = {(time_t)(sleep_ns / SECOND_NS), (long)(sleep_ns % SECOND_NS)};
    __atomic_add_fetch(&event->sleepers, 1, __ATOMIC_SEQ_CST);
    if (__atomic_load_n(&event->count, __ATOMIC_SEQ_CST) == seen)
        futex(&event->count, FUTEX_WAIT_PRIVATE, seen, sleep_ns == FOREVER ? NULL : &timeout);
    SUBTRACT(&event->sleepers, 1);
}

void event_advance(struct event *event)
{
    __atomic_add_fetch(&event->count, 1, __ATOMIC_SEQ_CST);
}

void event_wake(struct event *event)
{
    if (__atomic_load_n(&event->sleepers, __ATOMIC_SEQ_CST))
        futex(&event->count, FUTEX_WAKE_PRIVATE, INT_MAX, NULL);
}

void event_signal(struct event *event)
{
    event_advance(event);
    event_wake(event);
}
