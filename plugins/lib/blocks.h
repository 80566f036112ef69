/* The interface "blocks": what a space of blocks tells identifiers and reclaimers, and how they
 * tell it of survivors and deaths. A space finds its free memory from the live bits alone. */
#ifndef LXR_BLOCKS_H
#define LXR_BLOCKS_H

#include "heap/component.h"

#include <string.h>

/* Whoever changes a block's state from FULL or RECYCLABLE, atomically, owns it. */
enum block_state {
    BLOCK_FREE,
    BLOCK_ISSUED, /* to allocators, until the next pause: young objects look like holes */
    BLOCK_FULL,
    BLOCK_RECYCLABLE,
    BLOCK_SWEEPING,
    BLOCK_WITHHELD /* in an evacuation set */
};

/* A byte per block, apart from the rest so that they stay in cache. Large objects have none set. */
enum block_flag {
    BLOCK_ALL_YOUNG = 1,
    BLOCK_MOVING = 2,     /* in this round, its survivors move */
    BLOCK_REMEMBERED = 4, /* references into it are remembered */
    BLOCK_PINNED = 8      /* in this round, it holds an object that cannot move */
};

struct block {
    int32_t bytes_until_sweep; /* how much more may die before the block is worth another sweep */
    uint32_t live_bytes;       /* these four are as of its last sweep */
    uint32_t hole_bytes;
    uint32_t largest_hole_bytes;
    uint32_t usable_bytes;    /* of `hole_bytes`: what the statistics count on */
    uint32_t discarded_bytes; /* of its holes, returned to the kernel since it was last issued */
    uint32_t generation;      /* how often it was issued clean */
    uint8_t state;
    uint8_t issued_epoch; /* the low bits of the latest in which it was */
    bool has_logged_bits; /* a mutator has cleared unlog bits in it */
    bool has_survivor;    /* it holds a survivor of this epoch */
    bool holds_fixed; /* the latest trace, or a promotion since, found an object that cannot move */
    uint8_t kind;     /* the space's, from when it was last issued clean */
    bool zeroed;      /* free, and returned to the kernel */
    bool committed;
};

/* A stride is the unit in which workers share a pass over the side tables. This table has a byte
 * for each, so that a pass skips those that have long been empty. In each pause, a space sets it
 * where an object has survived. A concurrent trace clears it where it finds no live bit. */
#define STRIDE_SHIFT 18
#define STRIDE_BYTES ((size_t)1 << STRIDE_SHIFT)

struct strides {
    uintptr_t base; /* biased */
};

INLINE struct strides stride_table(struct heap *heap)
{
    return (struct strides){heap->core->table(heap, "strides-in-use", STRIDE_SHIFT)};
}

INLINE uint8_t *stride_flag(struct strides strides, uintptr_t address)
{
    return (uint8_t *)(strides.base + (address >> STRIDE_SHIFT));
}

/* The first address from `from` in a stride that is in use, or at least `end`. */
INLINE uintptr_t next_in_use(struct strides strides, uintptr_t from, uintptr_t end)
{
    if (from >= end || *stride_flag(strides, from))
        return from;
    const uint8_t *first = stride_flag(strides, from);
    const uint8_t *found = memchr(first, 1, (size_t)(stride_flag(strides, end - 1) + 1 - first));
    return found ? ((uintptr_t)found - strides.base) << STRIDE_SHIFT : end;
}

struct blocks {
    uintptr_t base;
    unsigned shift;
    uintptr_t flags; /* the biased base of a table of enum block_flag */
    struct block *table;
    struct strides strides;
    uint32_t *issued;         /* the blocks that allocators have had in this epoch */
    struct channel *to_sweep; /* indexes of blocks in which enough has died */

    /* In a pause: takes a full or recyclable block out of use, and puts it back. */
    void *state;
    void (*withhold)(void *state, uint32_t block);
    void (*restore)(struct blocks *blocks, struct worker *worker, uint32_t block);

    /* Written by mutators too. */
    __attribute__((aligned(CACHE_LINE_BYTES))) uint32_t count; /* the high-water mark */
    uint32_t issued_count;
};
INTERFACE(blocks, "blocks")

/* The side table of live bits: one for every word of a small mature object, and for the first word
 * of a large one. Spaces read it, and identifiers write it. */
INLINE struct bitmap live_table(struct heap *heap)
{
    return (struct bitmap){heap->core->table(heap, "live", BIT_TABLE_SHIFT)};
}

/* Dead large objects, for their space to free. */
INLINE struct channel *large_to_sweep(struct heap *heap)
{
    return heap->core->channel(heap, "large-to-sweep", 0);
}

INLINE size_t block_bytes(const struct blocks *blocks)
{
    return (size_t)1 << blocks->shift;
}

INLINE uint32_t block_index(const struct blocks *blocks, uintptr_t address)
{
    return (uint32_t)((address - blocks->base) >> blocks->shift);
}

INLINE uintptr_t block_start(const struct blocks *blocks, size_t index)
{
    return blocks->base + (index << blocks->shift);
}

/* The first block from `index` in a stride that is in use, or at least `blocks->count`. */
INLINE uint32_t next_block_in_use(const struct blocks *blocks, uint32_t index)
{
    return block_index(blocks, next_in_use(blocks->strides, block_start(blocks, index),
                                           block_start(blocks, LOAD_ACQUIRE(&blocks->count))));
}

INLINE struct block *block_at(const struct blocks *blocks, uintptr_t address)
{
    DEBUG_ASSERT(block_index(blocks, address) < LOAD(&blocks->count), "the address is in a block");
    return &blocks->table[block_index(blocks, address)];
}

INLINE unsigned flags_at(const struct blocks *blocks, uintptr_t address)
{
    return LOAD((const uint8_t *)(blocks->flags + (address >> blocks->shift)));
}

INLINE void block_set_flags(const struct blocks *blocks, size_t index, unsigned flags)
{
    STORE((uint8_t *)(blocks->flags + (block_start(blocks, index) >> blocks->shift)),
          (uint8_t)flags);
}

/* In a pause. */
INLINE void block_add_flag(const struct blocks *blocks, size_t index, enum block_flag flag)
{
    block_set_flags(blocks, index, flags_at(blocks, block_start(blocks, index)) | flag);
}

INLINE void block_note_survivor(const struct blocks *blocks, uintptr_t object)
{
    STORE(&block_at(blocks, object)->has_survivor, true);
}

/* `bytes` have died in the block, whose live bits say so already. */
INLINE void block_note_deaths(const struct blocks *blocks, struct worker *worker, uint32_t index,
                              size_t bytes, bool solo)
{
    int32_t *due_bytes = &blocks->table[index].bytes_until_sweep;
    int32_t left = solo ? LOAD(due_bytes) - (int32_t)bytes : SUBTRACT(due_bytes, (int32_t)bytes);
    if (solo)
        STORE(due_bytes, left);
    if (RARELY(left <= 0 && left + (int32_t)bytes > 0))
        lane_push(lane_of(worker, blocks->to_sweep), index);
}

#endif
