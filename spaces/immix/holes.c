/* Partly free blocks: sweeping them, listing them, and finding their holes. */
#include "immix.h"

#include "kit/memory.h"

/* Fractions of a block. A sweep costs the same however little has died, so it has to be earned. */
#define LISTED_SHARE 32
#define FULL_CREDIT_SHARE 8
#define RECYCLABLE_CREDIT_SHARE 4

struct hole_rule {
    size_t align_words;
    size_t min_words;
};

/* When the heap is being compacted, copies may use every gap. */
static struct hole_rule hole_rule(const struct immix *self, bool for_mutator)
{
    if (!for_mutator && self->heap->effort == EFFORT_COMPACT)
        return (struct hole_rule){1, LXR_MIN_OBJECT_BYTES / WORD_BYTES};
    if (self->reuse == REUSE_LINES)
        return (struct hole_rule){self->line_bytes / WORD_BYTES, self->line_bytes / WORD_BYTES};
    return (struct hole_rule){1, self->min_hole_bytes / WORD_BYTES};
}

/* Finds the first hole from word `*from`, and leaves its words between `*from` and `*to`. Live
 * bits may be cleared meanwhile, which only makes holes larger; they are set only in pauses. */
INLINE bool find_hole(struct bitmap live, struct hole_rule rule, size_t *from, size_t *to,
                      size_t end)
{
    for (size_t at = *from; at < end;) {
        size_t start = bits_find(live, at, end, false);
        at = bits_find(live, start, end, true);
        *from = round_up(start, rule.align_words);
        *to = at & ~(rule.align_words - 1);
        if (*from + rule.min_words <= *to)
            return true;
    }
    return false;
}

bool next_hole(const struct immix *self, struct region *region, size_t bytes, bool for_mutator)
{
    struct hole_rule rule = hole_rule(self, for_mutator);
    rule.min_words = MAX(rule.min_words, bytes / WORD_BYTES);
    size_t from = word_index(region->search);
    size_t to = 0;
    size_t end = word_index((region->search | (self->block_bytes - 1)) + 1);
    bool found = find_hole(self->heap->live, rule, &from, &to, end);
    region->search = found && to < end ? to * WORD_BYTES : 0;
    if (found) {
        region->start = region->cursor = from * WORD_BYTES;
        region->end = to * WORD_BYTES;
        region->zeroed = false;
    }
    return found;
}

/* The swap acquires the figures that the block's last sweep released with its state. */
bool claim_block(struct immix *self, uint32_t index, enum block_state state)
{
    struct block *block = &self->heap->blocks[index];
    uint8_t seen = LOAD(&block->state);
    YIELD("block-claim");
    if (seen != BLOCK_RECYCLABLE && (seen != BLOCK_FULL || state == BLOCK_ISSUED))
        return false;
    if (!SWAP_IF(&block->state, &seen, (uint8_t)state))
        return false;
    if (seen == BLOCK_RECYCLABLE) {
        bit_write(self->recyclable, index, false, false);
        SUBTRACT(&self->heap->stats.reusable_bytes, block->hole_bytes);
    }
    return true;
}

static uint32_t take_between(struct immix *self, size_t from, size_t to, size_t bytes,
                             size_t *tries)
{
    for (; *tries && (from = bits_find(self->recyclable, from, to, true)) < to; from++, --*tries) {
        STORE(&self->recycle_cursor, (uint32_t)from + 1);
        if (LOAD(&self->heap->blocks[from].largest_hole_bytes) >= bytes &&
            claim_block(self, (uint32_t)from, BLOCK_ISSUED))
            return (uint32_t)from;
    }
    return NO_BLOCK;
}

uint32_t take_recyclable(struct immix *self, size_t bytes, size_t tries)
{
    if (!LOAD(&self->heap->stats.reusable_bytes))
        return NO_BLOCK;
    uint32_t cursor = LOAD(&self->recycle_cursor);
    uint32_t index =
        take_between(self, cursor, LOAD_ACQUIRE(&self->heap->block_count), bytes, &tries);
    return index != NO_BLOCK ? index : take_between(self, 0, cursor, bytes, &tries);
}

static void poison_gaps(const struct immix *self, size_t from, size_t end)
{
    for (size_t to; find_hole(self->heap->live, (struct hole_rule){1, 1}, &from, &to, end);
         from = to)
        memory_poison(from * WORD_BYTES, (to - from) * WORD_BYTES);
}

static void measure_holes(const struct immix *self, struct block *block, size_t from, size_t end)
{
    struct hole_rule rule = hole_rule(self, false);
    size_t total = 0;
    size_t largest = 0;
    for (size_t to; find_hole(self->heap->live, rule, &from, &to, end); from = to) {
        total += to - from;
        largest = MAX(largest, to - from);
    }
    block->hole_bytes = (uint32_t)(total * WORD_BYTES);
    STORE(&block->largest_hole_bytes, (uint32_t)(largest * WORD_BYTES));
}

/* A block that is issued or withheld is skipped: it is swept when it comes back. */
void sweep_block(struct immix *self, uint32_t index)
{
    struct heap *heap = self->heap;
    if (!claim_block(self, index, BLOCK_SWEEPING))
        return;
    YIELD("block-sweep");
    struct block *block = &heap->blocks[index];
    size_t from = word_index(block_start(heap, index));
    size_t end = from + self->block_bytes / WORD_BYTES;
    size_t live_bytes = bits_count(heap->live, from, end) * WORD_BYTES;
    if (!live_bytes) {
        supply_free_cold(self, index);
        return;
    }
    if (heap->poisons)
        poison_gaps(self, from, end);
    size_t needed = self->lists_every_hole ? 1 : self->block_bytes / LISTED_SHARE;
    block->live_bytes = (uint32_t)live_bytes;
    block->hole_bytes = 0;
    if (self->block_bytes - live_bytes >= needed)
        measure_holes(self, block, from, end);
    bool listed = block->hole_bytes >= needed;
    size_t credit = self->block_bytes / (listed ? RECYCLABLE_CREDIT_SHARE : FULL_CREDIT_SHARE);
    STORE(&block->credit_bytes, (int32_t)MIN(live_bytes, credit));
    if (!listed) {
        block->hole_bytes = 0;
        STORE_RELEASE(&block->state, BLOCK_FULL);
        return;
    }
    /* The hint comes first: whoever claims the block clears it. */
    ADD(&heap->stats.reusable_bytes, block->hole_bytes);
    bit_write(self->recyclable, index, true, false);
    STORE_RELEASE(&block->state, BLOCK_RECYCLABLE);
}
