#include "collect/collect.h"

static uint64_t after(const uint64_t *last_ns, uint64_t period_ns)
{
    return period_ns ? saturating_add(LOAD(last_ns), period_ns) : FOREVER;
}

static uint64_t poll_due_ns(const lxr_heap *heap)
{
    return after(&heap->timer.polled_ns, LOAD(&heap->timer.poll_period_ns));
}

static uint64_t look_due_ns(const lxr_heap *heap)
{
    return after(&heap->timer.looked_ns, heap->settings.watch_ns);
}

void timer_update(lxr_heap *heap)
{
    uint64_t review_ns = review_due_ns(heap);
    if (!LOAD(&heap->timer.stopped))
        alarm_set(&heap->timer.alarm, MIN(MIN(poll_due_ns(heap), look_due_ns(heap)), review_ns));
}

static void tick(void *argument)
{
    lxr_heap *heap = argument;
    struct timer *timer = &heap->timer;
    if (__atomic_exchange_n(&timer->loads_probes, false, __ATOMIC_RELAXED))
        (void)probes_load();
    if (clock_ns() >= look_due_ns(heap)) {
        watch_look(heap);
        STORE(&timer->looked_ns, clock_ns());
    }
    if (clock_ns() >= poll_due_ns(heap)) {
        STORE(&timer->polled_ns, FOREVER); /* no alarm for it meanwhile */
        if (policy_poll(heap))
            pause_for(heap, NULL, (struct pause_order){.patience = PATIENCE_UNLESS_HELD});
        STORE(&timer->polled_ns, clock_ns());
    }
    if (clock_ns() >= review_due_ns(heap))
        review_tick(heap);
    timer_update(heap);
}

void timer_end_pause(lxr_heap *heap, uint64_t now_ns)
{
    timer_update(heap);
    if (heap->settings.tracepoints == SWITCH_AUTO && probes_check_is_due(now_ns) &&
        probes_daemon_is_running()) {
        STORE(&heap->timer.loads_probes, true);
        (void)service_call(&heap->timer.thread);
    }
}

void timer_open(lxr_heap *heap)
{
    struct timer *timer = &heap->timer;
    timer->thread = service_for(heap, "lxr-timer", tick, heap);
    timer->alarm.service = &timer->thread;
    timer->polled_ns = timer->looked_ns = clock_ns();
}

/* With no mutators, only the thread itself sets the alarm. */
void timer_stop(lxr_heap *heap)
{
    STORE(&heap->timer.stopped, true);
    service_stop(&heap->timer.thread);
    alarm_cancel(&heap->timer.alarm);
}

void timer_forget(lxr_heap *heap)
{
    service_forget(&heap->timer.thread);
    heap->timer.polled_ns = clock_ns();
    heap->review.dormant = true;
}
