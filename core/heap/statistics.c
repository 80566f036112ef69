#include "core.h"

#include <string.h>

#define FIELDS (sizeof(lxr_stats) / sizeof(uint64_t))
#define LOG_BUCKETS 5
_Static_assert(1 << LOG_BUCKETS == PAUSE_BUCKETS_PER_POWER, "");

void statistics_merge(lxr_stats *into, lxr_stats *tally)
{
    for (size_t i = 0; i < FIELDS; i++)
        ((uint64_t *)into)[i] += ((uint64_t *)tally)[i];
    memset(tally, 0, sizeof *tally);
}

/* Tallies touch only fields that the collector alone writes. */
void statistics_publish(lxr_stats *stats, lxr_stats *tally)
{
    tally->promoted_bytes += tally->moved_young_bytes;
    tally->mature_bytes +=
        tally->promoted_bytes - tally->reclaimed_counted_bytes - tally->reclaimed_traced_bytes;
    uint64_t *totals = (uint64_t *)stats;
    uint64_t *deltas = (uint64_t *)tally;
    for (size_t i = 0; i < FIELDS; i++) {
        if (deltas[i])
            STORE(&totals[i], totals[i] + deltas[i]);
        deltas[i] = 0;
    }
}

static size_t bucket_of(uint64_t ns)
{
    unsigned shift =
        ns < PAUSE_BUCKETS_PER_POWER ? 0 : 63 - (unsigned)__builtin_clzll(ns) - LOG_BUCKETS;
    return (size_t)shift * PAUSE_BUCKETS_PER_POWER + (ns >> shift);
}

static uint64_t middle_of(size_t bucket)
{
    size_t shift = saturating_subtract(bucket / PAUSE_BUCKETS_PER_POWER, 1);
    return ((bucket - shift * PAUSE_BUCKETS_PER_POWER) << shift) + ((1ULL << shift) >> 1);
}

/* The change in a total since `*before`, which it then becomes. */
static uint64_t since(uint64_t *before, uint64_t total)
{
    uint64_t change = total - *before;
    *before = total;
    return change;
}

uint64_t statistics_end_epoch(lxr_heap *heap, const struct pause_times *times)
{
    lxr_stats *stats = &heap->shared.stats;
    struct pause_histogram *pauses = &heap->pauses;
    const uint64_t *phase_ns = heap->collector.phase_ns;
    uint64_t allocated = since(&pauses->allocated_bytes, stats->allocated_bytes);
    uint64_t survived = since(&pauses->promoted_bytes, stats->promoted_bytes);
    if (heap->shared.starts.base)
        ADD(&stats->reclaimed_young_bytes, saturating_subtract(allocated, survived));
    STORE(&stats->last_survived_bytes, survived);
    STORE(&stats->last_survived_objects, since(&pauses->promoted_objects, stats->promoted_objects));
    STORE(&stats->last_allocated_bytes, stats->epoch_allocated_bytes);
    STORE(&stats->last_logged_slots, stats->epoch_logged_slots);
    STORE(&stats->epoch_allocated_bytes, 0);
    STORE(&stats->epoch_logged_slots, 0);
    STORE(&heap->epoch_external_bytes, 0);
    STORE(&stats->buffer_bytes, packet_pool_bytes(&heap->packets));

    uint64_t now_ns = clock_ns();
    uint64_t pause_ns = now_ns - times->requested_ns;
    STORE(&stats->last_pause_ns, pause_ns);
    STORE(&stats->last_safepoint_ns, times->stopped_ns - times->requested_ns);
    STORE(&stats->last_roots_ns, phase_ns[PHASE_ROOTS] + phase_ns[PHASE_COUNT_ROOTS]);
    STORE(&stats->last_survivors_ns,
          phase_ns[PHASE_INCREMENT] + phase_ns[PHASE_TRACE] + phase_ns[PHASE_WEAK]);
    STORE(&stats->last_mutator_ns,
          saturating_subtract(times->requested_ns - heap->created_ns, stats->epoch_start_ns));
    STORE(&stats->epoch_start_ns, now_ns - heap->created_ns);
    ADD(&stats->pause_total_ns, pause_ns);
    raise_to(&stats->pause_max_ns, pause_ns);
    ADD(&pauses->counts[bucket_of(pause_ns)], 1);
    ADD(&stats->epoch, 1);
    return pause_ns;
}

/* A trace is over once the blocks that it freed have been swept too. */
static uint64_t trace_state(const lxr_heap *heap, const lxr_stats *now, uint64_t swept_traces)
{
    enum trace_stage stage = LOAD(&heap->shared.trace);
    if (stage == TRACE_MARKING)
        return LXR_TRACE_MARKING;
    if (stage == TRACE_SWEEPING || swept_traces != now->traces)
        return LXR_TRACE_SWEEPING;
    return LOAD(&heap->shared.trace_requested) ? LXR_TRACE_REQUESTED : LXR_TRACE_IDLE;
}

void statistics_read(lxr_heap *heap, lxr_stats *now)
{
    uint64_t traces = LOAD_ACQUIRE(&heap->collector.settled_traces);
    for (size_t i = 0; i < FIELDS; i++)
        ((uint64_t *)now)[i] = LOAD(&((uint64_t *)&heap->shared.stats)[i]);
    now->now_ns = clock_ns() - heap->created_ns;
    now->trace_state = trace_state(heap, now, traces);
    now->traces = traces;
    now->table_bytes = table_bytes(&heap->space, now->committed_bytes);
    now->buffer_bytes = MAX(now->buffer_bytes, LOAD(&heap->packets.busy_bytes));
}

void lxr_stats_read_sized(size_t stats_bytes, lxr_heap *heap, lxr_stats *stats)
{
    lxr_stats now;
    statistics_read(heap, &now);
    memset(stats, 0, stats_bytes);
    memcpy(stats, &now, MIN(stats_bytes, sizeof now));
}

uint64_t lxr_pause_quantile_ns(lxr_heap *heap, double fraction)
{
    const uint64_t *counts = heap->pauses.counts;
    const size_t buckets = sizeof heap->pauses.counts / sizeof *counts;
    uint64_t longest_ns = LOAD(&heap->shared.stats.pause_max_ns);
    uint64_t total = 0;
    for (size_t i = 0; i < buckets; i++)
        total += LOAD(&counts[i]);
    uint64_t seen = 0;
    for (size_t i = 0; i < buckets && fraction < 1; i++) {
        seen += LOAD(&counts[i]);
        if (seen && (double)seen >= fraction * (double)total)
            return MIN(middle_of(i), longest_ns);
    }
    return longest_ns;
}
