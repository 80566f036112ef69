#include "heap/budget.h"

/* Under heap.limit: what a heap takes however small it is, and the share of its size for queues. */
#define FIXED_BYTES (4 * MIB)
#define BUFFER_SHARE 8

/* The least share of the largest size that is spare. More would let the program take longer over
 * emptying the queue, and make every heap with a finalizer that much smaller. */
#define SPARE_SHARE 16

/* Under heap.limit, queues and lists beyond their share take their room from the objects. */
uint64_t budget_ceiling_bytes(const struct heap *heap)
{
    const lxr_stats *stats = &heap->stats;
    if (!LOAD(&heap->settings->limit_bytes) || LOAD(&heap->settings->size_bytes))
        return LOAD(&stats->heap_max_bytes);
    uint64_t other_bytes = LOAD(&stats->buffer_bytes) + LOAD(&heap->budget.list_bytes);
    return saturating_subtract(
        LOAD(&stats->heap_max_bytes),
        saturating_subtract(other_bytes, LOAD(&stats->heap_max_bytes) / BUFFER_SHARE));
}

uint64_t budget_spare_bytes(const struct heap *heap)
{
    const struct spare *spare = &heap->budget.spare;
    uint64_t bytes =
        MAX(LOAD(&heap->stats.heap_max_bytes) / SPARE_SHARE, LOAD(&spare->request_bytes));
    return LOAD(&spare->is_kept) ? MIN(bytes, LOAD(&spare->most_bytes)) : 0;
}

void budget_keep_spare(struct heap *heap)
{
    STORE(&heap->budget.spare.is_kept, true);
}

void budget_give_up_spare(struct heap *heap)
{
    STORE(&heap->budget.spare.most_bytes, 0);
    STORE(&heap->budget.spare.request_bytes, 0);
}

/* Keeping half of what is left makes the full collections of a heap that fills up logarithmic. */
void budget_end_pause(struct heap *heap, bool has_finalizers)
{
    if (LOAD(&heap->stats.heap_bytes) > LOAD(&heap->stats.heap_max_bytes))
        budget_resize(heap, LOAD(&heap->stats.heap_max_bytes));
    STORE(&heap->budget.last_snapshot_bytes, LOAD(&heap->budget.snapshot_bytes));
    STORE(&heap->budget.snapshot_bytes, 0);
    STORE(&heap->budget.was_refused, false);
    STORE(&heap->budget.cannot_pause, false);
    STORE(&heap->budget.spare.is_kept, has_finalizers);
    raise_to(&heap->budget.spare.most_bytes,
             saturating_subtract(budget_ceiling_bytes(heap), LOAD(&heap->stats.used_bytes)) / 2);
}

/* The heap's size, but for the spare memory. */
static uint64_t usable_bytes(const struct heap *heap)
{
    uint64_t bytes = LOAD(&heap->stats.heap_bytes);
    uint64_t spare_bytes = budget_spare_bytes(heap);
    return spare_bytes ? MIN(bytes, saturating_subtract(budget_ceiling_bytes(heap), spare_bytes))
                       : bytes;
}

size_t budget_free_bytes(const struct heap *heap)
{
    uint64_t bytes = usable_bytes(heap);
    if (LOAD(&heap->budget.was_refused))
        bytes = MIN(bytes, LOAD(&heap->stats.committed_bytes));
    return saturating_subtract(bytes, LOAD(&heap->stats.used_bytes));
}

static uint64_t withheld_bytes(const struct budget *budget)
{
    uint64_t bytes = 0;
    for (enum reserve each = budget->is_last_chance ? RESERVE_LAST : 0; each < RESERVE_COUNT;
         each++)
        bytes = MAX(bytes, LOAD(&budget->reserve_bytes[each]));
    return bytes;
}

bool budget_take(struct heap *heap, size_t bytes, bool for_mutator)
{
    size_t reserve_bytes = for_mutator ? withheld_bytes(&heap->budget) : 0;
    uint64_t size_bytes = for_mutator ? usable_bytes(heap) : LOAD(&heap->stats.heap_bytes);
    uint64_t used = LOAD(&heap->stats.used_bytes);
    do {
        if (used + bytes + reserve_bytes > size_bytes)
            return false;
    } while (!SWAP_IF(&heap->stats.used_bytes, &used, used + bytes));
    raise_to(&heap->stats.peak_used_bytes, used + bytes);
    raise_to(&heap->budget.spare.request_bytes, bytes);
    if (for_mutator)
        ADD(&heap->budget.young_bytes, bytes);
    return true;
}

void budget_return(struct heap *heap, size_t bytes)
{
    uint64_t left_bytes = SUBTRACT(&heap->stats.used_bytes, bytes);
    ASSERT(left_bytes <= LXR_MAX_HEAP_BYTES, "a space returns no more than it took");
}

void budget_undo(struct heap *heap, size_t bytes, bool for_mutator)
{
    budget_return(heap, bytes);
    STORE(&heap->budget.was_refused, true);
    if (for_mutator)
        SUBTRACT(&heap->budget.young_bytes, bytes);
}

void budget_resize(struct heap *heap, uint64_t bytes)
{
    bytes = MIN(MAX(bytes, LOAD(&heap->stats.heap_min_bytes)), budget_ceiling_bytes(heap));
    /* A heap whose bound was lowered past its objects needs the last reserve to compact them. */
    uint64_t least_bytes = LOAD(&heap->stats.used_bytes);
    if (least_bytes > LOAD(&heap->stats.heap_max_bytes))
        least_bytes += LOAD(&heap->budget.reserve_bytes[RESERVE_LAST]);
    STORE(&heap->stats.heap_bytes, MAX(bytes, least_bytes));
}

bool budget_grow(struct heap *heap, size_t bytes)
{
    uint64_t present = LOAD(&heap->stats.heap_bytes);
    if (present >= budget_ceiling_bytes(heap))
        return false;
    budget_resize(heap, present + bytes);
    return true;
}

/* A heap that shrank to the size of its objects would collect fully for every further block, so it
 * keeps a margin above them. It does not grow for that margin: the objects may be dead cycles. */
void budget_rule(struct heap *heap, uint64_t bytes)
{
    uint64_t settled_bytes = LOAD(&heap->stats.settled_used_bytes);
    uint64_t least_bytes = settled_bytes + settled_bytes / 16 + MIB;
    STORE(&heap->budget.ruled_bytes, bytes);
    if (bytes)
        budget_resize(heap, MAX(bytes, MIN(least_bytes, LOAD(&heap->stats.heap_bytes))));
}

/* Twice as much may be queued before threads help, and twice as much be kept for reuse. */
uint64_t budget_buffer_bytes(const struct heap *heap)
{
    uint64_t bytes = MAX(LOAD(&heap->stats.heap_bytes) / 32, 2 * MIB);
    return LOAD(&heap->settings->limit_bytes)
               ? MIN(bytes, LOAD(&heap->stats.heap_max_bytes) / BUFFER_SHARE / 8)
               : bytes;
}

/* Side tables count twice: those of blocks and of large objects may each outlast their objects. */
uint64_t budget_within_limit(uint64_t limit_bytes, uint64_t table_bytes_per_mib)
{
    uint64_t cost_of_mib = MIB + 2 * table_bytes_per_mib + MIB / BUFFER_SHARE + MIB / 32;
    return (limit_bytes - FIXED_BYTES) / KIB * MIB / cost_of_mib * KIB;
}

void budget_set_bounds(struct heap *heap, uint64_t min_bytes, uint64_t max_bytes)
{
    min_bytes = min_bytes ? min_bytes : MIN(NURSERY_BYTES, max_bytes);
    STORE(&heap->stats.heap_max_bytes, max_bytes);
    STORE(&heap->stats.heap_min_bytes, min_bytes);
    raise_to(&heap->stats.heap_bytes, min_bytes);
}

void budget_end_epoch(struct heap *heap)
{
    channel_clear(heap->young_regions);
    STORE(&heap->budget.young_bytes, 0);
}

bool budget_give_up_reserves(struct heap *heap)
{
    uint64_t spare_bytes = budget_spare_bytes(heap);
    budget_give_up_spare(heap);
    uint64_t young_bytes = budget_set_reserve(heap, RESERVE_YOUNG, 0);
    return budget_set_reserve(heap, RESERVE_MATURE, 0) || young_bytes || spare_bytes;
}

void budget_set_last_chance(struct heap *heap, bool is_last_chance)
{
    heap->budget.is_last_chance = is_last_chance;
}

void budget_set_list_bytes(struct heap *heap, uint64_t bytes)
{
    STORE(&heap->budget.list_bytes, bytes);
}

void budget_check(const struct heap *heap)
{
    const lxr_stats *stats = &heap->stats;
    ASSERT(LOAD(&stats->used_bytes) <= heap->large_base - heap->codec.base,
           "no more is in use than the heap has reserved for");
    ASSERT(LOAD(&heap->budget.young_bytes) <= LOAD(&stats->used_bytes), "young memory is in use");
    ASSERT(stats->mature_bytes + LOAD(&stats->reusable_bytes) <= LOAD(&stats->used_bytes),
           "mature objects and holes lie in memory that is in use");
    ASSERT(LOAD(&stats->used_bytes) <= LOAD(&stats->committed_bytes), "memory in use is committed");
}
