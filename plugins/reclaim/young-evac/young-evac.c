/* Chooses the blocks, moves the objects that the copying loop leaves, and keeps room for copies. */
#include "young-evac.h"

#include "heap/budget.h"

#include <lxr/trigger.h>

static void young_select(void *state, struct worker *worker)
{
    const struct blocks *blocks = ((struct young_evac *)state)->blocks;
    for (uint32_t i = 0; i < blocks->issued_count; i++) {
        if (flags_at(blocks, block_start(blocks, blocks->issued[i])) & BLOCK_ALL_YOUNG) {
            block_add_flag(blocks, blocks->issued[i], BLOCK_MOVING);
            worker->items++;
        }
    }
}

/* For the holder of the object's lease, or the only worker. */
static struct move move_leased(const struct young_evac *self, struct worker *worker,
                               uintptr_t object)
{
    uint64_t header = header_word(object);
    uintptr_t copy = is_young(header) ? copy_object(&self->copier, worker, object, header) : 0;
    if (!copy)
        return claim_in_place(object, worker->solo);
    YIELD("promote-claim");
    STORE((slot_word *)object, copy | HEADER_FORWARDED);
    worker->tally.moved_young_bytes += object_bytes(copy, header_bits(copy));
    return (struct move){copy, true};
}

static struct move move_one(void *state, struct worker *worker, uintptr_t object)
{
    const struct young_evac *self = state;
    DEBUG_ASSERT(flags_at(self->blocks, object) & BLOCK_MOVING,
                 "only objects of selected blocks move");
    struct lease *lease = worker->solo ? NULL : lease_for(self->leases, object);
    for (unsigned turns = 0; lease && !lease_try(lease); relax(&turns)) {
        uint64_t header = header_word(object);
        if (!is_young(header))
            return already_promoted(object, header);
    }
    struct move move = move_leased(self, worker, object);
    lease_end(lease);
    return move;
}

/* Whoever moves an object holds its lease until the copy is whole. */
static void await_copy(void *state, uintptr_t object)
{
    struct lease *lease = lease_for(((struct young_evac *)state)->leases, object);
    for (unsigned turns = 0; !lease_try(lease);)
        relax(&turns);
    lease_end(lease);
}

static void finish(void *state)
{
    copier_close(&((struct young_evac *)state)->copier);
}

/* Survivors go to holes first, so only the rest need clean blocks. A quarter more covers a rise. */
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
    wanted += block_bytes(self->blocks) * 2;
    budget_set_reserve(heap, RESERVE_YOUNG, MIN(wanted, budget_free_bytes(heap) / 2));
}

static bool young_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct young_evac *self = state;
    self->heap = heap;
    self->leases = heap->core->reserve(heap, LEASES * sizeof *self->leases);
    self->moves = (struct young_moves){self, copy_loop, move_one, await_copy, finish};
    young_moves_provide(heap, &self->moves);
    budget_set_reserve(heap, RESERVE_YOUNG, heap->stats.heap_bytes / 16);
    return true;
}

static void young_connect(void *state, struct heap *heap)
{
    struct young_evac *self = state;
    self->blocks = blocks_find(heap);
    self->promotion = promotion_find(heap);
    copier_connect(&self->copier, heap, true);
}

static void young_check(void *state)
{
    const struct young_evac *self = state;
    copier_check(&self->copier);
    for (size_t i = 0; i < LEASES; i++)
        ASSERT(!self->leases[i].taken, "no lease outlasts its pause");
}

static const struct phase phases[] = {
    {"select", young_select, NULL}, {"plan", young_plan, NULL}, {0}};

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = young_attach,
    .connect = young_connect,
    .phases = phases,
    .check = young_check,
};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct young_evac),
    .kind = LXR_KIND_RECLAIM,
    .name = "young-evac",
    .summary = "moves the survivors of all-young blocks when they are promoted",
    .vtable = &vtable,
    .provides = "young-moves",
    .needs = "young-survivors, blocks",
};
