/* A pause, from the request to stop to the resumption. */
#include "collect/collector.h"

#include <string.h>

struct pause {
    struct collector *collector;
    struct mutator *m;
    struct pause_order order;
    enum pause_outcome outcome;
    char trigger[TRIGGER_NAME_BYTES];
    struct pause_info info;
    void (*notify)(void *data); /* to call afterwards, as the finalizer queue has grown */
    void *notify_data;
};

static bool is_held_off(const struct pause *pause)
{
    return LOAD(&pause->collector->world->disabled) && !pause->order.is_explicit;
}

/* Waits for the mutators to stop, and returns false if it gives up. It takes the collector lock
 * only then, as a running thread that forks needs that lock. */
static bool stop(struct pause *pause)
{
    struct collector *collector = pause->collector;
    struct probe_source *probes = collector->probes;
    const struct world *world = collector->world;
    const struct probe_phase phase = {"safepoint", "core", 0, false};
    probe_source_refresh(probes);
    policy_peek(collector, pause->trigger);
    if (!pause->order.cause)
        pause->order.cause = pause->trigger;
    PROBE_AHEAD(probes, pause_begin, pause->order.cause);
    PROBE_AHEAD(probes, phase_begin, &phase);
    bool stopped = world_await_stop(collector->world, pause->order.patience) && !is_held_off(pause);
    uint64_t waited_ns = clock_ns() - pause->info.requested_ns;
    if (!stopped) {
        PROBE_AHEAD(probes, phase_end, &phase, 0);
        PROBE_AHEAD(probes, pause_cancel, waited_ns);
        return false;
    }
    guarded_acquire(&collector->lock);
    guarded_acquire(&collector->roots->lock);
    probe_source_begin_pause(probes);
    if (world->late_id)
        PROBE(probes, late_thread, world->late_id, world->late_name, waited_ns, false);
    PROBE(probes, phase_end, &phase, LOAD(&collector->heap->stats.mutators));
    return true;
}

static void gather_requests(struct collector *collector, struct pause_info *info)
{
    info->full = policy_take(collector) & LXR_FULL;
    info->quiet = !LOAD(&collector->world->has_run);
    info->crowded = LOAD(&collector->heap->stats.running_mutators) >= collector->world->processors;
    FOR_EACH_MUTATOR (m, collector->world) {
        info->full |= m->request.full;
        info->allocations |= m->request.allocation;
        info->finish |= m->request.finish;
        if (m->request.full)
            m->request.full = false;
    }
    info->stopped_ns = clock_ns();
}

static void lead(struct pause *pause)
{
    struct collector *collector = pause->collector;
    const struct plan *plan = collector->members.plan;
    const struct pause_info *info = &pause->info;
    const struct roots *roots = collector->roots;
    size_t queued_count = roots->set.finalizers.queued_end;
    gather_requests(collector, &pause->info);
    engine_begin_pause(collector, info);
    lxr_pause report = {sizeof report, pause->order.cause, plan->pause(plan->state, info)};
    ASSERT(report.kind, "a plan names the kind of each pause");
    if (LOAD(&collector->concurrent.lacks_thread))
        plan->work(plan->state, FOREVER);
    if (pause->order.inside)
        pause->order.inside(pause->order.data);
    if (collector->heap->checks)
        members_check(collector);

    struct pause_record record = {.requested_ns = info->requested_ns,
                                  .stopped_ns = info->stopped_ns,
                                  .is_full = strcmp(report.kind, "full") == 0};
    engine_end_pause(collector, &record);
    uint64_t pause_ns = statistics_end_epoch(collector->storage, &record);
    PROBE(collector->probes, pause_end, &report, pause_ns, info->stopped_ns - info->requested_ns);
    policy_end_epoch(collector, &report);
    engine_review(collector, info);
    concurrent_plan(collector, pause->order.is_explicit);
    pause->notify = roots->set.finalizers.queued_end > queued_count ? roots->notify : NULL;
    pause->notify_data = roots->notify_data;
    guarded_release(&collector->roots->lock);
    guarded_release(&collector->lock);
}

static void lead_or_wait(void *argument)
{
    struct pause *pause = argument;
    struct collector *collector = pause->collector;
    uint64_t begun = LOAD(&collector->probes->pauses_begun);
    if (is_held_off(pause)) {
        pause->outcome = PAUSE_CANCELLED;
        return;
    }
    prefault_for_pause(collector->storage);
    pause->info.requested_ns = clock_ns();
    if (!world_lead(collector->world, pause->m)) {
        pause->outcome =
            LOAD(&collector->probes->pauses_begun) == begun ? PAUSE_CANCELLED : PAUSE_JOINED;
        return;
    }
    int cancellation;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
    pause->outcome = stop(pause) ? PAUSE_LED : PAUSE_CANCELLED;
    gang_end_interruption(collector->gang);
    if (pause->outcome == PAUSE_LED)
        lead(pause);
    else
        policy_withdraw(collector);
    /* Mutators first, or two of them would be left to share a processor. */
    world_resume(collector->world);
    concurrent_resume(collector);
    timer_end_pause(collector, pause->info.requested_ns, pause->outcome == PAUSE_LED);
    if (pause->notify)
        pause->notify(pause->notify_data);
    describe_to_sessions(collector);
    pthread_setcancelstate(cancellation, NULL);
}

enum pause_outcome pause_for(struct collector *collector, struct mutator *m,
                             struct pause_order order)
{
    struct pause pause = {.collector = collector, .m = m, .order = order};
    if (m)
        mutator_wait(m, lead_or_wait, &pause);
    else
        lead_or_wait(&pause);
    return pause.outcome;
}
