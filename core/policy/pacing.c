#include "collect/collect.h"

#define RUNWAY_SHARE 0.8      /* of the room; the rest is for the last epochs' young objects */
#define FIRST_NS_PER_BYTE 1.0 /* until a trace has been timed */

static bool is_tracing(const struct heap *shared)
{
    enum trace_stage stage = LOAD(&shared->trace);
    return stage == TRACE_MARKING || stage == TRACE_SWEEPING;
}

static void begin(struct pacing *pacing, const lxr_stats *stats)
{
    double guessed_ns = (double)stats->mature_bytes * FIRST_NS_PER_BYTE;
    pacing->trace = stats->traces + 1;
    STORE(&pacing->expected_ns, stats->traces ? stats->last_trace_ns : (uint64_t)guessed_ns);
    STORE(&pacing->mature_bytes, stats->mature_bytes);
    STORE(&pacing->runway_bytes, 0);
}

/* Holes count only once they are swept, so each pause may find more room than the last one knew of.
 * A heap that can grow does that instead of pacing. */
static void measure_runway(lxr_heap *heap)
{
    const lxr_stats *stats = &heap->shared.stats;
    struct pacing *pacing = &heap->pacing;
    uint64_t room_bytes = saturating_subtract(stats->mature_bytes, pacing->mature_bytes) +
                          budget_free_bytes(&heap->shared) + LOAD(&stats->reusable_bytes);
    uint64_t runway_bytes = MAX((uint64_t)((double)room_bytes * RUNWAY_SHARE), 1);
    STORE(&pacing->runway_bytes,
          sizing_can_grow(heap) ? 0 : MAX(runway_bytes, pacing->runway_bytes));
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

/* Survival is taken to be the last epoch's, and the concurrent thread to be at work. Where stopping
 * is costly, the program runs for as long in between. */
bool pacing_wants_pause(const lxr_heap *heap, const lxr_stats *now)
{
    uint64_t ran_ns = saturating_subtract(now->now_ns, now->epoch_start_ns);
    if (!heap->settings.pace_ns || ran_ns < now->last_safepoint_ns + now->last_roots_ns)
        return false;
    double survival = (double)now->last_survived_bytes / (double)(now->last_allocated_bytes + 1);
    uint64_t surviving_bytes = (uint64_t)(survival * (double)now->epoch_allocated_bytes);
    return overdue_ns(heap, now->mature_bytes + surviving_bytes) >
           ran_ns + heap->settings.pace_ns / 2;
}

/* A pause that is long already still does enough to be worth its roots. */
void pacing_assist(lxr_heap *heap, uint64_t pause_start_ns)
{
    const lxr_stats *stats = &heap->shared.stats;
    uint64_t pace_ns = heap->settings.pace_ns;
    if (!pace_ns || !is_tracing(&heap->shared))
        return;
    if (heap->pacing.trace != stats->traces + 1)
        begin(&heap->pacing, stats);
    measure_runway(heap);
    uint64_t now_ns = clock_ns();
    uint64_t least_ns = MAX(pace_ns / 8, stats->last_roots_ns);
    uint64_t allowed_ns = MAX(saturating_subtract(pause_start_ns + pace_ns, now_ns), least_ns);
    uint64_t work_ns = MIN(overdue_ns(heap, stats->mature_bytes), allowed_ns);
    if (work_ns)
        run_lazy(heap, PHASE_SWEEP_UNMARKED, now_ns + work_ns);
}
