/* A space of segregated free lists. A sweep joins the gaps between live objects into cells, and
 * lists them by size. An allocator takes a whole cell and bumps through it, so that the inline
 * path stays.
 *
 * Unlike in Immix, no thread owns a block: one that is issued keeps its other cells listed. */
#include "base/memory.h"
#include "cells.h"
#include "lib/block_space.h"
#include "lib/remembering.h"

#define BLOCK_BYTES (32 * KIB)

/* A larger object that misses its cell gets the best fit, and leaves the rest to small ones. */
#define OVERFLOW_BYTES 256

struct free_lists {
    struct block_space space;
    uint64_t min_cell_bytes;
    uint64_t preferred_cell_bytes;
    const struct remembering *remembering; /* may be NULL */

    struct lock lock; /* of the cells, and of taking a block from FULL or RECYCLABLE */
    struct cells cells;
};

/* Needs the lock. It acquires what the block's last sweep released with its state. */
static bool change_state(struct free_lists *self, struct block *block, enum block_state next)
{
    uint8_t seen = LOAD_ACQUIRE(&block->state);
    if (seen != BLOCK_FULL && seen != BLOCK_RECYCLABLE)
        return false;
    STORE(&block->state, (uint8_t)next);
    if (seen == BLOCK_RECYCLABLE)
        budget_add_reusable(self->space.heap, -(int64_t)block->usable_bytes);
    return true;
}

static bool claim_block(void *state, uint32_t index, enum block_state next)
{
    struct free_lists *self = state;
    const struct blocks *blocks = &self->space.blocks;
    lock_acquire(&self->lock);
    bool claimed = change_state(self, &blocks->table[index], next);
    if (claimed)
        cells_remove_range(&self->cells, block_start(blocks, index),
                           block_start(blocks, index + 1));
    lock_release(&self->lock);
    return claimed;
}

/* It lists every cell, however few bytes they come to: a list costs nothing to pass over. */
static void list_cells(void *state, uint32_t index, size_t needed_bytes)
{
    (void)needed_bytes;
    struct free_lists *self = state;
    struct block_space *space = &self->space;
    struct block *block = &space->blocks.table[index];
    struct hole_rule rule = {1, self->min_cell_bytes / WORD_BYTES};
    size_t from = word_index(block_start(&space->blocks, index));
    size_t end = from + BLOCK_BYTES / WORD_BYTES;
    size_t largest_bytes = 0;
    lock_acquire(&self->lock);
    for (size_t to; find_hole(space->live, rule, &from, &to, end); from = to) {
        uintptr_t start = from * WORD_BYTES;
        size_t bytes = (to - from) * WORD_BYTES;
        if (space->heap->poisons)
            memory_unpoison(start, sizeof(struct free_cell));
        /* Its links may overwrite a dead object's remembered slot. */
        note_reuse(self->remembering, start, start + sizeof(struct free_cell));
        cells_add(&self->cells, start, bytes);
        block->hole_bytes += (uint32_t)bytes;
        largest_bytes = MAX(largest_bytes, bytes);
    }
    block->usable_bytes = block->hole_bytes;
    STORE(&block->largest_hole_bytes, (uint32_t)largest_bytes);
    block_space_end_sweep(space, index);
    lock_release(&self->lock);
}

static bool take_cell(struct free_lists *self, struct region *region, size_t bytes, bool searches,
                      bool for_mutator)
{
    struct blocks *blocks = &self->space.blocks;
    lock_acquire(&self->lock);
    struct free_cell *cell = cells_take(&self->cells, bytes);
    if (!cell && searches)
        cell = cells_search(&self->cells, bytes);
    uintptr_t start = (uintptr_t)cell;
    if (cell && change_state(self, block_at(blocks, start), BLOCK_ISSUED))
        block_space_note_issued(&self->space, block_index(blocks, start), for_mutator);
    lock_release(&self->lock);
    if (cell)
        *region = (struct region){
            .start = start, .cursor = start, .end = start + cell->bytes, .search = start};
    return cell != NULL;
}

/* Each cell costs a slow path, so the small ones wait until the heap has no clean block left. */
static bool take_region(void *state, struct region *region, size_t bytes, enum region_use use)
{
    struct free_lists *self = state;
    bool for_mutator = is_for_mutator(use);
    if (use == REGION_COPY_CLEAN)
        return block_space_take_clean(&self->space, region, use);
    size_t preferred_bytes = use == REGION_MUTATOR ? MAX(bytes, self->preferred_cell_bytes) : bytes;
    return take_cell(self, region, preferred_bytes, false, for_mutator) ||
           block_space_take_clean(&self->space, region, use) ||
           take_cell(self, region, bytes, true, for_mutator);
}

static bool lists_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct free_lists *self = state;
    self->space.small.take_region = take_region;
    self->space.claim = claim_block;
    self->space.list_holes = list_cells;
    self->space.buffer_blocks = MIB / BLOCK_BYTES;
    block_space_attach(&self->space, heap, BLOCK_BYTES, OVERFLOW_BYTES);
    self->cells.starts.base = heap->core->table(heap, "free-cells", BIT_TABLE_SHIFT);
    return true;
}

static void lists_connect(void *state, struct heap *heap)
{
    struct free_lists *self = state;
    block_space_connect(&self->space, heap);
    self->remembering = remembering_find(heap);
}

static void lists_check(void *state)
{
    struct free_lists *self = state;
    block_space_check(&self->space);
    cells_check(&self->cells, self->space.live);
}

static const struct phase phases[] = {BLOCK_SPACE_PHASES, {0}};

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = lists_attach,
    .connect = lists_connect,
    .phases = phases,
    .check = lists_check,
};

static const lxr_option options[] = {
    {"min_cell", LXR_OPTION_BYTES, offsetof(struct free_lists, min_cell_bytes), "32", "32", "4K",
     "the smallest gap between live objects that is listed", NULL},
    {"preferred_cell", LXR_OPTION_BYTES, offsetof(struct free_lists, preferred_cell_bytes), "512",
     "32", "32K", "mutators take a cell of this size before a clean block, and smaller ones after",
     NULL},
    {0},
};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct free_lists),
    .kind = LXR_KIND_SPACE,
    .name = "free-lists",
    .summary = "allocation from lists of free cells, segregated by size",
    .vtable = &vtable,
    .options = options,
    .provides = "small-objects, blocks",
    .needs = "liveness",
};
