/* A space that never reuses memory: the baseline for what collection costs. */
#include "heap/budget.h"
#include "heap/spaces.h"

#define REGION_BYTES (2 * MAX_SMALL_BYTES)

struct bump {
    struct heap *heap;
    uintptr_t small_top;
    struct small_space small;
    struct large_space large;
};

static uintptr_t take(struct heap *heap, enum part part, uintptr_t *top, size_t bytes)
{
    if (!budget_take(heap, bytes, true))
        return 0;
    uintptr_t start = LOAD(top);
    do {
        if (!heap->core->open(heap, part, start + bytes)) {
            budget_undo(heap, bytes, true);
            return 0;
        }
    } while (!SWAP_IF(top, &start, start + bytes));
    heap->core->commit(heap, start, bytes);
    return start;
}

static bool bump_take_region(void *state, struct region *region, size_t bytes, enum region_use use)
{
    (void)bytes;
    (void)use;
    struct bump *self = state;
    uintptr_t start = take(self->heap, PART_BLOCKS, &self->small_top, REGION_BYTES);
    if (start)
        *region = (struct region){
            .cursor = start, .end = start + REGION_BYTES, .start = start, .zeroed = true};
    return start != 0;
}

static uintptr_t bump_take_large(void *state, size_t bytes)
{
    struct bump *self = state;
    uintptr_t start = take(self->heap, PART_LARGE, &self->large.top,
                           round_up(bytes + sizeof(struct large_prefix), 2 * WORD_BYTES));
    return start ? start + sizeof(struct large_prefix) : 0;
}

static bool bump_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct bump *self = state;
    self->heap = heap;
    self->small_top = heap->codec.base;
    self->small = (struct small_space){.state = self,
                                       .block_bytes = REGION_BYTES,
                                       .max_object_bytes = REGION_BYTES / 4,
                                       .overflow_bytes = LXR_MAX_INLINE_BYTES,
                                       .regions_last = true,
                                       .take_region = bump_take_region};
    self->large =
        (struct large_space){.state = self, .top = heap->large_base, .take = bump_take_large};
    small_space_provide(heap, &self->small);
    large_space_provide(heap, &self->large);
    return true;
}

static const struct component vtable = {.size = sizeof vtable, .attach = bump_attach};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct bump),
    .kind = LXR_KIND_SPACE,
    .name = "bump",
    .summary = "allocates and never frees",
    .vtable = &vtable,
    .provides = "small-objects, large-objects",
    .needs = "idle-plan",
};
