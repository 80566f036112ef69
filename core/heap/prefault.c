#include "core.h"
#include "kit/blocks.h"
#include "kit/memory.h"

#include <sys/mman.h>

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif

#define STEP_BYTES (2 * MIB)
#define MAX_AHEAD_BYTES (16 * MIB)

static uintptr_t blocks_top(const struct heap *shared)
{
    return block_start(shared, LOAD(&shared->block_count));
}

/* What is faulted in ahead is in no space's books, so it has to stay a small part of the heap. */
bool prefault_plan(lxr_heap *heap)
{
    const struct heap *shared = &heap->shared;
    struct prefault *prefault = &heap->prefault;
    uintptr_t top = blocks_top(shared);
    bool grew = prefault->top && top > prefault->top;
    prefault->top = top;
    if (!grew)
        return false;
    uint64_t heap_bytes = LOAD(&shared->stats.heap_bytes);
    size_t ahead = MIN(heap_bytes / 64 + STEP_BYTES, MAX_AHEAD_BYTES);
    ahead = MIN(ahead, saturating_subtract(heap_bytes, LOAD(&shared->stats.committed_bytes)));
    uintptr_t wanted = MIN((top + ahead) & ~(STEP_BYTES - 1), shared->large_base);
    STORE(&prefault->wanted, wanted);
    return wanted > MAX(top, LOAD(&prefault->done));
}

/* Under some hypervisors only a real write maps a small page, and costs many microseconds. */
static void touch_table(uintptr_t base, unsigned shift, uintptr_t start)
{
    for (uintptr_t at = 0; base && at < STEP_BYTES >> shift; at += 4 * KIB)
        __atomic_fetch_or((volatile bit_word *)(base + (start >> shift) + at), 0, __ATOMIC_RELAXED);
}

bool prefault_step(lxr_heap *heap)
{
    const struct heap *shared = &heap->shared;
    struct prefault *prefault = &heap->prefault;
    uintptr_t start = round_up(blocks_top(shared), STEP_BYTES);
    start = MAX(start, prefault->done);
    if (start >= LOAD(&prefault->wanted) ||
        !address_space_open(&heap->shared, PART_BLOCKS, start + STEP_BYTES))
        return false;
    resident_allow_huge(heap, start);
    (void)madvise((void *)start, STEP_BYTES, MADV_POPULATE_WRITE);
    touch_table(shared->live.base, BIT_TABLE_SHIFT, start);
    touch_table(shared->unlogged.base, BIT_TABLE_SHIFT, start);
    touch_table(shared->starts.base, BIT_TABLE_SHIFT - shared->starts.log_bits, start);
    touch_table(shared->marks.base, BIT_TABLE_SHIFT, start);
    STORE(&prefault->done, start + STEP_BYTES);
    return true;
}
