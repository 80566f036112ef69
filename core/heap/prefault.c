#include "base/memory.h"
#include "heap/budget.h"
#include "heap/storage.h"

#include <sys/mman.h>

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif

#define STEP_BYTES (128 * KIB)
#define HUGE_BYTES (2 * MIB)  /* a step may bring in this much */
#define PAUSE_BYTES (4 * MIB) /* the most that a brief pause copies */
#define MAX_AHEAD_BYTES (16 * MIB)

/* Only in a pause is it certain that nobody takes these blocks meanwhile. */
static void give_back(struct storage *storage, uintptr_t top)
{
    struct prefault *prefault = &storage->prefault;
    uintptr_t done = LOAD(&prefault->done);
    STORE(&prefault->wanted, 0);
    STORE(&prefault->done, 0);
    if (top < done)
        resident_discard(storage, top, done - top, (struct range){top, done});
}

/* The fresh memory that the coming pause may copy to, if survival rises by half. A heap near its
 * largest size cannot afford any that may go unused. */
static size_t expected_copy_bytes(const struct storage *storage)
{
    const struct heap *heap = &storage->heap;
    const struct small_space *small = storage->resident.small;
    const lxr_stats *stats = &heap->stats;
    if (LOAD(&stats->committed_bytes) + PAUSE_BYTES + HUGE_BYTES > LOAD(&stats->heap_max_bytes))
        return 0;
    uint64_t percent = MIN(LOAD(&storage->prefault.copy_percent) * 3 / 2, 100);
    uint64_t bytes = MIN(LOAD(&heap->budget.young_bytes), PAUSE_BYTES) / 100 * percent;
    return saturating_subtract(bytes, LOAD(&small->spare_blocks) * small->block_bytes +
                                          LOAD(&stats->reusable_bytes));
}

/* Prefaulted memory does not count as committed, so it has to stay a small part of the heap. */
bool prefault_plan(struct storage *storage, bool is_explicit)
{
    const struct heap *heap = &storage->heap;
    struct prefault *prefault = &storage->prefault;
    uintptr_t top = LOAD(&storage->resident.blocks_top);
    bool is_tight = is_explicit || LOAD(&heap->budget.fills_holes);
    bool grew = !is_explicit && prefault->top && top > prefault->top;
    uint64_t copied_bytes = heap->stats.moved_young_bytes - prefault->copied_bytes;
    prefault->copied_bytes += copied_bytes;
    STORE(&prefault->copy_percent, copied_bytes * 100 / MAX(heap->stats.last_allocated_bytes, 1));
    prefault->top = top;
    if (!grew && (is_tight || heap->codec.base + 2 * LOAD(&heap->stats.heap_bytes) < top))
        give_back(storage, top);
    if (!grew || is_tight)
        return false;
    uint64_t heap_bytes = LOAD(&heap->stats.heap_bytes);
    uint64_t committed_bytes = LOAD(&heap->stats.committed_bytes);
    size_t ahead = MIN(heap_bytes / 64 + HUGE_BYTES, MAX_AHEAD_BYTES);
    /* A heap that sizes itself grows a nursery at a time, so it soon needs more than its size. */
    if (budget_is_automatic(heap))
        heap_bytes = MIN(heap_bytes + heap_bytes / 32, LOAD(&heap->stats.heap_max_bytes));
    ahead = MIN(ahead, saturating_subtract(heap_bytes, committed_bytes));
    uintptr_t wanted = MIN((top + ahead) & ~(HUGE_BYTES - 1), heap->large_base);
    STORE(&prefault->wanted, wanted);
    return wanted > MAX(top, LOAD(&prefault->done));
}

/* Under some hypervisors only a real write maps a small page, and costs many microseconds. */
static void touch_table(const struct table *table, uintptr_t start)
{
    for (uintptr_t at = 0; at < STEP_BYTES >> table->shift; at += 4 * KIB)
        __atomic_fetch_or((volatile bit_word *)(table->base + (start >> table->shift) + at), 0,
                          __ATOMIC_RELAXED);
}

static bool step_below(struct storage *storage, uintptr_t end)
{
    const struct heap *heap = &storage->heap;
    struct prefault *prefault = &storage->prefault;
    uintptr_t start = round_up(LOAD(&storage->resident.blocks_top), STEP_BYTES);
    start = MAX(start, LOAD(&prefault->done));
    if (start >= end || !address_space_open(&storage->heap, PART_BLOCKS, start + STEP_BYTES))
        return false;
    resident_allow_huge(storage, start);
    (void)madvise((void *)start, STEP_BYTES, MADV_POPULATE_WRITE);
    for (size_t i = 0; i < storage->space.table_count && !heap->checks; i++)
        if (storage->space.tables[i].shift <= BIT_TABLE_SHIFT &&
            !storage->space.tables[i].is_sparse)
            touch_table(&storage->space.tables[i], start);
    raise_to(&prefault->done, start + STEP_BYTES);
    return true;
}

bool prefault_step(struct storage *storage)
{
    return step_below(storage, LOAD(&storage->prefault.wanted));
}

void prefault_for_pause(struct storage *storage)
{
    const struct prefault *prefault = &storage->prefault;
    uintptr_t top = LOAD(&storage->resident.blocks_top);
    size_t copied_bytes = expected_copy_bytes(storage);
    uintptr_t end = MAX(MIN(top + PAUSE_BYTES, LOAD(&prefault->wanted)),
                        MIN(top + copied_bytes, storage->heap.large_base));
    while (step_below(storage, end)) {
    }
}
