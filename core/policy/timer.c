/* The timer thread, which exists only if a trigger or collector.watch needs it. It leads the pauses
 * that its polls ask for, as all mutators may be blocked. */
#include "collect/collect.h"

static uint64_t due_ns(uint64_t last_ns, uint64_t period_ns)
{
    return period_ns ? saturating_add(last_ns, period_ns) : FOREVER;
}

static void *timer_main(void *argument)
{
    lxr_heap *heap = argument;
    struct policy *policy = &heap->policy;
    uint64_t polled_ns = clock_ns();
    uint64_t looked_ns = polled_ns;
    for (;;) {
        uint32_t seen = event_read(&policy->timer_wake);
        if (LOAD_ACQUIRE(&policy->timer_stops))
            return NULL;
        uint64_t now_ns = clock_ns();
        uint64_t poll_ns = due_ns(polled_ns, LOAD(&policy->timer_ns));
        uint64_t look_ns = due_ns(looked_ns, heap->settings.watch_ns);
        if (now_ns >= look_ns) {
            watch_look(heap);
            looked_ns = clock_ns();
        } else if (now_ns >= poll_ns) {
            if (policy_poll(heap))
                pause_for(heap, NULL, NULL, NULL, NULL);
            polled_ns = clock_ns();
        } else {
            uint64_t next_ns = MIN(poll_ns, look_ns);
            event_wait(&policy->timer_wake, seen, 0,
                       next_ns == FOREVER ? FOREVER : next_ns - now_ns);
        }
    }
}

int timer_update(lxr_heap *heap)
{
    struct policy *policy = &heap->policy;
    if (policy->timer_stops || !(policy->timer_ns || heap->settings.watch_ns))
        return 0;
    return thread_start(&policy->timer, "lxr-timer", timer_main, heap);
}

void timer_stop(lxr_heap *heap)
{
    lock_acquire(&heap->policy.lock);
    /* The timer reads its event and then this, so it either sees it or is woken. */
    STORE_RELEASE(&heap->policy.timer_stops, true);
    lock_release(&heap->policy.lock);
    event_signal(&heap->policy.timer_wake);
    thread_join(&heap->policy.timer);
}
