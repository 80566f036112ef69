#include "base/memory.h"
#include "heap/storage.h"

#include <sys/mman.h>

#define TRIM_STEP_BYTES MIB

/* From this many huge pages on, a partly unused last one wastes little of the heap. */
#define FEW_HUGE_PAGES 4

static void advise(uintptr_t start, uintptr_t end, int advice)
{
    if (start < end)
        (void)madvise((void *)start, end - start, advice);
}

/* For blocks and their side tables. A table's last huge page may be nearly unused, so a heap needs
 * two that are full before it can afford one. */
static void advise_blocks(const struct storage *storage, uintptr_t start, uintptr_t end, int advice)
{
    const struct address_space *space = &storage->space;
    advise(start, end, advice);
    for (size_t i = 0; i < space->table_count && !space->plan.crowded; i++) {
        const struct table *table = &space->tables[i];
        uintptr_t first =
            table->base + (storage->heap.codec.base >> table->shift) + 2 * space->huge_bytes;
        uintptr_t last =
            (table->base + (storage->heap.large_base >> table->shift)) & ~(space->huge_bytes - 1);
        uintptr_t from = round_up(table->base + (start >> table->shift), space->huge_bytes);
        uintptr_t to = round_up(table->base + (end >> table->shift), space->huge_bytes);
        if (table->shift <= BIT_TABLE_SHIFT && !table->is_sparse)
            advise(MAX(from, first), MIN(to, last), advice);
    }
}

/* A fixed size is memory that the program has granted. Otherwise large objects get no huge pages,
 * as programs leave much of them untouched, and blocks get them as they come into use. */
void resident_start(struct storage *storage)
{
    struct heap *heap = &storage->heap;
    size_t huge_bytes = storage->space.huge_bytes;
    storage->resident.small = small_space_find(heap);
    storage->resident.large = large_space_find(heap);
    storage->resident.huge_end = heap->codec.base;
    storage->resident.huge_is_fixed =
        huge_bytes && !storage->space.plan.crowded &&
        LOAD(&storage->heap.settings->size_bytes) >= FEW_HUGE_PAGES * huge_bytes;
    if (!storage->resident.huge_is_fixed)
        return;
    advise_blocks(storage, heap->codec.base, heap->large_base, MADV_HUGEPAGE);
    advise(heap->large_base + huge_bytes, heap->codec.base + heap->codec.span_bytes, MADV_HUGEPAGE);
}

/* The first huge page waits until the heap has outgrown it, so that a small heap stays small. */
void resident_allow_huge(struct storage *storage, uintptr_t address)
{
    const struct heap *heap = &storage->heap;
    struct resident *resident = &storage->resident;
    size_t huge_bytes = storage->space.huge_bytes;
    if (!huge_bytes || resident->huge_is_fixed || address < LOAD(&resident->huge_end) ||
        address < heap->codec.base + huge_bytes || address >= heap->large_base)
        return;
    uintptr_t end = MIN(round_up(address + 1, huge_bytes), heap->large_base);
    uint64_t heap_bytes = LOAD(&heap->stats.heap_bytes);
    if (heap_bytes < FEW_HUGE_PAGES * huge_bytes && end - heap->codec.base > heap_bytes)
        return;
    lock_acquire(&resident->lock);
    advise_blocks(storage, resident->huge_end, end, MADV_HUGEPAGE);
    STORE(&resident->huge_end, MAX(resident->huge_end, end));
    lock_release(&resident->lock);
}

/* The kernel would otherwise fill in again, in the background, what was returned to it. */
static void forbid_huge(struct storage *storage, uintptr_t address)
{
    struct resident *resident = &storage->resident;
    if (address >= LOAD(&resident->huge_end))
        return;
    uintptr_t start = address & ~(storage->space.huge_bytes - 1);
    lock_acquire(&resident->lock);
    advise_blocks(storage, start, resident->huge_end, MADV_NOHUGEPAGE);
    STORE(&resident->huge_end, MIN(resident->huge_end, start));
    lock_release(&resident->lock);
}

void resident_set_asleep(struct storage *storage, bool asleep)
{
    STORE(&storage->resident.asleep, asleep);
}

static size_t excess_bytes(const struct storage *storage)
{
    const lxr_stats *stats = &storage->heap.stats;
    uint64_t heap_bytes = LOAD(&stats->heap_bytes);
    if (LOAD(&storage->resident.asleep))
        return saturating_subtract(LOAD(&stats->committed_bytes), LOAD(&stats->used_bytes));
    /* An automatic size fluctuates, and faulting pages in again is expensive. */
    uint64_t slack =
        MIN(heap_bytes / 32, LOAD(&stats->heap_max_bytes) / 128 +
                                 saturating_subtract(LOAD(&stats->heap_max_bytes), heap_bytes));
    return saturating_subtract(LOAD(&stats->committed_bytes), heap_bytes + slack + MIB);
}

/* A program that runs on would only fault its young blocks in again. */
static size_t trim(struct storage *storage, size_t bytes, bool keeps_nursery)
{
    const struct small_space *small = storage->resident.small;
    const struct large_space *large = storage->resident.large;
    size_t kept_bytes =
        saturating_subtract(keeps_nursery ? budget_min_nursery_bytes(&storage->heap) : 0,
                            LOAD(&storage->heap.budget.young_bytes));
    size_t spare_bytes =
        saturating_subtract(LOAD(&small->spare_blocks) * small->block_bytes, kept_bytes);
    size_t trimmed = small->trim ? small->trim(small->state, MIN(bytes, spare_bytes)) : 0;
    return trimmed +
           (large->trim && trimmed < bytes ? large->trim(large->state, bytes - trimmed) : 0);
}

/* Enough for an ordinary epoch's queues. */
static size_t kept_packet_bytes(const struct storage *storage)
{
    if (LOAD(&storage->resident.asleep))
        return 0;
    return LOAD(&storage->heap.budget.last_snapshot_bytes) +
           MIN(budget_buffer_bytes(&storage->heap),
               MIN(LOAD(&storage->heap.stats.heap_bytes) / 16, 2 * MIB));
}

bool resident_has_excess(struct storage *storage)
{
    return excess_bytes(storage) ||
           packet_pool_spare_bytes(&storage->packets) > 2 * kept_packet_bytes(storage);
}

size_t resident_trim_some(struct storage *storage)
{
    size_t excess = excess_bytes(storage);
    size_t trimmed =
        excess ? trim(storage, MIN(excess + MIB, TRIM_STEP_BYTES), !LOAD(&storage->resident.asleep))
               : 0;
    if (trimmed)
        return trimmed;
    /* Packets go a page at a time, which takes longer. */
    size_t spare_bytes = packet_pool_spare_bytes(&storage->packets);
    packet_pool_trim(&storage->packets, MAX(kept_packet_bytes(storage),
                                            saturating_subtract(spare_bytes, TRIM_STEP_BYTES / 8)));
    return saturating_subtract(spare_bytes, packet_pool_spare_bytes(&storage->packets));
}

void resident_give_back(struct storage *storage)
{
    const lxr_stats *stats = &storage->heap.stats;
    uint64_t used_bytes = LOAD(&stats->used_bytes);
    trim(storage, saturating_subtract(LOAD(&stats->committed_bytes), used_bytes + used_bytes / 2),
         false);
    packet_pool_trim(&storage->packets, used_bytes / 16);
}

void resident_commit(struct heap *heap, uintptr_t start, size_t bytes)
{
    struct storage *storage = storage_of(heap);
    ASSERT(is_open(heap, start + bytes - 1), "only open memory is committed");
    resident_set_asleep(storage, false);
    if (start < heap->large_base)
        raise_to(&storage->resident.blocks_top, start + bytes);
    ADD(&heap->stats.committed_bytes, bytes);
    size_t excess = excess_bytes(storage);
    if (excess)
        trim(storage, MIN(excess, bytes) + MIB / 2, true);
    resident_allow_huge(storage, start);
    raise_to(&heap->stats.peak_committed_bytes, LOAD(&heap->stats.committed_bytes));
}

/* Tables with an entry for each word hold nothing for free memory, so their pages go too. */
bool resident_discard(struct storage *storage, uintptr_t start, size_t bytes, struct range free)
{
    forbid_huge(storage, start);
    for (size_t i = 0; i < storage->space.table_count; i++) {
        const struct table *table = &storage->space.tables[i];
        if (table->shift <= BIT_TABLE_SHIFT)
            memory_discard(table->base + (free.start >> table->shift),
                           (free.end - free.start) >> table->shift);
    }
    /* A page that is larger than the range goes with the last of its parts to become free. */
    size_t page_bytes = memory_page_bytes();
    uintptr_t from = MAX(start & -page_bytes, free.start);
    return memory_discard(from, MIN(round_up(start + bytes, page_bytes), free.end) - from);
}

bool resident_decommit(struct heap *heap, uintptr_t start, size_t bytes, struct range free)
{
    SUBTRACT(&heap->stats.committed_bytes, bytes);
    return resident_discard(storage_of(heap), start, bytes, free);
}

size_t resident_discard_hole(struct heap *heap, struct range hole)
{
    uintptr_t start = round_up(hole.start, memory_page_bytes());
    size_t bytes = saturating_subtract(hole.end & -memory_page_bytes(), start);
    if (bytes) {
        forbid_huge(storage_of(heap), start);
        memory_discard(start, bytes);
    }
    return bytes;
}

void resident_unpoison(struct storage *storage)
{
    const struct heap *heap = &storage->heap;
    const struct resident *resident = &storage->resident;
    if (resident->blocks_top)
        memory_unpoison(heap->codec.base, resident->blocks_top - heap->codec.base);
    if (resident->large)
        memory_unpoison(heap->large_base, resident->large->top - heap->large_base);
}
