/* Has the survivors of all-young blocks move on their first increment, which frees those blocks
 * without a sweep, and keeps room for them. A survivor that finds no room stays in place. */
#include "kit/blocks.h"
#include "kit/vtables.h"

#include <lxr/trigger.h>

struct young_evac {
    struct heap *heap;
    uint64_t promoted_before_bytes;
    uint64_t allocated_before_bytes;
    double survivor_bytes; /* predicted */
};

static void young_select(void *state, struct worker *worker)
{
    struct young_evac *self = state;
    struct heap *heap = self->heap;
    for (uint32_t i = 0; i < heap->issued_count; i++) {
        uint8_t *flags = flags_of_block(heap, heap->issued_blocks[i]);
        if (*flags & BLOCK_ALL_YOUNG) {
            *flags |= BLOCK_MOVING;
            worker->items++;
        }
    }
}

/* Survivors go to holes first, so only the rest need clean blocks. */
static void young_plan(void *state, struct worker *worker)
{
    (void)worker;
    struct young_evac *self = state;
    struct heap *heap = self->heap;
    uint64_t survived = heap->stats.promoted_bytes - self->promoted_before_bytes;
    uint64_t allocated = heap->stats.allocated_bytes - self->allocated_before_bytes;
    self->promoted_before_bytes += survived;
    self->allocated_before_bytes += allocated;
    if (allocated)
        self->survivor_bytes = lxr_predict_high(self->survivor_bytes, (double)survived);
    size_t wanted = saturating_subtract((uint64_t)(self->survivor_bytes * 1.25),
                                        LOAD(&heap->stats.reusable_bytes));
    wanted += block_bytes(heap) * 2;
    heap->copy_reserve_bytes = MIN(wanted, budget_free_bytes(heap) / 2);
}

static bool young_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    ((struct young_evac *)state)->heap = heap;
    heap->copy_reserve_bytes = heap->stats.heap_bytes / 16;
    return true;
}

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = young_attach,
    .phases = {[PHASE_SELECT] = young_select, [PHASE_PLAN] = young_plan},
};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct young_evac),
    .kind = LXR_KIND_RECLAIM,
    .name = "young-evac",
    .summary = "moves the survivors of all-young blocks on their first increment",
    .vtable = &vtable,
    .provides = "young-moves",
    .needs = "counts, blocks",
};
