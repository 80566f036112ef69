/* The stages of a trace, and the plugin's description. */
#include "satb.h"

static void enter_stage(struct satb *self, struct worker *worker, enum trace_stage stage)
{
    ASSERT(stage == (self->tracing.stage + 1) % (TRACE_CLEARING + 1),
           "a trace's stages come in order");
    STORE(&self->tracing.stage, stage);
    if (stage == TRACE_SWEEPING || stage == TRACE_CLEARING)
        push_strides(&self->liveness, lane_of(worker, self->strides));
}

/* This follows promotion, so what this pause promoted is unmarked, and will be scanned. Shading
 * waits for the next pause: until then, every lost reference predates the snapshot. Each pause that
 * overtakes lazy promotion takes the snapshot anew, or a weak read could hide an object that has no
 * count yet in one that is marked. */
static void satb_start(void *state, struct worker *worker)
{
    struct satb *self = state;
    heap_request_trace(self->heap, false);
    if (!self->tracing.is_new)
        enter_stage(self, worker, TRACE_MARKING);
    self->tracing.is_new = true;
    satb_seed(self, worker);
    STORE(&self->tracing.spent_ns, 0);
    STORE(&self->heap->stats.live_bytes, 0);
    self->has_revived = self->has_judged = false;
}

static void satb_mark(void *state, struct worker *worker)
{
    struct satb *self = state;
    uint64_t start_ns = work_clock_ns();
    if (self->tracing.is_judging)
        satb_judge(self, worker, FOREVER);
    else
        satb_drain(self, worker, FOREVER);
    ADD(&self->tracing.spent_ns, work_clock_ns() - start_ns);
}

/* In the first round after the one that started the trace. */
static void satb_begin_shading(void *state, struct worker *worker)
{
    (void)worker;
    struct satb *self = state;
    self->tracing.is_new = false;
    self->tracing.shading = true;
}

static void satb_finish(void *state, struct worker *worker)
{
    struct satb *self = state;
    if (satb_try_to_end(self, worker))
        enter_stage(self, worker, TRACE_SWEEPING);
    else
        worker->tally.marking_pauses++;
}

static void satb_sweep(void *state, struct worker *worker)
{
    struct satb *self = state;
    uint64_t start_ns = work_clock_ns();
    bool done = drain(worker, self->strides, satb_sweep_step, self);
    ADD(&self->tracing.spent_ns, work_clock_ns() - start_ns);
    if (!done)
        return;
    tally_trace(worker, self->tracing.spent_ns);
    enter_stage(self, worker, TRACE_CLEARING);
}

static void satb_clear(void *state, struct worker *worker)
{
    struct satb *self = state;
    if (drain(worker, self->strides, satb_clear_step, self))
        enter_stage(self, worker, TRACE_IDLE);
}

static bool may_start(void *state)
{
    const struct satb *self = state;
    return self->tracing.is_new ||
           (self->tracing.stage == TRACE_IDLE && LOAD(&self->heap->trace_requested));
}

static bool may_begin_shading(void *state)
{
    const struct satb *self = state;
    return self->tracing.is_new && !self->round->was_behind;
}

static bool is_marking(void *state)
{
    return ((struct satb *)state)->tracing.stage == TRACE_MARKING;
}

static bool is_sweeping(void *state)
{
    return ((struct satb *)state)->tracing.stage == TRACE_SWEEPING;
}

static bool is_clearing(void *state)
{
    return ((struct satb *)state)->tracing.stage == TRACE_CLEARING;
}

static bool satb_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct satb *self = state;
    const struct services *core = heap->core;
    self->heap = heap;
    self->tracing.marks.base = core->table(heap, "marks", BIT_TABLE_SHIFT);
    self->tracing.shaded = core->channel(heap, "shaded", 0);
    self->tracing.overwritten = core->sparse_bitmap(heap, "overwritten");
    self->weak_reads = (struct weak_reads){self, false, satb_is_dead};
    self->strides = core->channel(heap, "strides", 0);
    self->held_strides = core->channel(heap, "held-strides", 0);
    self->queued = core->channel(heap, "queued", 0);
    self->finalizer_scan = core->channel(heap, "finalizer-scan", 0);
    self->busy = core->channel(heap, "busy", 0);
    self->tracing.weak_fields = core->channel(heap, "weak-fields", 0);
    self->tracing.weak_callbacks = core->channel(heap, "weak-callbacks", 0);
    self->tracing.listed = core->reserve(heap, LISTED_SLOTS * sizeof *self->tracing.listed);
    self->tracing.ephemerons = core->channel(heap, "ephemerons", CHANNEL_PAIRS);
    self->marked = core->channel(heap, "marked", 0);
    tracing_provide(heap, &self->tracing);
    weak_reads_provide(heap, &self->weak_reads);
    liveness_attach(&self->liveness, heap, &self->tracing);
    self->liveness.for_core.may_move_any = satb_may_move_any;
    self->liveness.for_core.may_move = satb_may_move;
    return true;
}

static void satb_connect(void *state, struct heap *heap)
{
    struct satb *self = state;
    liveness_connect(&self->liveness, heap, promotion_find(heap)->starts);
    self->blocks = blocks_find(heap);
    self->barrier = barrier_find(heap);
    self->promotion = promotion_find(heap);
    self->remembering = remembering_find(heap);
    self->round = round_find(heap);
    self->roots = root_set_find(heap);
}

static void satb_check(void *state)
{
    struct satb *self = state;
    ASSERT(is_marking(self) || (!self->tracing.shading && !satb_has_work(self) &&
                                channel_is_empty(self->tracing.weak_fields) &&
                                channel_is_empty(self->tracing.weak_callbacks)),
           "the marker has work only while a trace is marking");
    ASSERT(is_sweeping(self) || is_clearing(self) || channel_is_empty(self->strides),
           "strides are queued only for sweeping and clearing");
    ASSERT(!self->tracing.is_judging || channel_is_empty(self->tracing.shaded),
           "nothing is marked while weak fields are being cleared");
}

static const struct phase phases[] = {
    {"start-trace", satb_start, may_start},      {"roots", satb_begin_shading, may_begin_shading},
    {"mark", satb_mark, satb_has_work},          {"finish-mark", satb_finish, is_marking},
    {"sweep-unmarked", satb_sweep, is_sweeping}, {"clear-marks", satb_clear, is_clearing},
    {"sweep", free_destroyed, has_destroyed},    {0},
};

static void satb_stop(void *state)
{
    key_index_close(&((struct satb *)state)->index);
}

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = satb_attach,
    .connect = satb_connect,
    .phases = phases,
    .needs_round = is_marking,
    .check = satb_check,
    .close = satb_stop,
};

static const lxr_option options[] = {
    {"concurrent", LXR_OPTION_BOOL, offsetof(struct satb, tracing.concurrent), "yes", NULL, NULL,
     "trace beside the mutators, and not within one pause", NULL},
    {0},
};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct satb),
    .kind = LXR_KIND_IDENTIFY,
    .name = "satb",
    .summary = "a snapshot trace of the mature objects, beside the mutators",
    .vtable = &vtable,
    .options = options,
    .provides = "liveness, tracing, snapshot-trace, mature-objects, weak-reads",
    .needs = "promotion, blocks, concurrent-plan",
};
