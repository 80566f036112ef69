/* What has to happen although nothing allocates: the triggers' timers, collector.watch, loading the
 * tracepoints, and reviews, which are pauses that look for garbage in a quiet program. The timer's
 * thread leads the pauses that these ask for, as all mutators may be blocked. */
#ifndef LXR_TIMER_H
#define LXR_TIMER_H

#include "base/alarm.h"

struct collector;

struct timer {
    struct service thread;
    struct alarm alarm;
    uint64_t poll_period_ns; /* the shortest that a trigger asks for, or 0 */
    uint64_t polled_ns;
    uint64_t extra_poll_ns; /* for a pause that is waiting; FOREVER for none */
    uint64_t looked_ns;     /* at the watched file */
    uint64_t earliest_review_ns;
    bool was_refused; /* its last pause found a mutator that would not stop */
    bool loads_probes;
    bool stopped;
};

void timer_open(struct collector *collector);

/* The first ends the timer's thread. The second follows once all the heap's threads have ended, as
 * any of them may still be setting the alarm. */
void timer_stop(struct collector *collector);
void timer_close(struct collector *collector);

/* Sets the alarm for whatever is due next. Any thread. If no thread can be started, allocation
 * still polls, and each poll tries again. */
void timer_update(struct collector *collector);

/* The same, with a new period for polling the triggers, which may be 0, and a time for one more
 * poll, which may be FOREVER. The second only brings that time forward. */
void timer_set_polls(struct collector *collector, uint64_t period_ns, uint64_t extra_ns);
void timer_poll_by(struct collector *collector, uint64_t due_ns);

/* The same for a mutator that runs after a quiet time; `argument` is the collector. */
void timer_wake(void *argument);

/* The same after an attempt at a pause, which also looks now and then for a session daemon. */
void timer_end_pause(struct collector *collector, uint64_t now_ns, bool took_place);

/* In the child of a fork, which starts no thread until it uses the heap. */
void timer_forget(struct collector *collector);

#endif
