/* A block's way through an epoch: issued, released in the pause, and swept. */
#include "lib/block_space.h"

#include "base/memory.h"

#define SWEEP_BATCH 16

/* Fractions of a block. A sweep costs the same however little has died, so it has to be earned. */
#define LISTED_SHARE 32            /* holes that are worth offering */
#define FULL_RESWEEP_SHARE 8       /* deaths that earn a full block another sweep */
#define RECYCLABLE_RESWEEP_SHARE 4 /* and one whose holes are on offer */

/* Until its next sweep the block passes for full, so that no reclaimer selects it. */
static void note_issued(struct block_space *self, uint32_t index, bool clean, bool for_mutator)
{
    bool all_young = clean && for_mutator;
    struct blocks *blocks = &self->blocks;
    struct block *block = &blocks->table[index];
    block->live_bytes = (uint32_t)block_bytes(blocks);
    block->hole_bytes = 0;
    block_set_discarded(self, block, 0);
    STORE(&block->issued_epoch, (uint8_t)LOAD(&self->heap->stats.epoch));
    block->has_logged_bits = for_mutator;
    STORE(&block->has_survivor, !all_young);
    block_set_flags(blocks, index, all_young ? BLOCK_ALL_YOUNG : 0);
    blocks->issued[ADD(&blocks->issued_count, 1) - 1] = index;
}

void block_space_note_issued(struct block_space *self, uint32_t index, bool for_mutator)
{
    note_issued(self, index, false, for_mutator);
}

bool block_space_take_clean(struct block_space *self, struct region *region, enum region_use use)
{
    size_t bytes = block_bytes(&self->blocks);
    bool for_mutator = is_for_mutator(use);
    /* While holes have to be filled, an epoch of fair length ends when they do. */
    const struct heap *heap = self->heap;
    if (for_mutator && LOAD(&heap->budget.fills_holes) && !budget_is_last_resort(heap) &&
        LOAD(&heap->stats.epoch_allocated_bytes) >= budget_due_epoch_bytes(heap))
        return false;
    /* The last reserve is for the copies that can use no hole, and so cannot do without it. */
    if (!for_mutator && use != REGION_COPY_CLEAN &&
        budget_free_bytes(self->heap) <
            LOAD(&self->heap->budget.reserve_bytes[RESERVE_LAST]) + bytes)
        return false;
    if (!budget_take(self->heap, bytes, for_mutator))
        return false;
    uint32_t index = supply_take(self);
    if (index == NO_BLOCK) {
        budget_undo(self->heap, bytes, for_mutator);
        return false;
    }
    struct block *block = &self->blocks.table[index];
    STORE(&block->state, BLOCK_ISSUED);
    STORE(&block->generation, block->generation + 1);
    note_issued(self, index, true, for_mutator);
    region->start = region->cursor = block_start(&self->blocks, index);
    region->end = region->start + bytes;
    region->zeroed = block->zeroed;
    block->zeroed = false;
    STORE(&block->holds_fixed, false);
    return true;
}

static void restore(struct blocks *blocks, struct worker *worker, uint32_t index)
{
    block_set_flags(blocks, index, 0);
    STORE(&blocks->table[index].state, BLOCK_FULL);
    lane_push(lane_of(worker, blocks->to_sweep), index);
}

static void withhold(void *state, uint32_t index)
{
    struct block_space *self = state;
    bool claimed = self->claim(self, index, BLOCK_WITHHELD);
    ASSERT(claimed, "only a full or recyclable block is withheld");
}

static uint32_t generation(void *state, uintptr_t address)
{
    return LOAD(&block_at(&((struct block_space *)state)->blocks, address)->generation);
}

/* A young block without a survivor needs no sweep, and is reused while it is still in cache.
 * The next epoch gets them in the same order, so prefetches run on from one into the next. */
void block_space_release(void *state, struct worker *worker)
{
    struct block_space *self = state;
    struct blocks *blocks = &self->blocks;
    for (uint32_t i = blocks->issued_count; i-- > 0;) {
        uint32_t index = blocks->issued[i];
        const struct block *block = &blocks->table[index];
        ASSERT(block->state == BLOCK_ISSUED, "a block stays issued until the pause");
        block_set_flags(blocks, index, 0);
        if (!block->has_survivor) {
            supply_free(self, index, true);
            continue;
        }
        *stride_flag(blocks->strides, block_start(blocks, index)) = 1;
        /* Every mature field is armed by now. With the holes armed too, copies need not be. */
        if (block->has_logged_bits && self->barrier)
            table_fill(self->barrier->unlogged, block_start(blocks, index), block_bytes(blocks),
                       true, true);
        restore(blocks, worker, index);
    }
    worker->items += blocks->issued_count;
    blocks->issued_count = 0;
}

void block_space_end_sweep(struct block_space *self, uint32_t index)
{
    struct block *block = &self->blocks.table[index];
    size_t due_bytes = block_bytes(&self->blocks) /
                       (block->hole_bytes ? RECYCLABLE_RESWEEP_SHARE : FULL_RESWEEP_SHARE);
    STORE(&block->bytes_until_sweep, (int32_t)MIN(block->live_bytes, due_bytes));
    block_space_offer(self, index);
}

void block_space_offer(struct block_space *self, uint32_t index)
{
    struct block *block = &self->blocks.table[index];
    if (block->hole_bytes)
        budget_add_reusable(self->heap, block->usable_bytes);
    STORE_RELEASE(&block->state, block->hole_bytes ? BLOCK_RECYCLABLE : BLOCK_FULL);
}

/* A block that is issued or withheld is skipped: it is swept when it comes back. */
static void sweep_block(struct block_space *self, uint32_t index)
{
    if (!self->claim(self, index, BLOCK_SWEEPING))
        return;
    YIELD("block-sweep");
    struct block *block = &self->blocks.table[index];
    size_t bytes = block_bytes(&self->blocks);
    size_t from = word_index(block_start(&self->blocks, index));
    size_t end = from + bytes / WORD_BYTES;
    block->live_bytes = (uint32_t)(bits_count(self->live, from, end) * WORD_BYTES);
    block->hole_bytes = 0;
    if (!block->live_bytes) {
        supply_free(self, index, false);
        return;
    }
    for (size_t to;
         self->heap->poisons && find_hole(self->live, (struct hole_rule){1, 1}, &from, &to, end);
         from = to)
        memory_poison(from * WORD_BYTES, (to - from) * WORD_BYTES);
    size_t needed_bytes = self->round->effort == EFFORT_BRIEF ? bytes / LISTED_SHARE : 1;
    if (bytes - block->live_bytes >= needed_bytes)
        self->list_holes(self, index, needed_bytes);
    else
        block_space_end_sweep(self, index);
}

static size_t sweep_step(void *state, struct worker *worker)
{
    struct block_space *self = state;
    struct lane *lane = lane_of(worker, self->blocks.to_sweep);
    size_t done = 0;
    for (; done < SWEEP_BATCH && !lane_is_empty(lane); done++)
        sweep_block(self, (uint32_t)lane_pop(lane));
    return done;
}

void block_space_sweep(void *state, struct worker *worker)
{
    struct block_space *self = state;
    struct channel *to_sweep = self->blocks.to_sweep;
    if (self->full_sweep_requests_seen != self->round->full_sweep_requests) {
        self->full_sweep_requests_seen = self->round->full_sweep_requests;
        for (uint32_t index = 0;
             (index = next_block_in_use(&self->blocks, index)) < LOAD(&self->blocks.count); index++)
            lane_push(lane_of(worker, to_sweep), index);
    }
    drain(worker, to_sweep, sweep_step, self);
}

bool block_space_has_sweeping(void *state)
{
    const struct block_space *self = state;
    return !channel_is_empty(self->blocks.to_sweep) ||
           self->full_sweep_requests_seen != self->round->full_sweep_requests;
}

struct bitmap block_space_bitmap(struct block_space *self)
{
    size_t capacity = block_index(&self->blocks, self->heap->large_base);
    return (struct bitmap){
        (uintptr_t)self->heap->core->array(self->heap, PART_BLOCKS, capacity / 8 + 8)};
}

void block_space_attach(struct block_space *self, struct heap *heap, size_t block_bytes,
                        size_t overflow_bytes)
{
    ASSERT(count_bits(block_bytes) == 1, "a block's size is a power of two");
    const struct services *core = heap->core;
    unsigned shift = lowest_bit(block_bytes);
    size_t capacity = (heap->large_base - heap->codec.base) >> shift;
    self->heap = heap;
    self->live = live_table(heap);
    self->blocks =
        (struct blocks){.base = heap->codec.base,
                        .shift = shift,
                        .flags = core->table(heap, "block-flags", shift),
                        .table = core->array(heap, PART_BLOCKS, capacity * sizeof(struct block)),
                        .strides = stride_table(heap),
                        .issued = core->array(heap, PART_BLOCKS, capacity * sizeof(uint32_t)),
                        .to_sweep = core->channel(heap, "blocks-to-sweep", 0),
                        .state = self,
                        .withhold = withhold,
                        .restore = restore};
    self->small = (struct small_space){.state = self,
                                       .block_bytes = block_bytes,
                                       .max_object_bytes = MIN(block_bytes / 2, MAX_SMALL_BYTES),
                                       .overflow_bytes = overflow_bytes,
                                       .take_region = self->small.take_region,
                                       .take_holes = self->small.take_holes,
                                       .generation = generation,
                                       .trim = supply_trim};
    self->stack_links = core->array(heap, PART_BLOCKS, capacity * sizeof(uint32_t));
    self->committed.blocks = block_space_bitmap(self);
    self->decommitted.blocks = block_space_bitmap(self);
    blocks_provide(heap, &self->blocks);
    small_space_provide(heap, &self->small);
}

void block_space_connect(void *state, struct heap *heap)
{
    struct block_space *self = state;
    self->barrier = barrier_find(heap);
    self->round = round_find(heap);
}

void block_space_check(void *state)
{
    const struct block_space *self = state;
    const struct blocks *blocks = &self->blocks;
    size_t hole_bytes = 0;
    size_t issued = 0;
    size_t spare = 0;
    for (uint32_t index = 0; index < blocks->count; index++) {
        const struct block *block = &blocks->table[index];
        unsigned flags = flags_at(blocks, block_start(blocks, index));
        ASSERT(block->state != BLOCK_SWEEPING, "no sweep is half done in a pause");
        ASSERT(block->state == BLOCK_FREE || block->committed, "a block in use is committed");
        ASSERT(!(flags & (BLOCK_MOVING | BLOCK_PINNED)), "these flags last for a round");
        ASSERT((block->state == BLOCK_WITHHELD) == ((flags & BLOCK_REMEMBERED) != 0),
               "the blocks that are withheld are those that are remembered");
        hole_bytes += block->state == BLOCK_RECYCLABLE ? block->usable_bytes : 0;
        issued += block->state == BLOCK_ISSUED;
        spare += block->state == BLOCK_FREE && block->committed;
    }
    ASSERT(hole_bytes == LOAD(&self->heap->stats.reusable_bytes),
           "the statistics count the holes on offer");
    ASSERT(issued == blocks->issued_count, "every issued block is listed");
    ASSERT(spare == self->small.spare_blocks, "the supply counts its committed blocks");
}
