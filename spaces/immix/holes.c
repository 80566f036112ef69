/* Recyclable blocks: listing them, claiming them, and finding their holes. */
#include "immix.h"

#define ANY_GAP ((struct hole_rule){1, LXR_MIN_OBJECT_BYTES / WORD_BYTES})

/* When the heap is being compacted, every gap counts. */
static struct hole_rule hole_rule(const struct immix *self, bool for_mutator)
{
    if (!for_mutator && self->space.round->effort == EFFORT_COMPACT)
        return ANY_GAP;
    if (self->reuse == REUSE_LINES)
        return (struct hole_rule){self->line_bytes / WORD_BYTES, self->line_bytes / WORD_BYTES};
    return LOAD(&self->space.heap->budget.fills_holes)
               ? ANY_GAP
               : (struct hole_rule){1, self->min_hole_bytes / WORD_BYTES};
}

bool next_hole(const struct immix *self, struct region *region, size_t bytes, bool for_mutator)
{
    struct hole_rule rule = hole_rule(self, for_mutator);
    rule.min_words = MAX(rule.min_words, bytes / WORD_BYTES);
    size_t from = word_index(region->search);
    size_t to = 0;
    size_t end = word_index((region->search | (self->block_bytes - 1)) + 1);
    bool found = find_hole(self->space.live, rule, &from, &to, end);
    region->search = found && to < end ? to * WORD_BYTES : 0;
    if (found) {
        region->start = region->cursor = from * WORD_BYTES;
        region->end = to * WORD_BYTES;
        region->zeroed = false;
    }
    return found;
}

/* Lists the next holes from word `*from`, which it advances towards `end`. It first collects the
 * words at which live and free memory alternate, as that takes few branches. */
static size_t find_holes(struct bitmap live, struct hole_rule rule, size_t *from, size_t end,
                         struct range holes[MAX_TAKEN_HOLES])
{
    size_t edges[2 * MAX_TAKEN_HOLES];
    size_t count = 0;
    uint64_t was_free = 0;
    size_t at = *from & ~(size_t)63;
    for (uint64_t wanted = ~0ULL << (*from & 63);
         at < end && count + 64 < sizeof edges / sizeof *edges; at += 64, wanted = ~0ULL) {
        uint64_t free = ~LOAD_ACQUIRE(bits_word(live, at)) & wanted;
        for (uint64_t rest = free ^ (free << 1 | was_free); rest; rest &= rest - 1)
            edges[count++] = at + lowest_bit(rest);
        was_free = free >> 63;
    }
    if (was_free)
        edges[count++] = at = bits_find(live, at, end, true);
    *from = at;
    size_t found = 0;
    for (size_t i = 0; i + 1 < count; i += 2) {
        size_t start = round_up(edges[i], rule.align_words);
        size_t stop = edges[i + 1] & ~(rule.align_words - 1);
        holes[found] = (struct range){start * WORD_BYTES, stop * WORD_BYTES};
        found += start + rule.min_words <= stop;
    }
    return found;
}

size_t take_holes(void *state, struct region *region, struct range holes[MAX_TAKEN_HOLES])
{
    const struct immix *self = state;
    size_t from = word_index(region->search);
    size_t end = word_index((region->search | (self->block_bytes - 1)) + 1);
    size_t count = find_holes(self->space.live, ANY_GAP, &from, end, holes);
    region->search = from < end ? from * WORD_BYTES : 0;
    return count;
}

/* The swap acquires the figures that the block's last sweep released with its state. */
bool claim_block(void *state, uint32_t index, enum block_state next)
{
    struct immix *self = state;
    struct block *block = &self->space.blocks.table[index];
    uint8_t seen = LOAD(&block->state);
    YIELD("block-claim");
    if (seen != BLOCK_RECYCLABLE && (seen != BLOCK_FULL || next == BLOCK_ISSUED))
        return false;
    if (!SWAP_IF(&block->state, &seen, (uint8_t)next))
        return false;
    if (seen == BLOCK_RECYCLABLE) {
        bit_write(self->recyclable[block->kind].blocks, index, false, false);
        budget_add_reusable(self->space.heap, -(int64_t)block->usable_bytes);
    }
    return true;
}

static uint32_t take_between(struct immix *self, struct recyclable *list, uint32_t *cursor,
                             size_t from, size_t to, size_t bytes, size_t *tries)
{
    for (; *tries && (from = bits_find(list->blocks, from, to, true)) < to; from++, --*tries) {
        STORE(cursor, (uint32_t)from + 1);
        if (LOAD(&self->space.blocks.table[from].largest_hole_bytes) >= bytes &&
            claim_block(self, (uint32_t)from, BLOCK_ISSUED))
            return (uint32_t)from;
    }
    return NO_BLOCK;
}

uint32_t take_recyclable(struct immix *self, struct recyclable *list, uint32_t *cursor,
                         size_t bytes, size_t tries)
{
    if (!LOAD(&self->space.heap->stats.reusable_bytes))
        return NO_BLOCK;
    uint32_t from = LOAD(cursor);
    uint32_t index = take_between(self, list, cursor, from, LOAD_ACQUIRE(&self->space.blocks.count),
                                  bytes, &tries);
    return index != NO_BLOCK ? index : take_between(self, list, cursor, 0, from, bytes, &tries);
}

void list_holes(void *state, uint32_t index, size_t needed_bytes)
{
    struct immix *self = state;
    struct block *block = &self->space.blocks.table[index];
    struct hole_rule rule = hole_rule(self, false);
    size_t from = word_index(block_start(&self->space.blocks, index));
    size_t end = from + self->block_bytes / WORD_BYTES;
    size_t total = 0;
    size_t largest = 0;
    size_t usable = 1; /* so that the statistics show that there are holes */
    size_t usual_words = LOAD(&self->usual_bytes) / WORD_BYTES;
    while (from < end) {
        struct range holes[MAX_TAKEN_HOLES];
        size_t count = find_holes(self->space.live, rule, &from, end, holes);
        for (size_t i = 0; i < count; i++) {
            size_t words = word_index(holes[i].end - holes[i].start);
            total += words;
            usable += words & -(size_t)(words >= usual_words);
            largest = MAX(largest, words);
        }
    }
    STORE(&block->largest_hole_bytes, (uint32_t)(largest * WORD_BYTES));
    if (total * WORD_BYTES >= needed_bytes) {
        block->hole_bytes = (uint32_t)(total * WORD_BYTES);
        block->usable_bytes = (uint32_t)(MIN(usable, total) * WORD_BYTES);
        /* The hint comes before the state: whoever claims the block clears it. */
        bit_write(self->recyclable[block->kind].blocks, index, true, false);
        if (largest * WORD_BYTES >= 4 * KIB)
            bit_write(self->resident_holes, index, true, false);
    }
    block_space_end_sweep(&self->space, index);
}

static size_t discard_step(void *state, struct worker *worker)
{
    struct immix *self = state;
    struct heap *heap = worker->heap;
    uint32_t index = (uint32_t)lane_pop(lane_of(worker, self->to_discard));
    struct block *block = &self->space.blocks.table[index];
    bit_write(self->resident_holes, index, false, false);
    if (!claim_block(self, index, BLOCK_SWEEPING))
        return 0;
    size_t from = word_index(block_start(&self->space.blocks, index));
    size_t end = from + self->block_bytes / WORD_BYTES;
    size_t bytes = 0;
    for (size_t to; !heap->poisons && find_hole(self->space.live, ANY_GAP, &from, &to, end);
         from = to)
        bytes += heap->core->discard(heap, (struct range){from * WORD_BYTES, to * WORD_BYTES});
    block_set_discarded(&self->space, block, bytes);
    bit_write(self->recyclable[block->kind].blocks, index, block->hole_bytes != 0, false);
    block_space_offer(&self->space, index);
    return 1;
}

void discard_holes(void *state, struct worker *worker)
{
    struct immix *self = state;
    const struct blocks *blocks = &self->space.blocks;
    size_t count = self->discard_is_due ? LOAD_ACQUIRE(&blocks->count) : 0;
    self->discard_is_due = false;
    for (size_t index = 0; (index = bits_find(self->resident_holes, index, count, true)) < count;
         index++)
        if ((uint8_t)(LOAD(&worker->heap->stats.epoch) - LOAD(&blocks->table[index].issued_epoch)) >
            1)
            lane_push(lane_of(worker, self->to_discard), index);
    drain(worker, self->to_discard, discard_step, self);
}

bool has_holes_to_discard(void *state)
{
    const struct immix *self = state;
    return self->discard_is_due || !channel_is_empty(self->to_discard);
}
