/* Atomics, locks and waits. Every wait of the collector is here, so that a test scheduler can
 * drive them all, and all are plain words, so that a forked child can reset them. */
#ifndef LXR_SYNC_H
#define LXR_SYNC_H

#include "base/fail.h"

#define INLINE static inline __attribute__((always_inline, unused))
#define RARELY(condition) __builtin_expect(!!(condition), 0)
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define CACHE_LINE_BYTES ((size_t)64)
#define MICROSECOND_NS ((uint64_t)1000)
#define MILLISECOND_NS (1000 * MICROSECOND_NS)
#define SECOND_NS (1000 * MILLISECOND_NS)
#define FOREVER UINT64_MAX

/* Relaxed: for counters, hints, and data that a lock, a pause or a drain already orders. */
#define LOAD(place) __atomic_load_n(place, __ATOMIC_RELAXED)
#define STORE(place, value) __atomic_store_n(place, value, __ATOMIC_RELAXED)
#define ADD(place, value) __atomic_add_fetch(place, value, __ATOMIC_RELAXED)
#define SUBTRACT(place, value) __atomic_sub_fetch(place, value, __ATOMIC_RELAXED)
#define LOAD_ACQUIRE(place) __atomic_load_n(place, __ATOMIC_ACQUIRE)
#define STORE_RELEASE(place, value) __atomic_store_n(place, value, __ATOMIC_RELEASE)
/* Acquires and releases, so the winner owns what the word guards and a loser sees the winner's
 * work. Counters use it too, and need neither. */
#define SWAP_IF(place, expected, value)                                                            \
    __atomic_compare_exchange_n(place, expected, value, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE)

#ifdef LXR_YIELD_POINTS
/* A test program may define these. The first returns whether it schedules the calling thread,
 * whose waits then become loops around the point "wait". The second replaces the clock. */
LXR_API bool lxr_test_yield(const char *point) __attribute__((weak));
LXR_API uint64_t lxr_test_clock(void) __attribute__((weak));
#define SCHEDULED_AT(point) (lxr_test_yield && lxr_test_yield(point))
#else
#define SCHEDULED_AT(point) false
#endif
#define YIELD(point) ((void)SCHEDULED_AT(point))

uint64_t clock_ns(void);

/* As of the kernel's last tick, which is a few times cheaper to read. */
uint64_t coarse_clock_ns(void);

/* The calling thread's processor time, which stands still while the process is stopped or waits for
 * a processor. A system call. */
uint64_t work_clock_ns(void);

INLINE uint64_t saturating_add(uint64_t a, uint64_t b)
{
    return a + b < a ? UINT64_MAX : a + b;
}

INLINE uint64_t saturating_subtract(uint64_t a, uint64_t b)
{
    return a > b ? a - b : 0;
}

INLINE size_t round_up(size_t value, size_t power_of_two)
{
    DEBUG_ASSERT(!(power_of_two & (power_of_two - 1)), "rounding is to a power of two");
    return (value + power_of_two - 1) & ~(power_of_two - 1);
}

/* Adds to a shared total; true for the caller that takes it to or past a multiple of `step`. */
INLINE bool add_crosses(uint64_t *total, uint64_t amount, uint64_t step)
{
    return ADD(total, amount) % step < amount;
}

INLINE uint64_t deadline_after(uint64_t ns)
{
    return saturating_add(clock_ns(), ns);
}

/* The struct of that type whose member `pointer` points to. */
#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

void raise_to(uint64_t *peak, uint64_t value);

/* One turn of a busy wait; `turns` starts at 0. Long waits give the processor away. */
void relax(unsigned *turns);

/* From <linux/futex.h>, which not every C library comes with. */
enum { FUTEX_WAIT_PRIVATE = 128, FUTEX_WAKE_PRIVATE = 129 };

/* A futex lock. Acquire and release ordering make each holder's work visible to the next. */
struct lock {
    uint32_t state; /* 0 free, 1 held, 2 held and perhaps awaited */
};

void lock_wait(struct lock *lock);
void lock_wake(struct lock *lock);

INLINE bool lock_try(struct lock *lock)
{
    uint32_t expected = 0;
    return SWAP_IF(&lock->state, &expected, 1);
}

INLINE void lock_acquire(struct lock *lock)
{
    if (RARELY(!lock_try(lock)))
        lock_wait(lock);
}

INLINE void lock_release(struct lock *lock)
{
    DEBUG_ASSERT(LOAD(&lock->state), "a lock is released only while it is held");
    if (RARELY(__atomic_exchange_n(&lock->state, 0, __ATOMIC_RELEASE) == 2))
        lock_wake(lock);
}

/* A counter to wait on: read it, test the condition, then wait for it to pass what was read. */
struct event {
    uint32_t count;
    uint32_t sleepers;
};

/* Acquires, so that what preceded a signal is visible to the test that follows. */
INLINE uint32_t event_read(const struct event *event)
{
    return LOAD_ACQUIRE(&event->count);
}

/* Spins for `spin_ns`, then sleeps for at most `sleep_ns`. May return early. */
void event_wait(struct event *event, uint32_t seen, uint64_t spin_ns, uint64_t sleep_ns);
void event_signal(struct event *event);

/* The two halves of event_signal, for a caller that should release a lock in between. */
void event_advance(struct event *event);
void event_wake(struct event *event);

#endif
