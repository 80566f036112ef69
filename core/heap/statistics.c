#include "heap/storage.h"

#include <string.h>

#define FIELDS (sizeof(lxr_stats) / sizeof(uint64_t))
#define LOG_BUCKETS 5
_Static_assert(1 << LOG_BUCKETS == PAUSE_BUCKETS_PER_POWER, "");

void statistics_start(struct storage *storage)
{
    storage->history.created_ns = clock_ns();
}

void statistics_note_block_bytes(struct storage *storage, uint64_t bytes)
{
    storage->heap.stats.block_bytes = bytes;
}

void statistics_follow_traces(struct storage *storage, trace_state_reader *reader, void *data)
{
    storage->history.trace_state = reader;
    storage->history.trace_state_data = data;
}

void statistics_merge(lxr_stats *into, lxr_stats *tally)
{
    for (size_t i = 0; i < FIELDS; i++)
        ((uint64_t *)into)[i] += ((uint64_t *)tally)[i];
    memset(tally, 0, sizeof *tally);
}

/* Tallies touch only fields that the collector alone writes. */
void statistics_publish(lxr_stats *stats, lxr_stats *tally)
{
    tally->mature_bytes = tally_mature_bytes(tally);
    tally->promoted_bytes += tally->moved_young_bytes;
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

void statistics_catch_up(struct storage *storage)
{
    lxr_stats *stats = &storage->heap.stats;
    uint64_t used_bytes =
        saturating_subtract(LOAD(&stats->used_bytes), LOAD(&storage->heap.budget.young_bytes));
    STORE(&stats->settled_used_bytes, used_bytes);
    STORE(&stats->settled_mature_bytes, stats->mature_bytes);
    STORE(&stats->settled_waste_bytes,
          saturating_subtract(used_bytes, stats->mature_bytes + LOAD(&stats->reusable_bytes)));
    if (storage->history.finished_traces == stats->traces)
        return;
    STORE(&stats->traced_live_bytes, stats->mature_bytes);
    STORE(&stats->traced_used_bytes, used_bytes);
    /* Releases the figures above to statistics_read, which acquires this first. */
    STORE_RELEASE(&storage->history.finished_traces, stats->traces);
}

void statistics_change_external(struct heap *heap, uint64_t gained_bytes, uint64_t lost_bytes)
{
    uint64_t seen = LOAD(&heap->stats.external_bytes);
    while (!SWAP_IF(&heap->stats.external_bytes, &seen,
                    saturating_subtract(saturating_add(seen, gained_bytes), lost_bytes))) {
    }
}

void statistics_note_buffers(struct storage *storage)
{
    STORE(&storage->heap.stats.buffer_bytes, packet_pool_bytes(&storage->packets));
}

void statistics_note_survivors(struct storage *storage, bool ended_young)
{
    lxr_stats *stats = &storage->heap.stats;
    struct history *history = &storage->history;
    uint64_t survived = since(&history->promoted_bytes, stats->promoted_bytes);
    if (ended_young)
        ADD(&stats->reclaimed_young_bytes, saturating_subtract(history->epoch_bytes, survived));
    history->epoch_bytes = 0;
    STORE(&stats->last_survived_bytes, survived);
    STORE(&stats->last_survived_objects,
          since(&history->promoted_objects, stats->promoted_objects));
}

uint64_t statistics_end_epoch(struct storage *storage, const struct pause_record *pause)
{
    lxr_stats *stats = &storage->heap.stats;
    struct history *history = &storage->history;
    history->epoch_bytes += since(&history->allocated_bytes, stats->allocated_bytes);
    if (!pause->is_behind)
        statistics_note_survivors(storage, pause->ended_young);
    STORE(&stats->last_allocated_bytes, stats->epoch_allocated_bytes);
    STORE(&stats->last_logged_slots, stats->epoch_logged_slots);
    STORE(&stats->epoch_allocated_bytes, 0);
    STORE(&stats->epoch_logged_slots, 0);
    ADD(&stats->full_pauses, pause->is_full);
    statistics_note_buffers(storage);

    uint64_t now_ns = clock_ns();
    uint64_t pause_ns = now_ns - pause->requested_ns;
    STORE(&stats->last_pause_ns, pause_ns);
    STORE(&stats->last_safepoint_ns, pause->stopped_ns - pause->requested_ns);
    STORE(&stats->last_roots_ns, pause->roots_ns);
    STORE(&stats->last_survivors_ns, pause->survivors_ns);
    STORE(&stats->last_mutator_ns,
          saturating_subtract(pause->requested_ns - history->created_ns, stats->epoch_start_ns));
    STORE(&stats->epoch_start_ns, now_ns - history->created_ns);
    ADD(&stats->pause_total_ns, pause_ns);
    raise_to(&stats->pause_max_ns, pause_ns);
    ADD(&history->pause_counts[bucket_of(pause_ns)], 1);
    ADD(&stats->epoch, 1);
    return pause_ns;
}

/* Takes what it can of `*left` for one heading, so that figures of different instants add up. */
static uint64_t book(uint64_t *left, uint64_t bytes)
{
    bytes = MIN(bytes, *left);
    *left -= bytes;
    return bytes;
}

static void fill_ledger(const struct budget *budget, lxr_stats *now)
{
    uint64_t free_bytes = saturating_subtract(now->committed_bytes, now->used_bytes);
    now->committed_bytes =
        saturating_subtract(now->committed_bytes, LOAD(&budget->discarded_bytes));
    uint64_t left = now->committed_bytes;
    now->free_bytes = book(&left, free_bytes);
    now->live_bytes = book(&left, MIN(now->live_bytes, now->mature_bytes));
    now->unproven_bytes = book(&left, now->mature_bytes - now->live_bytes);
    now->waiting_bytes = book(&left, now->waiting_bytes);
    now->young_bytes = book(&left, LOAD(&budget->young_bytes));
    now->hole_bytes = left;
    now->list_bytes = LOAD(&budget->list_bytes);
}

void statistics_read(struct storage *storage, lxr_stats *now)
{
    const struct history *history = &storage->history;
    uint64_t traces = LOAD_ACQUIRE(&history->finished_traces);
    for (size_t i = 0; i < FIELDS; i++)
        ((uint64_t *)now)[i] = LOAD(&((uint64_t *)&storage->heap.stats)[i]);
    now->now_ns = clock_ns() - history->created_ns;
    now->trace_state = history->trace_state(history->trace_state_data);
    /* A trace is over only once the memory that it freed is available again. */
    if (now->trace_state != LXR_TRACE_MARKING && traces != now->traces)
        now->trace_state = LXR_TRACE_SWEEPING;
    now->traces = traces;
    now->table_bytes = table_bytes(&storage->space, now->committed_bytes);
    now->buffer_bytes = MAX(now->buffer_bytes, LOAD(&storage->packets.busy_bytes));
    fill_ledger(&storage->heap.budget, now);
}

uint64_t statistics_pause_quantile_ns(const struct storage *storage, double fraction)
{
    const uint64_t *counts = storage->history.pause_counts;
    const size_t buckets = sizeof storage->history.pause_counts / sizeof *counts;
    uint64_t longest_ns = LOAD(&storage->heap.stats.pause_max_ns);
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
