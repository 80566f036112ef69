/* The size of a heap that sizes itself: `heap.growth` times what is alive. Between traces the
 * counts say what that is, but they include dead cycles, so they are believed only up to a ceiling.
 */
#include "core.h"
#include "heap/address_space.h"
#include "heap/machine.h"

#define DEFAULT_MIN_BYTES (32 * MIB)
#define MAX_AUTO_WORKERS 16

void sizing_resolve(struct settings *settings, uint64_t processors)
{
    if (settings->size_bytes)
        settings->min_bytes = settings->max_bytes = settings->size_bytes;
    if (!settings->max_bytes) {
        /* The rest is for side tables, and for the program itself. */
        uint64_t max_bytes = machine_memory_bytes() / 4 * 3;
        max_bytes = address_space_affords(MIN(max_bytes, LXR_MAX_HEAP_BYTES));
        settings->max_bytes = MAX(max_bytes, MAX(settings->min_bytes, MIB));
    }
    if (!settings->min_bytes)
        settings->min_bytes = MIN(DEFAULT_MIN_BYTES, settings->max_bytes);
    if (!settings->workers)
        settings->workers = MIN(processors, MAX_AUTO_WORKERS);
    if (!settings->concurrent_workers)
        settings->concurrent_workers = MAX(settings->workers / 4, 1);
}

/* Within the bounds, and never below what is in use. */
static void sizing_set(lxr_heap *heap, uint64_t bytes)
{
    lxr_stats *stats = &heap->shared.stats;
    bytes = MAX(bytes, LOAD(&stats->used_bytes));
    STORE(&stats->heap_bytes, MIN(MAX(bytes, stats->heap_min_bytes), stats->heap_max_bytes));
}

/* A heap that shrank right down to its objects would collect fully for every further block. It
 * keeps some of the room that it has, but gets no more: the objects may be dead cycles. */
void sizing_grant(lxr_heap *heap, uint64_t bytes)
{
    const lxr_stats *stats = &heap->shared.stats;
    uint64_t settled_bytes = LOAD(&stats->settled_used_bytes);
    uint64_t roomy_bytes = settled_bytes + settled_bytes / 16 + MIB;
    sizing_set(heap, MAX(bytes, MIN(roomy_bytes, LOAD(&stats->heap_bytes))));
}

static uint64_t grown(const lxr_heap *heap, uint64_t bytes)
{
    return (uint64_t)MIN((double)bytes * heap->settings.growth, (double)LXR_MAX_HEAP_BYTES);
}

static uint64_t ceiling_bytes(const lxr_heap *heap)
{
    const lxr_stats *stats = &heap->shared.stats;
    return grown(heap, 2 * stats->traced_live_bytes) + 2 * stats->heap_min_bytes;
}

static void follow_live_size(lxr_heap *heap)
{
    const struct heap *shared = &heap->shared;
    const lxr_stats *stats = &shared->stats;
    uint64_t present = LOAD(&stats->heap_bytes);
    uint64_t wanted = MIN(grown(heap, stats->settled_mature_bytes), ceiling_bytes(heap));
    if (shared->copy_reserve_bytes >= present / 2) /* a semi-space */
        wanted *= 2;
    /* It shrinks no further than fragmentation allows, and not at all while a trace needs room. */
    uint64_t occupied =
        stats->settled_used_bytes + stats->settled_used_bytes / 4 + stats->heap_min_bytes / 2;
    bool tracing = shared->trace == TRACE_MARKING || shared->trace == TRACE_SWEEPING;
    sizing_set(heap, MAX(wanted, tracing ? present : MIN(present, occupied)));
}

void sizing_settle(lxr_heap *heap)
{
    struct collector *collector = &heap->collector;
    lxr_stats *stats = &heap->shared.stats;
    uint64_t used_bytes =
        saturating_subtract(LOAD(&stats->used_bytes), LOAD(&heap->shared.young_used_bytes));
    STORE(&stats->settled_used_bytes, used_bytes);
    STORE(&stats->settled_mature_bytes, stats->mature_bytes);
    if (collector->settled_traces != stats->traces) {
        STORE(&stats->traced_live_bytes, stats->mature_bytes);
        STORE(&stats->traced_used_bytes, used_bytes);
        STORE(&heap->traced_external_bytes, LOAD(&stats->external_bytes));
        /* Releases the figures above to statistics_read, which acquires this first. */
        STORE_RELEASE(&collector->settled_traces, stats->traces);
    }
    if (stats->heap_min_bytes != stats->heap_max_bytes && heap->shared.starts.base &&
        !LOAD(&heap->policy.heap_bytes))
        follow_live_size(heap);
    collector->trim_due =
        !collector->trimmed_out && (excess_bytes(heap) || packet_pool_has_surplus(&heap->packets));
}

bool sizing_can_grow(const lxr_heap *heap)
{
    uint64_t present = LOAD(&heap->shared.stats.heap_bytes);
    return present < heap->shared.stats.heap_max_bytes && present <= 2 * ceiling_bytes(heap) &&
           !LOAD(&heap->policy.heap_bytes);
}

/* Growing beats stalling the program, as long as a trace will soon say whether it was right. */
bool sizing_grow(lxr_heap *heap, size_t bytes, bool as_last_resort)
{
    struct heap *shared = &heap->shared;
    uint64_t present = LOAD(&shared->stats.heap_bytes);
    bool is_known = as_last_resort || !shared->starts.base || shared->deed >= DID_TRACE;
    if (present == shared->stats.heap_max_bytes)
        return false;
    if (!is_known && !sizing_can_grow(heap))
        return false;
    if (!is_known && shared->trace == TRACE_IDLE)
        STORE(&shared->trace_requested, true);
    sizing_set(heap, present + present / 4 + bytes + bytes / 16);
    return true;
}
