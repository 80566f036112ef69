#include "core.h"
#include "kit/memory.h"

#include <sys/mman.h>

#define TRIM_STEP_BYTES (4 * MIB)

/* A heap of this many huge pages does not mind that its last one is partly unused. */
#define FEW_HUGE_PAGES 4

static void advise(uintptr_t start, uintptr_t end, int advice)
{
    if (start < end)
        (void)madvise((void *)start, end - start, advice);
}

/* For blocks and their side tables. A table's first huge page would be mostly unused. */
static void advise_blocks(const lxr_heap *heap, uintptr_t start, uintptr_t end, int advice)
{
    const struct address_space *space = &heap->space;
    advise(start, end, advice);
    for (size_t i = 0; i < space->table_count && !space->plan.crowded; i++) {
        const struct table *table = &space->tables[i];
        uintptr_t first =
            table->base + (heap->shared.codec.base >> table->shift) + space->huge_bytes;
        uintptr_t last =
            (table->base + (heap->shared.large_base >> table->shift)) & ~(space->huge_bytes - 1);
        uintptr_t from = round_up(table->base + (start >> table->shift), space->huge_bytes);
        uintptr_t to = round_up(table->base + (end >> table->shift), space->huge_bytes);
        if (table->shift <= BIT_TABLE_SHIFT)
            advise(MAX(from, first), MIN(to, last), advice);
    }
}

/* A fixed size is memory that the program has granted. Otherwise large objects get no huge pages,
 * as programs leave much of them untouched, and blocks get them as they come into use. */
void resident_start(lxr_heap *heap)
{
    const struct heap *shared = &heap->shared;
    size_t huge_bytes = heap->space.huge_bytes;
    heap->resident.huge_end = shared->codec.base;
    heap->resident.huge_is_fixed = huge_bytes && !heap->space.plan.crowded &&
                                   heap->settings.size_bytes >= FEW_HUGE_PAGES * huge_bytes;
    if (!heap->resident.huge_is_fixed)
        return;
    advise_blocks(heap, shared->codec.base, shared->large_base, MADV_HUGEPAGE);
    advise(shared->large_base + huge_bytes, shared->codec.base + shared->codec.span_bytes,
           MADV_HUGEPAGE);
}

/* The first huge page waits until the heap has outgrown it, so that a small heap stays small. */
void resident_allow_huge(lxr_heap *heap, uintptr_t address)
{
    const struct heap *shared = &heap->shared;
    struct resident *resident = &heap->resident;
    size_t huge_bytes = heap->space.huge_bytes;
    if (!huge_bytes || resident->huge_is_fixed || address < LOAD(&resident->huge_end) ||
        address < shared->codec.base + huge_bytes || address >= shared->large_base)
        return;
    uintptr_t end = MIN(round_up(address + 1, huge_bytes), shared->large_base);
    uint64_t heap_bytes = LOAD(&shared->stats.heap_bytes);
    if (heap_bytes < FEW_HUGE_PAGES * huge_bytes && end - shared->codec.base > heap_bytes)
        return;
    lock_acquire(&resident->lock);
    advise_blocks(heap, resident->huge_end, end, MADV_HUGEPAGE);
    STORE(&resident->huge_end, MAX(resident->huge_end, end));
    lock_release(&resident->lock);
}

/* The kernel would otherwise fill in again, in the background, what was returned to it. */
static void forbid_huge(lxr_heap *heap, uintptr_t address)
{
    struct resident *resident = &heap->resident;
    if (address >= LOAD(&resident->huge_end))
        return;
    uintptr_t start = address & ~(heap->space.huge_bytes - 1);
    lock_acquire(&resident->lock);
    advise_blocks(heap, start, resident->huge_end, MADV_NOHUGEPAGE);
    STORE(&resident->huge_end, MIN(resident->huge_end, start));
    lock_release(&resident->lock);
}

static bool is_asleep(const lxr_heap *heap)
{
    return LOAD(&heap->resident.asleep) && !LOAD(&heap->world.has_run);
}

static size_t excess_bytes(const lxr_heap *heap)
{
    const lxr_stats *stats = &heap->shared.stats;
    uint64_t heap_bytes = LOAD(&stats->heap_bytes);
    if (is_asleep(heap))
        return saturating_subtract(LOAD(&stats->committed_bytes), LOAD(&stats->used_bytes));
    /* A size that follows the live data wavers, and pages are dear to fault in again. */
    uint64_t slack =
        MIN(heap_bytes / 32, stats->heap_max_bytes / 128 + (stats->heap_max_bytes - heap_bytes));
    return saturating_subtract(LOAD(&stats->committed_bytes), heap_bytes + slack + MIB);
}

static size_t trim_space(const struct space *space, size_t bytes)
{
    return bytes && space->vtable->trim ? space->vtable->trim(space->state, bytes) : 0;
}

static size_t trim(lxr_heap *heap, size_t bytes)
{
    size_t trimmed = trim_space(&heap->shared.small_space, bytes);
    return trimmed + trim_space(&heap->shared.large_space, saturating_subtract(bytes, trimmed));
}

/* Enough for an ordinary epoch's queues. */
static size_t kept_packet_bytes(const lxr_heap *heap)
{
    if (is_asleep(heap))
        return 0;
    return MIN(buffer_limit_bytes(heap), MIN(LOAD(&heap->shared.stats.heap_bytes) / 16, 2 * MIB));
}

bool resident_has_excess(lxr_heap *heap)
{
    return excess_bytes(heap) ||
           packet_pool_spare_bytes(&heap->packets) > 4 * kept_packet_bytes(heap);
}

size_t resident_trim_some(lxr_heap *heap)
{
    size_t excess = excess_bytes(heap);
    size_t trimmed = excess ? trim(heap, MIN(excess + MIB, TRIM_STEP_BYTES)) : 0;
    if (!trimmed)
        packet_pool_trim(&heap->packets, kept_packet_bytes(heap));
    return trimmed;
}

void resident_commit(struct heap *shared, uintptr_t start, size_t bytes)
{
    lxr_heap *heap = core_of(shared);
    ADD(&shared->stats.committed_bytes, bytes);
    size_t excess = excess_bytes(heap);
    if (excess)
        trim(heap, MIN(excess, bytes) + MIB / 2);
    resident_allow_huge(heap, start);
    raise_to(&shared->stats.peak_committed_bytes, LOAD(&shared->stats.committed_bytes));
}

/* The tables with an entry for each word say nothing about free memory. */
bool resident_decommit(struct heap *shared, uintptr_t start, size_t bytes, struct range free)
{
    lxr_heap *heap = core_of(shared);
    forbid_huge(heap, start);
    for (size_t i = 0; i < heap->space.table_count; i++) {
        const struct table *table = &heap->space.tables[i];
        if (table->shift <= BIT_TABLE_SHIFT)
            memory_discard(table->base + (free.start >> table->shift),
                           (free.end - free.start) >> table->shift);
    }
    SUBTRACT(&shared->stats.committed_bytes, bytes);
    return memory_discard(start, bytes);
}
