#include "collect/collect.h"

#define RUNWAY_SHARE                                                                               \
    0.8 /* of a full heap's room; the rest is for the last epochs' young objects                   \
         */
#define FIRST_NS_PER_BYTE 1.0 /* until a trace has been timed */

/* More would hold a single call up for longer than a few pauses. */
#define MAX_EXTRA_STEPS 3

/* A trace for less external memory than this would cost more than it frees. */
#define MIN_EXTERNAL_BYTES (16 * MIB)

uint64_t pacing_traces_begun(const lxr_heap *heap)
{
    return LOAD(&heap->shared.stats.traces) + is_tracing(&heap->shared);
}

uint64_t pacing_external_allowance_bytes(const lxr_heap *heap)
{
    return MAX(LOAD(&heap->shared.stats.heap_bytes), MIN_EXTERNAL_BYTES);
}

/* Owners of external memory may be mature, or have finalizers, and then only a trace frees it. */
static uint64_t external_level(const lxr_heap *heap, uint64_t halves)
{
    uint64_t base_bytes = LOAD(&heap->pacing.external_base_bytes);
    uint64_t half_bytes = MAX(pacing_external_allowance_bytes(heap), base_bytes) / 2;
    return saturating_add(base_bytes, MIN(half_bytes, UINT64_MAX / halves) * halves);
}

bool pacing_external_wants_trace(const lxr_heap *heap)
{
    return LOAD(&heap->shared.stats.external_bytes) > external_level(heap, 2);
}

/* What a trace found dead is released after it. Growth counts from the lowest point, or each trace
 * would double the allowance. */
void pacing_note_external_release(lxr_heap *heap)
{
    uint64_t *base_bytes = &heap->pacing.external_base_bytes;
    STORE(base_bytes, MIN(LOAD(base_bytes), LOAD(&heap->shared.stats.external_bytes)));
}

static uint64_t level_of(const lxr_heap *heap, enum gauge gauge)
{
    const lxr_stats *stats = &heap->shared.stats;
    return LOAD(gauge == GAUGE_MATURE     ? &stats->mature_bytes
                : gauge == GAUGE_OCCUPIED ? &heap->pacing.occupied_bytes
                                          : &stats->external_bytes);
}

static void begin(lxr_heap *heap)
{
    const lxr_stats *stats = &heap->shared.stats;
    struct pacing *pacing = &heap->pacing;
    double guessed_ns = (double)stats->mature_bytes * FIRST_NS_PER_BYTE;
    pacing->trace = pacing_traces_begun(heap);
    pacing->runway_bytes = 0;
    STORE(&pacing->expected_ns, stats->traces ? stats->last_trace_ns : (uint64_t)guessed_ns);
    for (enum gauge gauge = 0; gauge < GAUGE_COUNT; gauge++)
        STORE(&pacing->gauges[gauge].start_bytes, level_of(heap, gauge));
}

/* Holes count only once they are swept, so each pause may find more room than the last knew of. */
static uint64_t full_at_bytes(lxr_heap *heap)
{
    const lxr_stats *stats = &heap->shared.stats;
    struct pacing *pacing = &heap->pacing;
    uint64_t start_bytes = pacing->gauges[GAUGE_MATURE].start_bytes;
    uint64_t size_bytes =
        sizing_is_automatic(heap) ? stats->heap_max_bytes : LOAD(&stats->heap_bytes);
    uint64_t room_bytes = saturating_subtract(stats->mature_bytes, start_bytes) +
                          saturating_subtract(size_bytes, pacing->occupied_bytes) +
                          LOAD(&stats->reusable_bytes);
    pacing->runway_bytes = MAX(pacing->runway_bytes, (uint64_t)((double)room_bytes * RUNWAY_SHARE));
    return start_bytes + MAX(pacing->runway_bytes, 1);
}

void pacing_measure(lxr_heap *heap)
{
    struct pacing *pacing = &heap->pacing;
    bool automatic = sizing_is_automatic(heap);
    bool tracing = is_tracing(&heap->shared);
    STORE(&pacing->occupied_bytes, sizing_occupied_bytes(heap));
    if (pacing->trace != pacing_traces_begun(heap))
        begin(heap);
    if (pacing->ended_traces != heap->shared.stats.traces) {
        pacing->ended_traces = heap->shared.stats.traces;
        STORE(&pacing->external_base_bytes, pacing->gauges[GAUGE_EXTERNAL].start_bytes);
        pacing_note_external_release(heap);
    }
    /* Without pacing, a heap that is full finishes its trace by itself. */
    uint64_t full_bytes = tracing && heap->settings.pace_ns ? full_at_bytes(heap) : UINT64_MAX;
    STORE(&pacing->gauges[GAUGE_MATURE].limit_bytes,
          automatic ? MIN(full_bytes, heap->sizing.goal_bytes) : full_bytes);
    STORE(&pacing->gauges[GAUGE_OCCUPIED].limit_bytes,
          automatic ? sizing_occupied_limit_bytes(heap) : UINT64_MAX);
    STORE(&pacing->gauges[GAUGE_EXTERNAL].limit_bytes,
          heap->shared.starts.base ? external_level(heap, 3) : UINT64_MAX);
}

/* The largest share of its room that a gauge has used, with `more_bytes` of mature objects. */
static double used_share(const lxr_heap *heap, uint64_t more_bytes)
{
    double share = 0;
    for (enum gauge gauge = 0; gauge < GAUGE_COUNT; gauge++) {
        uint64_t start_bytes = LOAD(&heap->pacing.gauges[gauge].start_bytes);
        uint64_t limit_bytes = LOAD(&heap->pacing.gauges[gauge].limit_bytes);
        uint64_t bytes = level_of(heap, gauge) + (gauge == GAUGE_MATURE ? more_bytes : 0);
        if (!limit_bytes || limit_bytes == UINT64_MAX)
            continue;
        if (bytes >= limit_bytes)
            return 1;
        if (bytes > start_bytes)
            share = MAX(share, (double)(bytes - start_bytes) / (double)(limit_bytes - start_bytes));
    }
    return share;
}

/* Past a limit, all the work that is left is overdue. */
static uint64_t overdue_ns(const lxr_heap *heap, uint64_t more_bytes)
{
    double share = used_share(heap, more_bytes);
    if (share >= 1)
        return FOREVER;
    uint64_t due_ns = (uint64_t)((double)LOAD(&heap->pacing.expected_ns) * share);
    return is_tracing(&heap->shared)
               ? saturating_subtract(due_ns, LOAD(&heap->shared.trace_spent_ns))
               : 0;
}

size_t pacing_extra_steps(const lxr_heap *heap)
{
    uint64_t excess_bytes = 0;
    for (enum gauge gauge = 0; gauge < GAUGE_EXTERNAL && sizing_is_automatic(heap); gauge++)
        excess_bytes =
            MAX(excess_bytes, saturating_subtract(level_of(heap, gauge),
                                                  LOAD(&heap->pacing.gauges[gauge].limit_bytes)));
    return MIN(excess_bytes / MAX(LOAD(&heap->sizing.goal_bytes) / 128, 2 * PACE_STEP_BYTES),
               MAX_EXTRA_STEPS);
}

/* A new object is alive, so one that is larger than the live size is evidence by itself. */
bool pacing_is_overrun(const lxr_heap *heap, uint64_t bytes)
{
    if (!bytes)
        return used_share(heap, 0) >= 1;
    uint64_t wanted_bytes = level_of(heap, GAUGE_MATURE) + bytes;
    return sizing_is_automatic(heap) && wanted_bytes > LOAD(&heap->sizing.goal_bytes) &&
           wanted_bytes > sizing_goal_bytes(heap, bytes);
}

/* Survival is taken to be the last epoch's, and the concurrent thread to be at work. Where stopping
 * is costly, the program runs for as long in between, unless memory would grow for it. */
bool pacing_wants_pause(const lxr_heap *heap, const lxr_stats *now)
{
    uint64_t pace_ns = heap->settings.pace_ns;
    uint64_t ran_ns = saturating_subtract(now->now_ns, now->epoch_start_ns);
    if (used_share(heap, 0) >= 1 &&
        (sizing_is_automatic(heap) || pacing_external_wants_trace(heap)))
        return true;
    if (!pace_ns || !is_tracing(&heap->shared) ||
        ran_ns < now->last_safepoint_ns + now->last_roots_ns)
        return false;
    double survival = (double)now->last_survived_bytes / (double)(now->last_allocated_bytes + 1);
    uint64_t surviving_bytes = (uint64_t)(survival * (double)now->epoch_allocated_bytes);
    return overdue_ns(heap, surviving_bytes) > ran_ns + pace_ns / 2;
}

static bool is_request_overrun(lxr_heap *heap)
{
    bool overrun = false;
    FOR_EACH_MUTATOR (m, heap)
        overrun |= m->request.paced_bytes && pacing_is_overrun(heap, m->request.paced_bytes);
    return overrun;
}

/* A pause that is long already still does enough to be worth its stop and its roots. */
void pacing_assist(lxr_heap *heap, const struct pause_times *times)
{
    const struct heap *shared = &heap->shared;
    uint64_t pace_ns = heap->settings.pace_ns;
    pacing_measure(heap);
    uint64_t work_ns = is_request_overrun(heap) ? FOREVER : overdue_ns(heap, 0);
    if (!work_ns || (!pace_ns && work_ns != FOREVER))
        return;
    if (!pace_ns) {
        finish_all(heap);
    } else {
        uint64_t now_ns = clock_ns();
        uint64_t least_ns = MAX(pace_ns / 8, shared->stats.last_roots_ns);
        if (work_ns == FOREVER && sizing_is_automatic(heap))
            least_ns = MAX(least_ns, MIN(times->stopped_ns - times->requested_ns, pace_ns));
        uint64_t allowed_ns =
            MAX(saturating_subtract(times->requested_ns + pace_ns, now_ns), least_ns);
        run_lazy(heap, is_tracing(shared) ? PHASE_SWEEP_UNMARKED : PHASE_CLEAR_MARKS,
                 now_ns + MIN(work_ns, allowed_ns));
    }
    if (!is_tracing(shared) && !has_lazy_work(heap, PHASE_DECREMENT) &&
        (is_request_overrun(heap) || (sizing_is_automatic(heap) && used_share(heap, 0) >= 1)))
        policy_request_trace(heap, "size");
}
