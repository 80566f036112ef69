/* A pause, from the request to stop to the resumption. */
#include "collect/collect.h"
#include "mutator/mutator.h"

#include <string.h>

/* Lazy work that takes less than this is cheaper to do than to wake a thread for. */
#define TRIFLE_NS 20000

struct pause {
    lxr_heap *heap;
    struct mutator *m;
    struct pause_order order;
    enum pause_outcome outcome;
    lxr_decision decision;
    char trigger[TRIGGER_NAME_BYTES];
    struct pause_times times;
};

static uint64_t after(uint64_t ns)
{
    return saturating_add(clock_ns(), ns);
}

static enum phase last_with(const struct heap *shared, enum urgency urgency)
{
    enum phase last = PHASE_DECREMENT;
    while (last >= PHASE_FIRST_LAZY && shared->urgency[last] < urgency)
        last--;
    return last;
}

/* Buffers stay bounded even if the concurrent thread gets no processor. Otherwise a backlog is
 * worth the mutators' time only if it holds up the end of a trace or an evacuation. */
static void catch_up(lxr_heap *heap)
{
    struct heap *shared = &heap->shared;
    ADD(&shared->stats.backlog_pauses, has_lazy_work(heap, PHASE_DECREMENT));
    if (LOAD(&heap->packets.busy_bytes) > 4 * buffer_limit_bytes(heap))
        run_lazy(heap, PHASE_SORT_REMEMBERED, FOREVER);
    if (!has_lazy_work(heap, PHASE_MARK))
        return;
    run_lazy(heap, last_with(shared, BEFORE_NEXT_PAUSE), FOREVER);
    if (needs_round(heap) || shared->catch_up_ns == FOREVER)
        run_lazy(heap, PHASE_DECREMENT, after(shared->catch_up_ns));
    run_lazy(heap, PHASE_MARK, after(MIN(TRIFLE_NS, shared->catch_up_ns)));
}

static void collect(struct pause *pause)
{
    lxr_heap *heap = pause->heap;
    struct heap *shared = &heap->shared;
    bool full = pause->decision & LXR_FULL;
    FOR_EACH_MUTATOR (m, heap)
        full |= m->request.full;
    if (full) {
        collect_fully(heap, EFFORT_THOROUGH);
    } else {
        catch_up(heap);
        run_round(heap);
        if (shared->urgency[PHASE_MARK] == WITHIN_PAUSE && shared->trace != TRACE_IDLE)
            finish_all(heap);
        run_lazy(heap, last_with(shared, WITHIN_PAUSE), FOREVER);
        sizing_update(heap);
        pacing_assist(heap, &pause->times);
    }
    answer_allocations(heap);
    FOR_EACH_MUTATOR (m, heap)
        if (full && m->request.full)
            m->request.full = false;
    shared->effort = EFFORT_BRIEF;
    run_lazy(heap, PHASE_DECREMENT, after(MIN(TRIFLE_NS, shared->catch_up_ns)));
    if (LOAD(&heap->collector.lacks_thread))
        run_lazy(heap, PHASE_COUNT - 1, FOREVER);
    sizing_update(heap);
    pacing_measure(heap);
}

/* Returns false if it gives up. The collector lock comes last: a running thread that forks must be
 * able to take it. */
static bool stop(struct pause *pause)
{
    lxr_heap *heap = pause->heap;
    const struct world *world = &heap->world;
    const struct probe_phase phase = {phase_name(PHASE_SAFEPOINT), "core", 0, false};
    if (heap->settings.tracepoints == SWITCH_AUTO && !LOAD(&heap->probes))
        STORE_RELEASE(&heap->probes, probes_loaded());
    policy_peek(heap, pause->trigger);
    if (!pause->order.cause)
        pause->order.cause = pause->trigger;
    struct probe_site site = next_probe_site(heap);
    PROBE(heap, pause_begin, site, pause->order.cause);
    PROBE(heap, phase_begin, site, &phase);
    bool stopped = world_await_stop(heap, pause->order.patience);
    uint64_t waited_ns = clock_ns() - pause->times.requested_ns;
    if (!stopped) {
        PROBE(heap, phase_end, site, &phase, 0);
        PROBE(heap, pause_cancel, site, waited_ns);
        return false;
    }
    collector_acquire(heap);
    guarded_acquire(&heap->registry_lock);
    STORE(&heap->world.pauses_begun, site.epoch);
    if (world->late_id)
        PROBE(heap, late_thread, site, world->late_id, world->late_name, waited_ns, false);
    PROBE(heap, phase_end, site, &phase, LOAD(&heap->shared.stats.mutators));
    pause->decision = policy_take(heap);
    pause->times.stopped_ns = clock_ns();
    return true;
}

static void cancel(lxr_heap *heap)
{
    SUBTRACT(&heap->collector.wanted, 1);
    policy_withdraw(heap);
}

static void lead(struct pause *pause)
{
    static const char *const kinds[] = {[DID_COUNT] = "count",
                                        [DID_EVACUATE] = "evacuate",
                                        [DID_START_TRACE] = "trace-start",
                                        [DID_END_TRACE] = "trace-end",
                                        [DID_TRACE] = "trace",
                                        [DID_FULL] = "full"};
    lxr_heap *heap = pause->heap;
    struct collector *collector = &heap->collector;
    memset(collector->phase_ns, 0, sizeof collector->phase_ns);
    heap->shared.deed = DID_COUNT;
    gang_begin(heap, heap->settings.workers);
    collect(pause);
    if (pause->order.inside)
        pause->order.inside(pause->order.data);

    lxr_pause report = {sizeof report, pause->order.cause, kinds[heap->shared.deed]};
    uint64_t pause_ns = statistics_end_epoch(heap, &pause->times);
    PROBE(heap, pause_end, probe_site(heap), &report, pause_ns,
          pause->times.stopped_ns - pause->times.requested_ns);
    policy_end_epoch(heap, &report);
    review_end_pause(heap);
    STORE(&collector->called, prefault_plan(heap) || has_lazy_work(heap, PHASE_COUNT - 1));
    guarded_release(&heap->registry_lock);
    guarded_release(&collector->lock);
}

static void lead_or_wait(void *argument)
{
    struct pause *pause = argument;
    lxr_heap *heap = pause->heap;
    uint64_t begun = LOAD(&heap->world.pauses_begun);
    pause->times.requested_ns = clock_ns();
    if (!world_lead(heap, pause->m)) {
        pause->outcome = LOAD(&heap->world.pauses_begun) == begun ? PAUSE_CANCELLED : PAUSE_JOINED;
        return;
    }
    int cancellation;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
    pause->outcome = stop(pause) ? PAUSE_LED : PAUSE_CANCELLED;
    if (pause->outcome == PAUSE_LED)
        lead(pause);
    else
        cancel(heap);
    /* Mutators first, or two of them would be left to share a processor. */
    world_resume(heap);
    concurrent_resume(heap);
    timer_end_pause(heap, pause->times.requested_ns);
    pthread_setcancelstate(cancellation, NULL);
}

enum pause_outcome pause_for(lxr_heap *heap, struct mutator *m, struct pause_order order)
{
    struct pause pause = {.heap = heap, .m = m, .order = order};
    if (m)
        mutator_wait(m, lead_or_wait, &pause);
    else
        lead_or_wait(&pause);
    return pause.outcome;
}
