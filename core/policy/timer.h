/* What has to happen although nothing allocates: the triggers' timers, collector.watch, reviews,
 * and loading the tracepoints. The timer's thread leads the pauses that these ask for, as all
 * mutators may be blocked. */
#ifndef LXR_TIMER_H
#define LXR_TIMER_H

#include "threads/alarm.h"

struct timer {
    struct service thread;
    struct alarm alarm;
    uint64_t poll_period_ns; /* the shortest that a trigger asks for, or 0 */
    uint64_t polled_ns;
    uint64_t looked_ns; /* at the watched file */
    bool loads_probes;
    bool stopped;
};

void timer_open(lxr_heap *heap);
void timer_stop(lxr_heap *heap);

/* Sets the alarm for whatever is due next. Any thread. If the kernel refuses a thread, allocation
 * still polls, and each poll tries again. */
void timer_update(lxr_heap *heap);

/* The same after a pause, which also looks now and then for a session daemon. */
void timer_end_pause(lxr_heap *heap, uint64_t now_ns);

/* In the child of a fork, which starts no thread until it uses the heap. */
void timer_forget(lxr_heap *heap);

#endif
