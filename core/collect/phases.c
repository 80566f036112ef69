/* Runs each phase for every plugin that has work in it, between its tracepoints. */
#include "collect/collect.h"
#include "mutator/mutator.h"

static bool member_has_work(const struct member *member, enum phase phase)
{
    const struct component *vtable = member->vtable;
    return vtable->phases[phase] && (!vtable->has_work || vtable->has_work(member->state, phase));
}

static bool phase_has_work(const lxr_heap *heap, enum phase phase)
{
    for (size_t i = 0; i < heap->member_count; i++)
        if (member_has_work(&heap->members[i], phase))
            return true;
    return false;
}

static void run_phase(lxr_heap *heap, enum phase phase)
{
    struct worker *worker = &heap->shared.workers[0];
    for (size_t i = 0; i < heap->member_count; i++) {
        const struct member *member = &heap->members[i];
        if (!member_has_work(member, phase))
            continue;
        heap->gang.phase =
            (struct probe_phase){phase_name(phase), member->name, 0, heap->collector.concurrent};
        PROBE(heap, phase_begin, probe_site(heap), &heap->gang.phase);
        uint64_t start_ns = clock_ns();
        YIELD(phase_name(phase));
        member->vtable->phases[phase](member->state, worker);
        worker_flush(worker);
        statistics_publish(&heap->shared.stats, &worker->tally);
        heap->collector.phase_ns[phase] += clock_ns() - start_ns;
        PROBE(heap, phase_end, probe_site(heap), &heap->gang.phase, worker->items);
        worker->items = 0;
    }
}

void collector_acquire(lxr_heap *heap)
{
    guarded_acquire(&heap->collector.lock);
    SUBTRACT(&heap->collector.wanted, 1);
}

void run_round(lxr_heap *heap)
{
    struct heap *shared = &heap->shared;
    heap->collector.trimmed_out = false;
    shared->backlog = phase_has_work(heap, PHASE_DECREMENT);
    shared->marker_caught_up = !phase_has_work(heap, PHASE_MARK);
    for (enum phase phase = PHASE_FLUSH; phase < PHASE_FIRST_LAZY; phase++) {
        run_phase(heap, phase);
        /* Without an identifier, all objects stay young for ever. */
        if (phase == PHASE_RELEASE && shared->starts.base) {
            channel_clear(shared->young_regions);
            STORE(&shared->young_used_bytes, 0);
        }
    }
    channel_clear(shared->root_slots);
    channel_clear(shared->pinned);
}

bool needs_round(lxr_heap *heap)
{
    for (size_t i = 0; i < heap->member_count; i++) {
        const struct member *member = &heap->members[i];
        if (member->vtable->needs_round && member->vtable->needs_round(member->state))
            return true;
    }
    return false;
}

static enum phase most_urgent(const lxr_heap *heap)
{
    enum phase phase = PHASE_FIRST_LAZY;
    while (phase < PHASE_COUNT && !phase_has_work(heap, phase))
        phase++;
    return phase;
}

bool has_lazy_work(lxr_heap *heap, enum phase last)
{
    return most_urgent(heap) <= last;
}

void run_lazy(lxr_heap *heap, enum phase last, uint64_t deadline_ns)
{
    heap->shared.deadline_ns = deadline_ns;
    for (;;) {
        enum phase phase = most_urgent(heap);
        if (phase > PHASE_DECREMENT) {
            sizing_settle(heap);
            phase = most_urgent(heap);
        }
        bool wanted = heap->collector.concurrent && LOAD(&heap->collector.wanted);
        if (phase > last || wanted || (deadline_ns != FOREVER && clock_ns() >= deadline_ns))
            break;
        run_phase(heap, phase);
    }
    heap->shared.deadline_ns = FOREVER;
}

static void core_flush(void *state, struct worker *worker)
{
    lxr_heap *heap = state;
    FOR_EACH_MUTATOR (m, heap) {
        mutator_flush(m);
        m->request.object = 0; /* the program must get a young object, so it is allocated again */
        worker->items++;
    }
    weak_reads_flush(heap);
}

static void core_trim(void *state, struct worker *worker)
{
    lxr_heap *heap = state;
    worker->items = resident_trim_some(heap);
    if (worker->items)
        return;
    heap->collector.trim_due = false;
    heap->collector.trimmed_out = true;
}

static bool core_has_work(void *state, enum phase phase)
{
    return phase != PHASE_TRIM || ((lxr_heap *)state)->collector.trim_due;
}

const struct component core_component = {
    .size = sizeof core_component,
    .phases = {[PHASE_FLUSH] = core_flush, [PHASE_ROOTS] = roots_find, [PHASE_TRIM] = core_trim},
    .has_work = core_has_work,
};
