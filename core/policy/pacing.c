#include "collect/collect.h"

#define RUNWAY_SHARE 0.8      /* of the room; the rest is for the last epochs' young objects */
#define FIRST_NS_PER_BYTE 1.0 /* until a trace has been timed */

static bool is_tracing(const struct heap *shared)
{
    enum trace_stage stage = LOAD(&shared->trace);
    return stage == TRACE_MARKING || stage == TRACE_SWEEPING;
}

/* A heap that can grow does that instead. */
static void begin(lxr_heap *heap)
{
    const lxr_stats *stats = &heap->shared.stats;
    struct pacing *pacing = &heap->pacing;
    uint64_t room_bytes = budget_free_bytes(&heap->shared) + LOAD(&stats->reusable_bytes);
    bool can_grow = LOAD(&stats->heap_bytes) < stats->heap_max_bytes;
    pacing->trace = stats->traces + 1;
    STORE(&pacing->expected_ns, stats->traces
                                    ? stats->last_trace_ns
                                    : (uint64_t)((double)stats->mature_bytes * FIRST_NS_PER_BYTE));
    STORE(&pacing->mature_bytes, stats->mature_bytes);
    STORE(&pacing->runway_bytes, can_grow ? 0 : (uint64_t)((double)room_bytes * RUNWAY_SHARE));
}

/* The work that is overdue when the mature objects take `mature_bytes`. At the end of the runway,
 * all that is left is. */
static uint64_t overdue_ns(const lxr_heap *heap, uint64_t mature_bytes)
{
    const struct pacing *pacing = &heap->pacing;
    uint64_t runway_bytes = LOAD(&pacing->runway_bytes);
    uint64_t used_bytes = saturating_subtract(mature_bytes, LOAD(&pacing->mature_bytes));
    if (!runway_bytes || !is_tracing(&heap->shared))
        return 0;
    if (used_bytes >= runway_bytes)
        return FOREVER;
    double due_ns = (double)LOAD(&pacing->expected_ns) * (double)used_bytes / (double)runway_bytes;
    return saturating_subtract((uint64_t)due_ns, LOAD(&heap->shared.trace_spent_ns));
}

/* Survival is taken to be the last epoch's, and the concurrent thread to be at work. */
bool pacing_wants_pause(const lxr_heap *heap, const lxr_stats *now)
{
    if (!heap->settings.pace_ns)
        return false;
    double survival = (double)now->last_survived_bytes / (double)(now->last_allocated_bytes + 1);
    uint64_t surviving_bytes = (uint64_t)(survival * (double)now->epoch_allocated_bytes);
    uint64_t ran_ns = saturating_subtract(now->now_ns, now->epoch_start_ns);
    return saturating_subtract(overdue_ns(heap, now->mature_bytes + surviving_bytes), ran_ns) >=
           heap->settings.pace_ns / 2;
}

void pacing_assist(lxr_heap *heap, uint64_t pause_start_ns)
{
    const lxr_stats *stats = &heap->shared.stats;
    if (!heap->settings.pace_ns || !is_tracing(&heap->shared))
        return;
    if (heap->pacing.trace != stats->traces + 1)
        begin(heap);
    uint64_t work_ns = overdue_ns(heap, stats->mature_bytes);
    if (work_ns)
        run_lazy(heap, PHASE_SWEEP_UNMARKED,
                 MIN(saturating_add(clock_ns(), work_ns), pause_start_ns + heap->settings.pace_ns));
}
