#include "collect/collect.h"
#include "kit/fail.h"

#include <inttypes.h>

/* The live size is the peak of a window of this length, or of the allocation of this many goals.
 * One that rises and falls within a window is then not traced on every rise. */
#define WINDOW_NS SECOND_NS
#define WINDOW_GOALS 4

/* Blocks whose holes cannot be filled may pass the goal by this share of it for each trace. Little
 * is needed where a trace empties such blocks. Otherwise growing is the only cure. */
#define COMPACTING_SHARE 64
#define FRAGMENTING_SHARE 8

/* Of the room that heap.growth gives. Side tables and queues take the rest. */
#define OBJECT_SHARE 0.875

#define MAX_AUTO_WORKERS 16

/* Under heap.limit: what a heap takes however small it is, and the share of its size for queues. */
#define FIXED_BYTES (4 * MIB)
#define BUFFER_SHARE 8

void sizing_resolve(struct settings *settings, uint64_t processors)
{
    if (settings->size_bytes)
        settings->min_bytes = settings->max_bytes = settings->size_bytes;
    if (!settings->max_bytes) {
        /* The rest is for side tables, and for the program itself. */
        uint64_t max_bytes =
            settings->limit_bytes ? settings->limit_bytes : machine_memory_bytes() / 4 * 3;
        settings->max_bytes =
            MAX(MIN(max_bytes, LXR_MAX_HEAP_BYTES), MAX(settings->min_bytes, MIB));
    }
    if (!settings->workers)
        settings->workers = MIN(processors, MAX_AUTO_WORKERS);
    if (!settings->concurrent_workers)
        settings->concurrent_workers = MAX(settings->workers / 4, 1);
}

/* Side tables count twice: those of blocks and of large objects may each outlast their objects. */
static uint64_t within_limit(const lxr_heap *heap)
{
    uint64_t cost_of_mib = MIB + 2 * table_bytes(&heap->space, MIB) + MIB / BUFFER_SHARE + MIB / 32;
    return (heap->settings.limit_bytes - FIXED_BYTES) / KIB * MIB / cost_of_mib * KIB;
}

bool sizing_start(lxr_heap *heap, lxr_error *error)
{
    const struct settings *settings = &heap->settings;
    lxr_stats *stats = &heap->shared.stats;
    if (settings->limit_bytes)
        stats->heap_max_bytes = MIN(stats->heap_max_bytes, within_limit(heap));
    if (settings->min_bytes > stats->heap_max_bytes)
        return fail(error,
                    "%s: heap.limit leaves %" PRIu64
                    "K for objects beside tables and buffers, which "
                    "is less than heap.%s; raise the one, or lower the other",
                    config_place(heap->config, "heap", "limit"), stats->heap_max_bytes / KIB,
                    settings->size_bytes ? "size" : "min");
    stats->heap_bytes = stats->heap_min_bytes = MIN(stats->heap_min_bytes, stats->heap_max_bytes);
    heap->sizing.goal_bytes = stats->heap_bytes;
    return true;
}

uint64_t buffer_limit_bytes(const lxr_heap *heap)
{
    const lxr_stats *stats = &heap->shared.stats;
    uint64_t bytes = MAX(LOAD(&stats->heap_bytes) / 32, 2 * MIB);
    /* Up to four times as much may be queued, and as much again be kept for reuse. */
    return heap->settings.limit_bytes ? MIN(bytes, stats->heap_max_bytes / BUFFER_SHARE / 8)
                                      : bytes;
}

/* Under heap.limit, queues and lists beyond their share take their room from the objects. */
static uint64_t ceiling_bytes(const lxr_heap *heap)
{
    const lxr_stats *stats = &heap->shared.stats;
    if (!heap->settings.limit_bytes || heap->settings.size_bytes)
        return stats->heap_max_bytes;
    uint64_t other_bytes = LOAD(&stats->buffer_bytes) + LOAD(&heap->roots.list_bytes);
    return saturating_subtract(
        stats->heap_max_bytes,
        saturating_subtract(other_bytes, stats->heap_max_bytes / BUFFER_SHARE));
}

/* Within the bounds, and never below what is in use. */
static void set_size(lxr_heap *heap, uint64_t bytes)
{
    lxr_stats *stats = &heap->shared.stats;
    bytes = MIN(MAX(bytes, stats->heap_min_bytes), ceiling_bytes(heap));
    STORE(&stats->heap_bytes, MAX(bytes, LOAD(&stats->used_bytes)));
}

/* A heap that shrank right down to its objects would collect fully for every further block. It
 * keeps some of the room that it has, but gets no more: the objects may be dead cycles. */
void sizing_grant(lxr_heap *heap, uint64_t bytes)
{
    const lxr_stats *stats = &heap->shared.stats;
    uint64_t settled_bytes = LOAD(&stats->settled_used_bytes);
    uint64_t roomy_bytes = settled_bytes + settled_bytes / 16 + MIB;
    STORE(&heap->sizing.ruled_bytes, bytes);
    if (bytes)
        set_size(heap, MAX(bytes, MIN(roomy_bytes, LOAD(&stats->heap_bytes))));
}

bool sizing_is_automatic(const lxr_heap *heap)
{
    const struct heap *shared = &heap->shared;
    return shared->stats.heap_min_bytes != shared->stats.heap_max_bytes && shared->starts.base &&
           !LOAD(&heap->sizing.ruled_bytes);
}

static uint64_t nursery_bytes(const lxr_heap *heap)
{
    const struct settings *settings = &heap->settings;
    return MIN((settings->min_bytes ? settings->min_bytes : settings->max_bytes) / 2,
               NURSERY_BYTES);
}

/* Near the largest size, the goal leaves a part of the remaining room to young objects. */
uint64_t sizing_goal_bytes(const lxr_heap *heap, uint64_t live_bytes)
{
    const lxr_stats *stats = &heap->shared.stats;
    double room_bytes = (double)live_bytes * (heap->settings.growth - 1) * OBJECT_SHARE +
                        (double)nursery_bytes(heap);
    room_bytes = MAX(room_bytes, (double)saturating_subtract(stats->heap_min_bytes,
                                                             live_bytes + nursery_bytes(heap)));
    uint64_t left_bytes = saturating_subtract(stats->heap_max_bytes, live_bytes);
    uint64_t most_bytes = MAX(left_bytes - left_bytes / 8, stats->heap_max_bytes / 32);
    return live_bytes + (uint64_t)MIN(room_bytes, (double)most_bytes);
}

uint64_t sizing_occupied_bytes(const lxr_heap *heap)
{
    uint64_t young_bytes = LOAD(&heap->shared.young_used_bytes);
    return saturating_subtract(LOAD(&heap->shared.stats.used_bytes),
                               saturating_subtract(young_bytes, heap->sizing.answered_bytes));
}

uint64_t sizing_occupied_limit_bytes(const lxr_heap *heap)
{
    const struct sizing *sizing = &heap->sizing;
    uint64_t share = heap->shared.remembered ? COMPACTING_SHARE : FRAGMENTING_SHARE;
    return MAX(sizing->goal_bytes, sizing->least_used_bytes + MAX(sizing->goal_bytes / share, MIB));
}

/* What the latest trace has marked so far, unless counting has since shown it to be less. */
static uint64_t evidence_bytes(const lxr_heap *heap)
{
    return MIN(LOAD(&heap->shared.marked_bytes), heap->shared.stats.mature_bytes);
}

bool sizing_will_shrink(const lxr_heap *heap)
{
    return sizing_goal_bytes(heap, evidence_bytes(heap)) + MIB < heap->sizing.goal_bytes;
}

static void follow_live_size(lxr_heap *heap)
{
    const struct heap *shared = &heap->shared;
    struct sizing *sizing = &heap->sizing;
    uint64_t now_ns = clock_ns();
    uint64_t allocated_bytes = LOAD(&shared->stats.allocated_bytes);
    bool thorough = shared->effort != EFFORT_BRIEF;
    sizing->window.peak_bytes = MAX(thorough ? 0 : sizing->window.peak_bytes, evidence_bytes(heap));
    bool has_passed =
        thorough || now_ns - sizing->window.start_ns >= WINDOW_NS ||
        allocated_bytes - sizing->window.allocated_bytes >= WINDOW_GOALS * sizing->goal_bytes;
    if (sizing->window.peak_bytes >= sizing->live_bytes ||
        (has_passed && shared->trace != TRACE_MARKING)) {
        sizing->live_bytes = sizing->window.peak_bytes;
        sizing->window = (struct window){now_ns, allocated_bytes, 0};
    }
}

void sizing_update(lxr_heap *heap)
{
    const struct heap *shared = &heap->shared;
    struct sizing *sizing = &heap->sizing;
    if (!heap->collector.concurrent)
        sizing->answered_bytes = LOAD(&shared->young_used_bytes);
    if (!sizing_is_automatic(heap))
        return;
    follow_live_size(heap);
    STORE(&sizing->goal_bytes, sizing_goal_bytes(heap, sizing->live_bytes));
    uint64_t occupied_bytes = sizing_occupied_bytes(heap);
    sizing->least_used_bytes = MIN(sizing->least_used_bytes, occupied_bytes);
    /* Room to copy young survivors comes out of the nursery. Room to copy mature ones comes on top.
     */
    uint64_t reserve_bytes = shared->hard_reserve_bytes ? MAX(LOAD(&shared->copy_reserve_bytes),
                                                              shared->hard_reserve_bytes)
                                                        : 0;
    set_size(heap, MAX(sizing->goal_bytes, occupied_bytes + nursery_bytes(heap)) + reserve_bytes);
}

/* A trace frees only what was dead when it began, and what is promoted meanwhile stays for the
 * next. So half of the room is the most that one can be given. */
static bool is_trace_due(const lxr_heap *heap)
{
    const struct sizing *sizing = &heap->sizing;
    uint64_t room_bytes = sizing->goal_bytes - sizing->live_bytes;
    uint64_t runway_bytes =
        heap->shared.stats.traces ? 2 * sizing->trace_growth_bytes + room_bytes / 8 : room_bytes;
    runway_bytes = MIN(runway_bytes, room_bytes / 2);
    uint64_t limit_bytes = sizing_occupied_limit_bytes(heap);
    return heap->shared.stats.mature_bytes + runway_bytes >= sizing->goal_bytes ||
           sizing_occupied_bytes(heap) +
                   MIN(runway_bytes, (limit_bytes - sizing->least_used_bytes) / 2) >=
               limit_bytes;
}

/* Scattered survivors can hold far more blocks than the goal. Each trace empties some of them. */
static bool is_compaction_due(lxr_heap *heap)
{
    struct sizing *sizing = &heap->sizing;
    uint64_t occupied_bytes = sizing_occupied_bytes(heap);
    if (occupied_bytes < sizing->goal_bytes + sizing->goal_bytes / 4 + nursery_bytes(heap))
        sizing->compacted_bytes = 0;
    else if (!sizing->compacted_bytes || occupied_bytes < sizing->compacted_bytes / 16 * 15)
        return (sizing->compacted_bytes = occupied_bytes) != 0;
    return false;
}

static void end_trace(lxr_heap *heap, uint64_t used_bytes)
{
    lxr_stats *stats = &heap->shared.stats;
    STORE(&stats->traced_live_bytes, stats->mature_bytes);
    STORE(&stats->traced_used_bytes, used_bytes);
    heap->sizing.least_used_bytes = used_bytes;
    heap->sizing.trace_growth_bytes = stats->mature_bytes - evidence_bytes(heap);
    /* Releases the figures above to statistics_read, which acquires this first. */
    STORE_RELEASE(&heap->collector.settled_traces, stats->traces);
}

void sizing_settle(lxr_heap *heap)
{
    struct collector *collector = &heap->collector;
    struct heap *shared = &heap->shared;
    lxr_stats *stats = &shared->stats;
    uint64_t used_bytes =
        saturating_subtract(LOAD(&stats->used_bytes), LOAD(&shared->young_used_bytes));
    STORE(&stats->settled_used_bytes, used_bytes);
    STORE(&stats->settled_mature_bytes, stats->mature_bytes);
    if (collector->settled_traces != stats->traces)
        end_trace(heap, used_bytes);
    sizing_update(heap);
    if (sizing_is_automatic(heap) && shared->effort == EFFORT_BRIEF && !is_tracing(shared) &&
        !LOAD(&shared->trace_requested) &&
        (is_trace_due(heap) || (!needs_round(heap) && is_compaction_due(heap))))
        policy_request_trace(heap, "size");
    pacing_measure(heap);
    collector->trim_due = !collector->trimmed_out && resident_has_excess(heap);
}

bool sizing_can_grow(const lxr_heap *heap)
{
    return LOAD(&heap->shared.stats.heap_bytes) < ceiling_bytes(heap) &&
           !LOAD(&heap->sizing.ruled_bytes);
}

/* An automatic size needs no more than the request: it is set again at the end of the pause. */
bool sizing_grow(lxr_heap *heap, size_t bytes)
{
    uint64_t present = LOAD(&heap->shared.stats.heap_bytes);
    if (present >= ceiling_bytes(heap))
        return false;
    set_size(heap,
             present + bytes + bytes / 16 + (sizing_is_automatic(heap) ? MIB / 2 : present / 4));
    return true;
}

bool sizing_overdraw(lxr_heap *heap, size_t bytes)
{
    return sizing_grow(heap, bytes) ||
           __atomic_exchange_n(&heap->shared.copy_reserve_bytes, 0, __ATOMIC_RELAXED);
}
