#include "base/memory.h"
#include "heap/storage.h"

#include <sys/mman.h>

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif

#define STEP_BYTES (2 * MIB)
#define MAX_AHEAD_BYTES (16 * MIB)

/* Prefaulted memory does not count as committed, so it has to stay a small part of the heap. */
bool prefault_plan(struct storage *storage)
{
    const struct heap *heap = &storage->heap;
    struct prefault *prefault = &storage->prefault;
    uintptr_t top = LOAD(&storage->resident.blocks_top);
    bool grew = prefault->top && top > prefault->top;
    prefault->top = top;
    if (!grew)
        return false;
    uint64_t heap_bytes = LOAD(&heap->stats.heap_bytes);
    size_t ahead = MIN(heap_bytes / 64 + STEP_BYTES, MAX_AHEAD_BYTES);
    ahead = MIN(ahead, saturating_subtract(heap_bytes, LOAD(&heap->stats.committed_bytes)));
    uintptr_t wanted = MIN((top + ahead) & ~(STEP_BYTES - 1), heap->large_base);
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

bool prefault_step(struct storage *storage)
{
    const struct heap *heap = &storage->heap;
    struct prefault *prefault = &storage->prefault;
    uintptr_t start = round_up(LOAD(&storage->resident.blocks_top), STEP_BYTES);
    start = MAX(start, prefault->done);
    if (start >= LOAD(&prefault->wanted) ||
        !address_space_open(&storage->heap, PART_BLOCKS, start + STEP_BYTES))
        return false;
    resident_allow_huge(storage, start);
    (void)madvise((void *)start, STEP_BYTES, MADV_POPULATE_WRITE);
    for (size_t i = 0; i < storage->space.table_count && !heap->checks; i++)
        if (storage->space.tables[i].shift <= BIT_TABLE_SHIFT)
            touch_table(&storage->space.tables[i], start);
    STORE(&prefault->done, start + STEP_BYTES);
    return true;
}
