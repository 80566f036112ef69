/* Issues regions, takes blocks back after a pause, and describes the plugin. */
#include "immix.h"

#include "kit/fail.h"

#define SWEEP_BATCH 16
#define QUICK_TRIES                                                                                \
    64 /* blocks to look at for a hole that is large enough, while clean ones remain */

/* Until its next sweep the block passes for full, so that no reclaimer selects it. */
static void note_issued(struct immix *self, uint32_t index, bool clean, bool for_mutator)
{
    bool all_young = clean && for_mutator;
    struct heap *heap = self->heap;
    struct block *block = &heap->blocks[index];
    block->live_bytes = (uint32_t)self->block_bytes;
    block->hole_bytes = 0;
    block->disarmed = for_mutator;
    STORE(&block->kept, !all_young);
    STORE(flags_of_block(heap, index), all_young ? BLOCK_ALL_YOUNG : 0);
    heap->issued_blocks[ADD(&heap->issued_count, 1) - 1] = index;
}

static bool take_clean(struct immix *self, struct region *region, bool for_mutator)
{
    if (!budget_take(self->heap, self->block_bytes, for_mutator))
        return false;
    uint32_t index = supply_take(self);
    if (index == NO_BLOCK) {
        budget_undo(self->heap, self->block_bytes, for_mutator);
        return false;
    }
    struct block *block = &self->heap->blocks[index];
    STORE(&block->state, BLOCK_ISSUED);
    STORE(&block->generation, block->generation + 1);
    note_issued(self, index, true, for_mutator);
    region->start = region->cursor = block_start(self->heap, index);
    region->end = region->start + self->block_bytes;
    region->zeroed = block->zeroed;
    block->zeroed = false;
    return true;
}

static bool take_hole(struct immix *self, struct region *region, size_t bytes, bool for_mutator,
                      size_t tries)
{
    for (uint32_t index; (index = take_recyclable(self, bytes, tries)) != NO_BLOCK;) {
        note_issued(self, index, false, for_mutator);
        region->search = block_start(self->heap, index);
        if (next_hole(self, region, bytes, for_mutator))
            return true;
    }
    return false;
}

/* With lines, overflow goes to clean blocks, as in Immix. Exact holes take it too: if every epoch
 * left a survivor in one more block, a heap that moves nothing would soon fit no large object. */
static bool prefers_holes(const struct immix *self, enum region_use use, bool for_mutator)
{
    if (self->recycle == RECYCLE_LAST)
        return !for_mutator;
    return self->reuse == REUSE_EXACT || use == REGION_MUTATOR || use == REGION_COPY;
}

static bool immix_take_region(void *state, struct region *region, size_t bytes, enum region_use use)
{
    struct immix *self = state;
    bool for_mutator = use == REGION_MUTATOR || use == REGION_MUTATOR_OVERFLOW;
    if (use == REGION_COPY_CLEAN)
        return take_clean(self, region, false);
    if (region->search && next_hole(self, region, bytes, for_mutator))
        return true;
    bool holes_first = prefers_holes(self, use, for_mutator);
    /* A pause gives these young blocks back. That is better than taking the holes that survivors
     * need, or memory that the large objects would have to return to the kernel. */
    if (for_mutator && !holes_first && !self->heap->answering &&
        LOAD(&self->heap->young_used_bytes) >= decent_nursery_bytes(self->heap))
        return !supply_would_overdraw(self) && take_clean(self, region, true);
    return (holes_first && take_hole(self, region, bytes, for_mutator, QUICK_TRIES)) ||
           take_clean(self, region, for_mutator) ||
           take_hole(self, region, bytes, for_mutator, SIZE_MAX);
}

static void immix_restore(void *state, struct worker *worker, uint32_t index)
{
    struct immix *self = state;
    STORE(flags_of_block(self->heap, index), 0);
    STORE(&self->heap->blocks[index].state, BLOCK_FULL);
    lane_push(lane_of(worker, self->heap->doubtful_blocks), index);
}

static void immix_withhold(void *state, uint32_t index)
{
    bool claimed = claim_block(state, index, BLOCK_WITHHELD);
    INVARIANT(claimed);
}

/* A young block without a survivor needs no sweep, and is reused while it is still in cache.
 * The next epoch gets them in the same order, so prefetches run on from one into the next. */
static void immix_release(void *state, struct worker *worker)
{
    struct immix *self = state;
    struct heap *heap = self->heap;
    for (uint32_t i = heap->issued_count; i-- > 0;) {
        uint32_t index = heap->issued_blocks[i];
        STORE(flags_of_block(heap, index), 0);
        if (!heap->blocks[index].kept) {
            supply_free_warm(self, index);
            continue;
        }
        /* Every mature field is armed by now. With the holes armed too, copies need not be. */
        if (heap->blocks[index].disarmed && heap->unlogged.base)
            table_fill(heap->unlogged, block_start(heap, index), self->block_bytes, true, true);
        immix_restore(self, worker, index);
    }
    worker->items += heap->issued_count;
    heap->issued_count = 0;
}

static size_t sweep_step(void *state, struct worker *worker)
{
    struct lane *lane = lane_of(worker, worker->heap->doubtful_blocks);
    size_t done = 0;
    for (; done < SWEEP_BATCH && !lane_is_empty(lane); done++)
        sweep_block(state, (uint32_t)lane_pop(lane));
    return done;
}

static void immix_sweep(void *state, struct worker *worker)
{
    struct immix *self = state;
    struct heap *heap = self->heap;
    if (self->sweep_orders_seen != heap->sweep_orders) {
        self->sweep_orders_seen = heap->sweep_orders;
        channel_clear(heap->doubtful_blocks);
        for (uint32_t index = LOAD_ACQUIRE(&heap->block_count); index-- > 0;)
            lane_push(lane_of(worker, heap->doubtful_blocks), index);
    }
    self->lists_every_hole = heap->effort != EFFORT_BRIEF;
    heap->core->drain(worker, heap->doubtful_blocks, sweep_step, self);
}

static bool immix_has_work(void *state, enum phase phase)
{
    const struct immix *self = state;
    return phase != PHASE_SWEEP || !channel_is_empty(self->heap->doubtful_blocks) ||
           self->sweep_orders_seen != self->heap->sweep_orders;
}

static struct bitmap block_bitmap(struct immix *self)
{
    return (struct bitmap){
        (uintptr_t)self->heap->core->array(self->heap, PART_BLOCKS, self->capacity_blocks / 8 + 8)};
}

static bool immix_attach(void *state, struct heap *heap, lxr_error *error)
{
    struct immix *self = state;
    if (count_bits(self->block_bytes) != 1 || count_bits(self->line_bytes) != 1)
        return fail(error, "immix.block and immix.line must be powers of two, such as 32K and 256");
    if (self->line_bytes > self->block_bytes / 4 ||
        self->block_bytes > heap->stats.heap_max_bytes / 4)
        return fail(error, "a block must hold 4 lines, and the heap 4 blocks; change immix.block");
    const struct services *core = heap->core;
    self->heap = heap;
    heap->block_shift = lowest_bit(self->block_bytes);
    heap->max_small_bytes = MIN(self->block_bytes / 2, MAX_SMALL_BYTES);
    heap->overflow_bytes = self->line_bytes;
    heap->stats.block_bytes = self->block_bytes;
    self->capacity_blocks = block_index(heap, heap->large_base);
    heap->blocks = core->array(heap, PART_BLOCKS, self->capacity_blocks * sizeof(struct block));
    heap->issued_blocks = core->array(heap, PART_BLOCKS, self->capacity_blocks * sizeof(uint32_t));
    heap->block_flags = core->table(heap, "block-flags", heap->block_shift);
    heap->live.base = core->table(heap, "live", BIT_TABLE_SHIFT);
    heap->doubtful_blocks = core->channel(heap, "doubtful-blocks", 0);
    self->stack_links = core->array(heap, PART_BLOCKS, self->capacity_blocks * sizeof(uint32_t));
    self->committed.blocks = block_bitmap(self);
    self->decommitted.blocks = block_bitmap(self);
    self->recyclable = block_bitmap(self);
    return true;
}

static const struct space_vtable vtable = {
    .component = {.size = sizeof vtable,
                  .attach = immix_attach,
                  .phases = {[PHASE_RELEASE] = immix_release, [PHASE_SWEEP] = immix_sweep},
                  .has_work = immix_has_work},
    .take_region = immix_take_region,
    .withhold = immix_withhold,
    .restore = immix_restore,
    .trim = supply_trim,
};

static const lxr_option options[] = {
    {"block", LXR_OPTION_BYTES, offsetof(struct immix, block_bytes), "32K", "8K", "256K",
     "the size of a block, a power of two; objects above half of it, or above 32K, are large",
     NULL},
    {"line", LXR_OPTION_BYTES, offsetof(struct immix, line_bytes), "256", "64", "4K",
     "the size of a line, a power of two; a larger object that misses its hole overflows", NULL},
    {"reuse", LXR_OPTION_CHOICE, offsetof(struct immix, reuse), "exact", NULL, NULL,
     "whether a hole is any gap between live objects, or whole free lines", "exact, lines"},
    {"min_hole", LXR_OPTION_BYTES, offsetof(struct immix, min_hole_bytes), "32", "16", "4K",
     "the smallest exact hole worth filling", NULL},
    {"recycle", LXR_OPTION_CHOICE, offsetof(struct immix, recycle), "last", NULL, NULL,
     "whether mutators fill holes after clean blocks, leaving them to survivors, or before",
     "last, first"},
    {"buffer", LXR_OPTION_COUNT, offsetof(struct immix, buffer_blocks), "32", "1", "4096",
     "how many clean blocks the lock-free supply is refilled with at a time", NULL},
    {0},
};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct immix),
    .kind = LXR_KIND_SPACE,
    .name = "immix",
    .summary = "bump allocation into blocks, and into the holes of partly free ones",
    .vtable = &vtable,
    .options = options,
    .provides = "small-objects, blocks",
    .needs = "liveness",
};
