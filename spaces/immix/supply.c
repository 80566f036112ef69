/* The supply of free blocks. */
#include "immix.h"

#include "kit/fail.h"
#include "kit/memory.h"

static uint64_t next_head(uint64_t head, uint32_t link)
{
    return ((head >> 32) + 1) << 32 | link;
}

/* The version makes a swap fail if the top was popped and pushed again in between. Reading
 * the head acquires the link and the block's entry from the swap that pushed it. */
static uint32_t stack_pop(struct immix *self)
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

static void stack_push(struct immix *self, uint32_t index)
{
    uint64_t head = LOAD(&self->stack_head);
    do
        STORE(&self->stack_links[index], (uint32_t)head);
    while (!SWAP_IF(&self->stack_head, &head, next_head(head, index + 1)));
}

static void pool_put(struct immix *self, uint32_t index)
{
    struct pool *pool = self->heap->blocks[index].committed ? &self->committed : &self->decommitted;
    bit_write(pool->blocks, index, true, true);
    pool->lowest = MIN(pool->lowest, index);
}

static uint32_t pool_take(struct pool *pool, uint32_t end)
{
    pool->lowest = bits_find(pool->blocks, pool->lowest, end, true);
    if (pool->lowest == end)
        return NO_BLOCK;
    bit_write(pool->blocks, pool->lowest, false, true);
    return (uint32_t)pool->lowest;
}

/* Raises the high-water mark. Returns false if the kernel refuses the memory. */
static bool add_blocks(struct immix *self)
{
    struct heap *heap = self->heap;
    uint32_t end = (uint32_t)MIN(heap->block_count + self->buffer_blocks, self->capacity_blocks);
    if (!heap->core->open(heap, PART_BLOCKS, block_start(heap, end)))
        return false;
    for (uint32_t index = heap->block_count; index < end; index++) {
        heap->blocks[index].zeroed = true;
        pool_put(self, index);
    }
    /* Releases the new blocks' entries to those who read the count without the lock. */
    STORE_RELEASE(&heap->block_count, end);
    return true;
}

static bool pool_is_empty(const struct pool *pool, uint32_t end)
{
    return bits_find(pool->blocks, pool->lowest, end, true) == end;
}

/* Prefers blocks that are already in memory, and puts the lowest on top. */
static bool refill(struct immix *self)
{
    struct heap *heap = self->heap;
    struct pool *pool =
        pool_is_empty(&self->committed, heap->block_count) ? &self->decommitted : &self->committed;
    if (pool_is_empty(pool, heap->block_count) && !add_blocks(self))
        return false;
    uint32_t chain = NO_BLOCK;
    for (uint32_t index, n = 0;
         n < self->buffer_blocks && (index = pool_take(pool, heap->block_count)) != NO_BLOCK; n++) {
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

uint32_t supply_take(struct immix *self)
{
    uint32_t index;
    while ((index = stack_pop(self)) == NO_BLOCK) {
        lock_acquire(&self->pool_lock);
        bool supplied = (uint32_t)LOAD(&self->stack_head) || refill(self);
        lock_release(&self->pool_lock);
        if (!supplied)
            return NO_BLOCK;
    }
    struct block *block = &self->heap->blocks[index];
    INVARIANT(LOAD(&block->state) == BLOCK_FREE);
    if (block->committed)
        SUBTRACT(&self->spare_blocks, 1);
    else
        self->heap->core->commit(self->heap, block_start(self->heap, index), self->block_bytes);
    block->committed = true;
    return index;
}

/* Whether the next block would be fresh memory beyond the heap's size. It may be out of date. */
bool supply_would_overdraw(struct immix *self)
{
    const lxr_stats *stats = &self->heap->stats;
    return LOAD(&stats->committed_bytes) >= LOAD(&stats->heap_bytes) && !LOAD(&self->spare_blocks);
}

static void mark_free(struct immix *self, uint32_t index)
{
    if (self->heap->poisons)
        memory_poison(block_start(self->heap, index), self->block_bytes);
    STORE(&self->heap->blocks[index].state, BLOCK_FREE);
    ADD(&self->spare_blocks, 1);
}

void supply_free_warm(struct immix *self, uint32_t index)
{
    mark_free(self, index);
    stack_push(self, index);
    budget_return(self->heap, self->block_bytes);
}

void supply_free_cold(struct immix *self, uint32_t index)
{
    mark_free(self, index);
    lock_acquire(&self->pool_lock);
    pool_put(self, index);
    lock_release(&self->pool_lock);
    budget_return(self->heap, self->block_bytes);
}

/* Decommits the highest run of free blocks, up to `limit` of them. */
static size_t trim_run(struct immix *self, size_t limit)
{
    struct heap *heap = self->heap;
    size_t end = bits_find_last(self->committed.blocks, 0, heap->block_count, true);
    if (end == 0)
        return 0;
    size_t start =
        bits_find_last(self->committed.blocks, saturating_subtract(end, limit), end, false);
    size_t near = TABLE_PAGE_SPAN >> heap->block_shift;
    struct bitmap gone = self->decommitted.blocks;
    struct range free = {
        block_start(heap, bits_find_last(gone, saturating_subtract(start, near), start, false)),
        block_start(heap, bits_find(gone, end, MIN(end + near, heap->block_count), false))};
    bool zeroed = heap->core->decommit(heap, block_start(heap, start),
                                       (end - start) * self->block_bytes, free);
    bits_fill(self->committed.blocks, start, end, false, true);
    for (size_t index = start; index < end; index++) {
        heap->blocks[index].committed = false;
        heap->blocks[index].zeroed = zeroed;
        pool_put(self, (uint32_t)index);
    }
    SUBTRACT(&self->spare_blocks, end - start);
    return end - start;
}

size_t supply_trim(void *state, size_t bytes)
{
    struct immix *self = state;
    /* The next epoch would only fault its young blocks in again. */
    size_t kept_bytes =
        saturating_subtract(decent_nursery_bytes(self->heap), LOAD(&self->heap->young_used_bytes));
    size_t spare_bytes =
        saturating_subtract(LOAD(&self->spare_blocks) * self->block_bytes, kept_bytes);
    size_t wanted = round_up(MIN(bytes, spare_bytes), self->block_bytes) / self->block_bytes;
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
    return trimmed * self->block_bytes;
}
