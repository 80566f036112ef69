#include "collect/collector.h"

/* A pause would only interrupt the concurrent thread, so a step waits this long for it. */
#define BUSY_STEP_NS (20 * MILLISECOND_NS)

static uint64_t after(const uint64_t *last_ns, uint64_t period_ns)
{
    return period_ns ? saturating_add(LOAD(last_ns), period_ns) : FOREVER;
}

static uint64_t poll_due_ns(const struct collector *collector)
{
    const struct timer *timer = &collector->timer;
    return MIN(after(&timer->polled_ns, LOAD(&timer->poll_period_ns)), LOAD(&timer->extra_poll_ns));
}

static uint64_t look_due_ns(const struct collector *collector)
{
    return after(&collector->timer.looked_ns, collector->heap->settings->watch_ns);
}

/* A tiny heap has nothing to give back, and its garbage matters only if the program can tell. */
static bool is_worth_reviewing(const struct heap *heap)
{
    return budget_is_automatic(heap) &&
           (LOAD(&heap->stats.committed_bytes) >= MIB || LOAD(&heap->deaths_are_seen));
}

/* With nothing left to find, the timer sleeps until a mutator runs. */
static uint64_t review_due_ns(struct collector *collector)
{
    const struct controller *controller = collector->members.controller;
    const struct timer *timer = &collector->timer;
    if (!controller || !is_worth_reviewing(collector->heap))
        return FOREVER;
    bool has_work = !LOAD(&timer->was_refused) && LOAD(&controller->is_unfinished);
    if (!has_work && !LOAD(&collector->world->has_run) && world_watch(collector->world))
        return FOREVER;
    return MAX(LOAD(&controller->wake_ns), LOAD(&timer->earliest_review_ns));
}

static void review(struct collector *collector)
{
    struct timer *timer = &collector->timer;
    const struct pause_order order = {.cause = "periodic", .patience = PATIENCE_BRIEF};
    uint64_t period_ns = collector->members.controller->period_ns;
    uint64_t now_ns = clock_ns();
    if (LOAD(&collector->concurrent.called) &&
        now_ns < saturating_add(LOAD(&collector->members.controller->wake_ns), period_ns)) {
        STORE(&timer->earliest_review_ns, now_ns + BUSY_STEP_NS);
    } else if (pause_for(collector, NULL, order) != PAUSE_LED) {
        STORE(&timer->earliest_review_ns, now_ns + period_ns / 4);
        STORE(&timer->was_refused, true);
    }
}

void timer_update(struct collector *collector)
{
    uint64_t review_ns = review_due_ns(collector);
    if (!LOAD(&collector->timer.stopped))
        alarm_set(&collector->timer.alarm,
                  MIN(MIN(poll_due_ns(collector), look_due_ns(collector)), review_ns));
}

void timer_poll_by(struct collector *collector, uint64_t due_ns)
{
    STORE(&collector->timer.extra_poll_ns, MIN(LOAD(&collector->timer.extra_poll_ns), due_ns));
    timer_update(collector);
}

void timer_set_polls(struct collector *collector, uint64_t period_ns, uint64_t extra_ns)
{
    STORE(&collector->timer.poll_period_ns, period_ns);
    STORE(&collector->timer.extra_poll_ns, extra_ns);
    timer_update(collector);
}

/* The next review waits a full period, so that the mutator can finish what it woke up for. */
void timer_wake(void *argument)
{
    struct collector *collector = argument;
    if (collector->members.controller)
        raise_to(&collector->timer.earliest_review_ns,
                 clock_ns() + collector->members.controller->period_ns);
    timer_update(collector);
}

static void tick(void *argument)
{
    struct collector *collector = argument;
    struct timer *timer = &collector->timer;
    if (__atomic_exchange_n(&timer->loads_probes, false, __ATOMIC_RELAXED))
        (void)probes_load();
    probes_prepare_thread();
    if (clock_ns() >= look_due_ns(collector)) {
        watch_look(collector);
        STORE(&timer->looked_ns, clock_ns());
    }
    if (clock_ns() >= poll_due_ns(collector)) {
        STORE(&timer->polled_ns, FOREVER); /* no alarm for it meanwhile */
        STORE(&timer->extra_poll_ns, FOREVER);
        policy_poll(collector, true);
        if (policy_wants_pause(&collector->policy))
            pause_for(collector, NULL, (struct pause_order){.patience = PATIENCE_UNLESS_HELD});
        STORE(&timer->polled_ns, clock_ns());
    }
    if (clock_ns() >= review_due_ns(collector))
        review(collector);
    timer_update(collector);
}

void timer_end_pause(struct collector *collector, uint64_t now_ns, bool took_place)
{
    if (took_place) {
        STORE(&collector->timer.was_refused, false);
        STORE(&collector->timer.earliest_review_ns, 0);
    }
    timer_update(collector);
    if (collector->heap->settings->tracepoints == SWITCH_AUTO && probes_check_is_due(now_ns) &&
        probes_daemon_is_running()) {
        STORE(&collector->timer.loads_probes, true);
        (void)service_call(&collector->timer.thread);
    }
}

void timer_open(struct collector *collector)
{
    struct timer *timer = &collector->timer;
    timer->thread = service_new("lxr-timer", tick, collector);
    timer->alarm.service = &timer->thread;
    timer->polled_ns = timer->looked_ns = clock_ns();
    timer->extra_poll_ns = FOREVER;
}

void timer_stop(struct collector *collector)
{
    STORE(&collector->timer.stopped, true);
    service_stop(&collector->timer.thread);
}

void timer_close(struct collector *collector)
{
    alarm_cancel(&collector->timer.alarm);
}

void timer_forget(struct collector *collector)
{
    service_forget(&collector->timer.thread);
    collector->timer.polled_ns = clock_ns();
}
