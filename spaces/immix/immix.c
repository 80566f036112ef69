/* Chooses between holes and clean blocks, and describes the plugin. */
#include "immix.h"

/* How many blocks to look at for a hole that is large enough, while clean ones remain. */
#define QUICK_TRIES 64

static bool take_hole(struct immix *self, struct region *region, size_t bytes, enum region_use use,
                      enum block_kind kind, size_t tries)
{
    struct recyclable *list = &self->recyclable[kind];
    bool for_mutator = is_for_mutator(use);
    bool is_usual = (use == REGION_MUTATOR || use == REGION_COPY) && bytes <= self->line_bytes;
    uint32_t *cursor = is_usual ? &list->cursor : &list->overflow_cursor;
    for (uint32_t index; (index = take_recyclable(self, list, cursor, bytes, tries)) != NO_BLOCK;) {
        block_space_note_issued(&self->space, index, for_mutator);
        if (is_usual) /* a lost update does no harm */
            STORE(&self->usual_bytes, (uint32_t)((LOAD(&self->usual_bytes) * 7 + bytes) / 8));
        region->search = block_start(&self->space.blocks, index);
        if (next_hole(self, region, bytes, for_mutator))
            return true;
    }
    return false;
}

/* With lines, overflow goes to clean blocks, as in Immix. Exact holes take it too: if every epoch
 * left a survivor in one more block, a heap that moves nothing would soon fit no large object. */
static bool prefers_holes(const struct immix *self, enum region_use use, bool for_mutator)
{
    const struct heap *heap = self->space.heap;
    if (use == REGION_MUTATOR_FIXED)
        return true;
    if (self->recycle == RECYCLE_LAST && !survivors_stay(heap))
        return !for_mutator;
    return self->reuse == REUSE_EXACT || use == REGION_MUTATOR || use == REGION_COPY;
}

static bool take_clean(struct immix *self, struct region *region, enum region_use use,
                       enum block_kind kind)
{
    if (!block_space_take_clean(&self->space, region, use))
        return false;
    block_at(&self->space.blocks, region->start)->kind = (uint8_t)kind;
    return true;
}

static bool immix_take_region(void *state, struct region *region, size_t bytes, enum region_use use)
{
    struct immix *self = state;
    struct block_space *space = &self->space;
    const struct budget *budget = &space->heap->budget;
    bool for_mutator = is_for_mutator(use);
    if (use == REGION_COPY_CLEAN)
        return take_clean(self, region, use, KIND_USUAL);
    if (region->search && next_hole(self, region, bytes, for_mutator))
        return true;
    bool holes_first = prefers_holes(self, use, for_mutator);
    /* Once the epoch is long enough, a mutator that finds no clean block asks for a pause, which
     * gives its young blocks back. That is better than taking the holes that survivors need, or
     * memory that the large objects would have to return to the kernel. */
    if (for_mutator && !holes_first && !budget_is_last_resort(space->heap) &&
        LOAD(&budget->young_bytes) >= budget_due_epoch_bytes(space->heap))
        return !supply_would_exceed_size(space) && take_clean(self, region, use, KIND_USUAL);
    bool stays = survivors_stay(space->heap);
    enum block_kind kind = use == REGION_MUTATOR_FIXED || (use == REGION_COPY_OVERFLOW && stays)
                               ? KIND_FIXED + size_band(bytes)
                               : KIND_USUAL;
    /* Among objects that are no larger and stay anyway, one more does no harm. */
    int lowest = stays ? KIND_USUAL : (int)kind;
    for (int each = (int)kind; holes_first && each >= lowest; each--)
        if (take_hole(self, region, bytes, use, (enum block_kind)each, QUICK_TRIES))
            return true;
    if (take_clean(self, region, use, kind))
        return true;
    for (unsigned i = 0; i < BLOCK_KINDS; i++)
        if ((!i || !for_mutator || budget_is_last_resort(space->heap)) &&
            take_hole(self, region, bytes, use, (kind + i) % BLOCK_KINDS, SIZE_MAX))
            return true;
    return false;
}

/* Where holes abound, each epoch fills the same few, so that the others can go back to the kernel.
 */
static void immix_plan(void *state, struct worker *worker)
{
    (void)worker;
    struct immix *self = state;
    self->discard_is_due = LOAD(&self->space.heap->budget.fills_holes);
    for (unsigned kind = 0; self->discard_is_due && kind < BLOCK_KINDS; kind++)
        self->recyclable[kind].cursor = 0;
}

static bool immix_attach(void *state, struct heap *heap, lxr_error *error)
{
    struct immix *self = state;
    if (count_bits(self->block_bytes) != 1 || count_bits(self->line_bytes) != 1)
        return fail(error, "immix.block and immix.line must be powers of two, such as 32K and 256");
    if (self->line_bytes > self->block_bytes / 4 ||
        self->block_bytes > LOAD(&heap->stats.heap_max_bytes) / 4)
        return fail(error, "a block must hold 4 lines, and the heap 4 blocks; change immix.block");
    self->space.small.take_region = immix_take_region;
    self->space.small.take_holes = self->reuse == REUSE_EXACT ? take_holes : NULL;
    self->space.claim = claim_block;
    self->space.list_holes = list_holes;
    block_space_attach(&self->space, heap, self->block_bytes, self->line_bytes);
    self->to_discard = heap->core->channel(heap, "holes-to-discard", 0);
    self->resident_holes = block_space_bitmap(&self->space);
    for (unsigned kind = 0; kind < BLOCK_KINDS; kind++)
        self->recyclable[kind].blocks = block_space_bitmap(&self->space);
    return true;
}

static const struct phase phases[] = {BLOCK_SPACE_PHASES,
                                      {"plan", immix_plan, NULL},
                                      {"trim", discard_holes, has_holes_to_discard},
                                      {0}};

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = immix_attach,
    .connect = block_space_connect,
    .phases = phases,
    .check = block_space_check,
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
     "the smallest exact hole that mutators fill, or that makes a block recyclable", NULL},
    {"recycle", LXR_OPTION_CHOICE, offsetof(struct immix, recycle), "last", NULL, NULL,
     "whether mutators fill holes after clean blocks, leaving them to survivors, or before",
     "last, first"},
    {"buffer", LXR_OPTION_COUNT, offsetof(struct immix, space.buffer_blocks), "32", "1", "4096",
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
