/* Chooses the blocks whose survivors a full trace moves: the emptiest, as in Immix, or all of them,
 * as in a semi-space collector. Either way, a survivor that finds no room stays in place. */
#include "kit/blocks.h"
#include "kit/selection.h"
#include "kit/vtables.h"

#define HEADROOM_SHARE 40 /* of the heap, as in Immix */

enum select { SELECT_SPARSE, SELECT_ALL };

struct defrag {
    unsigned select;
    struct heap *heap;
};

static void defrag_select(void *state, struct worker *worker)
{
    struct defrag *self = state;
    struct heap *heap = self->heap;
    double occupancy = heap->effort == EFFORT_COMPACT ? COMPACTED_OCCUPANCY : 0.5;
    struct selection selection = select_emptiest(
        heap, occupancy,
        (struct room){.clean_bytes = budget_free_bytes(heap), .limit_bytes = SIZE_MAX});
    bool all = self->select == SELECT_ALL && heap->effort != EFFORT_COMPACT;
    for (uint32_t index = 0; index < heap->block_count; index++) {
        if (all ? heap->blocks[index].state != BLOCK_FREE
                : selection_takes(&selection, heap, index)) {
            *flags_of_block(heap, index) |= BLOCK_MOVING;
            worker->items++;
        }
    }
}

static void set_reserves(const struct defrag *self)
{
    struct heap *heap = self->heap;
    uint64_t heap_bytes = LOAD(&heap->stats.heap_bytes);
    heap->hard_reserve_bytes = MAX(heap_bytes / HEADROOM_SHARE, block_bytes(heap));
    heap->copy_reserve_bytes = self->select == SELECT_ALL ? heap_bytes / 2 : 0;
}

static void defrag_plan(void *state, struct worker *worker)
{
    (void)worker;
    struct defrag *self = state;
    for (uint32_t index = 0; index < self->heap->block_count; index++)
        *flags_of_block(self->heap, index) = 0;
    set_reserves(self);
}

static bool defrag_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct defrag *self = state;
    self->heap = heap;
    set_reserves(self);
    return true;
}

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = defrag_attach,
    .phases = {[PHASE_SELECT] = defrag_select, [PHASE_PLAN] = defrag_plan},
};

static const lxr_option options[] = {
    {"select", LXR_OPTION_CHOICE, offsetof(struct defrag, select), "sparse", NULL, NULL,
     "move out of the emptiest blocks, or out of all and keep half the heap free for it",
     "sparse, all"},
    {0},
};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct defrag),
    .kind = LXR_KIND_RECLAIM,
    .name = "defrag",
    .summary = "moves survivors out of selected blocks during a full trace",
    .vtable = &vtable,
    .options = options,
    .provides = "traced-moves",
    .needs = "full-trace, blocks",
};
