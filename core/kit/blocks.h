/* What a space of blocks tells identifiers and reclaimers, and how they report life and death. */
#ifndef LXR_BLOCKS_H
#define LXR_BLOCKS_H

#include "kit/heap.h"

/* Whoever changes a block's state from FULL or RECYCLABLE, atomically, owns it. */
enum block_state {
    BLOCK_FREE,
    BLOCK_ISSUED, /* to an allocator, until the next pause: young objects look like holes */
    BLOCK_FULL,
    BLOCK_RECYCLABLE,
    BLOCK_SWEEPING,
    BLOCK_WITHHELD /* in an evacuation set */
};

/* A byte per block, apart from the rest so that they stay in cache. Large objects have none set. */
enum block_flag {
    BLOCK_ALL_YOUNG = 1,
    BLOCK_MOVING = 2,    /* in this round, its survivors move */
    BLOCK_REMEMBERED = 4 /* references into it are remembered */
};

struct block {
    int32_t credit_bytes; /* may die before the block is worth another sweep */
    uint32_t live_bytes;  /* these three are as of its last sweep */
    uint32_t hole_bytes;
    uint32_t largest_hole_bytes;
    uint32_t generation; /* how often it was issued clean */
    uint8_t state;
    bool disarmed; /* a mutator has cleared unlog bits in it */
    bool kept;     /* a young object survived in place */
    bool zeroed;   /* free, and returned to the kernel */
    bool committed;
};

INLINE size_t block_bytes(const struct heap *heap)
{
    return (size_t)1 << heap->block_shift;
}

INLINE uint32_t block_index(const struct heap *heap, uintptr_t address)
{
    return (uint32_t)((address - heap->codec.base) >> heap->block_shift);
}

INLINE uintptr_t block_start(const struct heap *heap, size_t index)
{
    return heap->codec.base + (index << heap->block_shift);
}

INLINE struct block *block_at(const struct heap *heap, uintptr_t address)
{
    return &heap->blocks[block_index(heap, address)];
}

INLINE uint8_t *flags_at(const struct heap *heap, uintptr_t address)
{
    return (uint8_t *)(heap->block_flags + (address >> heap->block_shift));
}

INLINE uint8_t *flags_of_block(const struct heap *heap, size_t index)
{
    return flags_at(heap, block_start(heap, index));
}

/* In a pause: the object survives where it is. */
INLINE void report_survivor(struct heap *heap, uintptr_t object, size_t bytes, bool solo)
{
    if (RARELY(object >= heap->large_base))
        bytes = WORD_BYTES;
    else
        STORE(&block_at(heap, object)->kept, true);
    table_fill(heap->live, object, bytes, true, solo);
}

/* `bytes` have died in the block, whose live bits say so already. */
INLINE void report_deaths(struct worker *worker, uint32_t index, size_t bytes, bool solo)
{
    int32_t *credit = &worker->heap->blocks[index].credit_bytes;
    int32_t left = solo ? LOAD(credit) - (int32_t)bytes : SUBTRACT(credit, (int32_t)bytes);
    if (solo)
        STORE(credit, left);
    if (RARELY(left <= 0 && left + (int32_t)bytes > 0))
        lane_push(lane_of(worker, worker->heap->doubtful_blocks), index);
}

/* Hands the memory to allocators, which may overwrite it at once. */
INLINE void report_small_death(struct worker *worker, uintptr_t object, size_t bytes, bool solo)
{
    table_fill(worker->heap->live, object, bytes, false, solo);
    report_deaths(worker, block_index(worker->heap, object), bytes, solo);
}

INLINE void report_large_death(struct worker *worker, uintptr_t object)
{
    bit_write(worker->heap->live, word_index(object), false, worker->solo);
    lane_push(lane_of(worker, worker->heap->doubtful_large), object);
}

#endif
