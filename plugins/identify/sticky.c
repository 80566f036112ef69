/* Generational collection with sticky marks (Demers and others, 1990). Each pause promotes the
 * young objects that roots and logged slots reach. They then stay mature until a trace finds them
 * dead. */
#include "lib/promotion.h"
#include "lib/round.h"

struct sticky {
    struct promoter promoter;
    const struct round *round;
};

static WITH_BIT_INSTRUCTIONS size_t promote_solo(struct promoter *self, struct worker *worker)
{
    struct pass pass = usual_pass(self, worker, one_bit(self->promotion.starts));
    return promote_some(&pass);
}

static size_t promote_step(void *state, struct worker *worker)
{
    struct promoter *self = state;
    if (is_usual_pass(self, worker))
        return promote_solo(self, worker);
    struct pass pass = pass_for(self, worker, one_bit(self->promotion.starts), worker->solo);
    return promote_some(&pass);
}

/* An overwritten value matters only to a snapshot trace that is under way. */
static size_t log_step(void *state, struct worker *worker)
{
    struct promoter *self = state;
    struct pass pass = pass_for(self, worker, one_bit(self->promotion.starts), worker->solo);
    struct lane *log = lane_of(worker, self->barrier->log);
    size_t batch = MIN(lane_count(log) / 2, LOG_BATCH);
    for (size_t i = 0; i < batch; i++) {
        uintptr_t old;
        if (follow_logged(&pass, log, &old))
            shade(self->tracing, worker, old);
    }
    return batch + promote_step(self, worker);
}

/* Pins come first, before anything can move. */
static void sticky_promote(void *state, struct worker *worker)
{
    struct promoter *self = state;
    struct pass pass = pass_for(self, worker, one_bit(self->promotion.starts), true);
    promoter_take_edits(self, worker, false);
    promoter_take_held(self, worker);
    FOR_EACH_ITEM (object, self->roots->pinned) {
        survive_in_place(&pass, *object);
        count_up(pass.counts, worker, *object, true);
    }
    FOR_EACH_ITEM (slot, self->roots->slots)
        count_up(pass.counts, worker, follow_root(&pass, (slot_word *)*slot), true);
    promoter_read_special_logs(self, worker);
    drain(worker, self->barrier->log, log_step, self);
    promoter_finish(self, worker);
}

/* A round that traces the whole heap follows one that has promoted. */
static bool round_promotes(void *state)
{
    return !((struct sticky *)state)->round->traces;
}

/* A trace within a pause shares this table, and leaves its marks there. */
static bool sticky_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct counts starts = {heap->core->table(heap, "starts", BIT_TABLE_SHIFT), 0};
    promoter_attach(state, heap, starts, promote_step);
    return true;
}

static void sticky_connect(void *state, struct heap *heap)
{
    struct sticky *self = state;
    promoter_connect(&self->promoter, heap);
    self->round = round_find(heap);
}

static const struct phase phases[] = {
    {"promote", sticky_promote, round_promotes},
    {"weak", promoter_resolve_weak, round_promotes},
    {0},
};

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = sticky_attach,
    .connect = sticky_connect,
    .phases = phases,
    .check = promoter_check,
};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct sticky),
    .kind = LXR_KIND_IDENTIFY,
    .name = "sticky",
    .summary = "promotes young survivors in each pause, and leaves mature objects to a trace",
    .vtable = &vtable,
    .provides = "promotion, young-survivors, finalized",
    .needs = "overwritten-values, tracing, blocks",
};
