/* The supply of clean blocks, and returning them to the kernel. */
#include "lib/block_space.h"

#include "base/memory.h"

static uint64_t next_head(uint64_t head, uint32_t link)
{
    return ((head >> 32) + 1) << 32 | link;
}

/* The version makes a swap fail if the top was popped and pushed again in between. Reading
 * the head acquires the link and the block's entry from the swap that pushed it. */
static uint32_t stack_pop(struct block_space *self)
{
    uint64_t head = LOAD_ACQUIRE(&self->stack_head);
    while ((uint32_t)head) {
        uint32_t index = (uint32_t)head - 1;
        uint32_t link = LOAD(&self->stack_links[index]);
        YIELD("block-pop");
        if (SWAP_IF(&self->stack_head, &head, next_head(head, link)))
            return index;
    }
    return NO_BLOCK;
}

static void stack_push(struct block_space *self, uint32_t index)
{
    uint64_t head = LOAD(&self->stack_head);
    do
        STORE(&self->stack_links[index], (uint32_t)head);
    while (!SWAP_IF(&self->stack_head, &head, next_head(head, index + 1)));
}

static void pool_put(struct block_space *self, uint32_t index)
{
    struct block_pool *pool =
        self->blocks.table[index].committed ? &self->committed : &self->decommitted;
    bit_write(pool->blocks, index, true, true);
    pool->lowest = MIN(pool->lowest, index);
}

static uint32_t pool_take(struct block_pool *pool, uint32_t end)
{
    pool->lowest = bits_find(pool->blocks, pool->lowest, end, true);
    if (pool->lowest == end)
        return NO_BLOCK;
    bit_write(pool->blocks, pool->lowest, false, true);
    return (uint32_t)pool->lowest;
}

/* Raises the high-water mark. Returns false if the kernel refuses the memory. */
static bool add_blocks(struct block_space *self)
{
    struct heap *heap = self->heap;
    uint32_t end = (uint32_t)MIN(self->blocks.count + self->buffer_blocks,
                                 block_index(&self->blocks, heap->large_base));
    if (!heap->core->open(heap, PART_BLOCKS, block_start(&self->blocks, end)))
        return false;
    for (uint32_t index = self->blocks.count; index < end; index++) {
        self->blocks.table[index].zeroed = true;
        pool_put(self, index);
    }
    /* Releases the new blocks' entries to those who read the count without the lock. */
    STORE_RELEASE(&self->blocks.count, end);
    return true;
}

static bool pool_is_empty(const struct block_pool *pool, uint32_t end)
{
    return bits_find(pool->blocks, pool->lowest, end, true) == end;
}

/* Prefers blocks that are already in memory, and puts the lowest on top. */
static bool refill(struct block_space *self)
{
    struct block_pool *pool =
        pool_is_empty(&self->committed, self->blocks.count) ? &self->decommitted : &self->committed;
    if (pool_is_empty(pool, self->blocks.count) && !add_blocks(self))
        return false;
    uint32_t chain = NO_BLOCK;
    for (uint32_t index, n = 0;
         n < self->buffer_blocks && (index = pool_take(pool, self->blocks.count)) != NO_BLOCK;
         n++) {
        STORE(&self->stack_links[index], chain);
        chain = index;
    }
    while (chain != NO_BLOCK) {
        uint32_t index = chain;
        chain = LOAD(&self->stack_links[index]);
        stack_push(self, index);
    }
    return true;
}

uint32_t supply_take(struct block_space *self)
{
    uint32_t index;
    while ((index = stack_pop(self)) == NO_BLOCK) {
        lock_acquire(&self->pool_lock);
        bool supplied = (uint32_t)LOAD(&self->stack_head) || refill(self);
        lock_release(&self->pool_lock);
        if (!supplied)
            return NO_BLOCK;
    }
    struct block *block = &self->blocks.table[index];
    ASSERT(LOAD(&block->state) == BLOCK_FREE, "the supply holds only free blocks");
    if (block->committed)
        SUBTRACT(&self->small.spare_blocks, 1);
    else
        self->heap->core->commit(self->heap, block_start(&self->blocks, index),
                                 self->small.block_bytes);
    block->committed = true;
    return index;
}

bool supply_would_exceed_size(struct block_space *self)
{
    const lxr_stats *stats = &self->heap->stats;
    return LOAD(&stats->committed_bytes) >= LOAD(&stats->heap_bytes) &&
           !LOAD(&self->small.spare_blocks);
}

void supply_free(struct block_space *self, uint32_t index, bool warm)
{
    struct block *block = &self->blocks.table[index];
    ASSERT(LOAD(&block->state) != BLOCK_FREE, "a block is freed once");
    if (self->heap->poisons)
        memory_poison(block_start(&self->blocks, index), self->small.block_bytes);
    block_set_discarded(self, block, 0);
    STORE(&block->state, BLOCK_FREE);
    ADD(&self->small.spare_blocks, 1);
    if (warm) {
        stack_push(self, index);
    } else {
        lock_acquire(&self->pool_lock);
        pool_put(self, index);
        lock_release(&self->pool_lock);
    }
    budget_return(self->heap, self->small.block_bytes);
}

/* Decommits the highest run of free blocks, up to `limit` of them. */
static size_t trim_run(struct block_space *self, size_t limit)
{
    struct heap *heap = self->heap;
    size_t end = bits_find_last(self->committed.blocks, 0, self->blocks.count, true);
    if (end == 0)
        return 0;
    size_t start =
        bits_find_last(self->committed.blocks, saturating_subtract(end, limit), end, false);
    size_t near = TABLE_PAGE_SPAN >> self->blocks.shift;
    struct bitmap gone = self->decommitted.blocks;
    struct range free = {
        block_start(&self->blocks,
                    bits_find_last(gone, saturating_subtract(start, near), start, false)),
        block_start(&self->blocks,
                    bits_find(gone, end, MIN(end + near, self->blocks.count), false))};
    bool zeroed = heap->core->decommit(heap, block_start(&self->blocks, start),
                                       (end - start) * self->small.block_bytes, free);
    bits_fill(self->committed.blocks, start, end, false, true);
    for (size_t index = start; index < end; index++) {
        self->blocks.table[index].committed = false;
        self->blocks.table[index].zeroed = zeroed;
        pool_put(self, (uint32_t)index);
    }
    SUBTRACT(&self->small.spare_blocks, end - start);
    return end - start;
}

size_t supply_trim(void *state, size_t bytes)
{
    struct block_space *self = state;
    size_t wanted = round_up(bytes, self->small.block_bytes) / self->small.block_bytes;
    size_t trimmed = 0;
    lock_acquire(&self->pool_lock);
    for (bool emptied_stack = false; trimmed < wanted;) {
        size_t run = trim_run(self, wanted - trimmed);
        trimmed += run;
        if (run)
            continue;
        if (emptied_stack)
            break;
        for (uint32_t index; (index = stack_pop(self)) != NO_BLOCK;)
            pool_put(self, index);
        emptied_stack = true;
    }
    lock_release(&self->pool_lock);
    return trimmed * self->small.block_bytes;
}
