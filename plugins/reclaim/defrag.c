/* Moves survivors during a trace within a pause: out of the blocks that the selector chooses, as in
 * Immix, or out of all, as in a semi-space collector. One that finds no room stays in place. */
#include "heap/budget.h"
#include "lib/moving.h"
#include "lib/selection.h"

#define HEADROOM_SHARE 40 /* of the heap, as in Immix */
#define OCCUPANCY 0.5     /* moving a byte out of such a block frees at least another */

enum select { SELECT_SPARSE, SELECT_ALL };

struct defrag {
    unsigned select;
    struct traced_moves moves;
    struct heap *heap;
    struct selection selection;
};

/* Survivors come in the order of the trace, so if room ran out, some would stay in every selected
 * block. Each worker may leave two blocks half used, and each block wastes a tail. */
static size_t safe_room_bytes(const struct defrag *self)
{
    size_t free_bytes = budget_free_bytes(self->heap);
    size_t open_bytes = 2 * self->heap->settings->workers * block_bytes(self->selection.blocks);
    return free_bytes - MIN(open_bytes + free_bytes / 16, free_bytes / 2);
}

static void defrag_select(void *state, struct worker *worker)
{
    struct defrag *self = state;
    struct selection *selection = &self->selection;
    const struct blocks *blocks = selection->blocks;
    if (self->select == SELECT_ALL && selection->round->effort != EFFORT_COMPACT) {
        for (uint32_t index = 0; index < blocks->count; index++)
            if (blocks->table[index].state != BLOCK_FREE) {
                block_add_flag(blocks, index, BLOCK_MOVING);
                worker->items++;
            }
        return;
    }
    struct room room = {.clean_bytes = safe_room_bytes(self), .limit_bytes = SIZE_MAX};
    worker->items += selection_choose(selection, (struct advice){OCCUPANCY, 0}, room);
    for (size_t i = 0; i < selection->count; i++)
        if (selection->priorities[i])
            block_add_flag(blocks, selection->candidates[i].index, BLOCK_MOVING);
}

static void set_reserves(const struct defrag *self)
{
    uint64_t heap_bytes = LOAD(&self->heap->stats.heap_bytes);
    budget_set_reserve(self->heap, RESERVE_LAST,
                       MAX(heap_bytes / HEADROOM_SHARE, block_bytes(self->selection.blocks)));
    budget_set_reserve(self->heap, RESERVE_MATURE, self->select == SELECT_ALL ? heap_bytes / 2 : 0);
}

static void defrag_plan(void *state, struct worker *worker)
{
    (void)worker;
    struct defrag *self = state;
    for (uint32_t index = 0; index < self->selection.blocks->count; index++)
        block_set_flags(self->selection.blocks, index, 0);
    set_reserves(self);
}

static bool round_traces(void *state)
{
    return ((struct defrag *)state)->selection.round->traces;
}

static bool defrag_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct defrag *self = state;
    self->heap = heap;
    traced_moves_provide(heap, &self->moves);
    return true;
}

/* The trace rebuilds the live bits as it goes, so no hole can be trusted meanwhile. */
static void defrag_connect(void *state, struct heap *heap)
{
    struct defrag *self = state;
    copier_connect(&self->moves.copier, heap, false);
    selection_connect(&self->selection, heap);
    set_reserves(self);
}

static void defrag_check(void *state)
{
    copier_check(&((struct defrag *)state)->moves.copier);
}

static const struct phase phases[] = {
    {"select", defrag_select, round_traces}, {"plan", defrag_plan, round_traces}, {0}};

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = defrag_attach,
    .connect = defrag_connect,
    .phases = phases,
    .check = defrag_check,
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
