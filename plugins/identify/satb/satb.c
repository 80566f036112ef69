/* The stages of a trace, and the plugin's description. */
#include "satb.h"

static void enter_stage(struct satb *self, struct worker *worker, enum trace_stage stage)
{
    ASSERT(stage == (self->tracing.stage + 1) % (TRACE_CLEARING + 1),
           "a trace's stages come in order");
    STORE(&self->tracing.stage, stage);
    STORE(&self->weak_reads.wanted, stage == TRACE_MARKING);
    if (stage == TRACE_SWEEPING || stage == TRACE_CLEARING)
        push_strides(&self->liveness, lane_of(worker, self->strides));
}

/* This follows promotion, so what this pause promoted is unmarked, and will be scanned. Shading
 * waits for the next pause: until then, every lost reference predates the snapshot. */
static void satb_start(void *state, struct worker *worker)
{
    struct satb *self = state;
    heap_request_trace(self->heap, false);
    enter_stage(self, worker, TRACE_MARKING);
    satb_seed(self, worker);
    STORE(&self->tracing.spent_ns, 0);
    STORE(&self->tracing.marked_bytes, 0);
}

static void satb_mark(void *state, struct worker *worker)
{
    struct satb *self = state;
    uint64_t start_ns = clock_ns();
    satb_drain(self, worker, FOREVER);
    ADD(&self->tracing.spent_ns, clock_ns() - start_ns);
}

/* What a weak read returns may not be in the snapshot, so the marker has to visit it. The unlog
 * bit of a header guards no field, so claiming it queues each object once in an epoch. */
static bool claim_weak_read(void *state, uintptr_t object)
{
    const struct satb *self = state;
    size_t index = word_index(object);
    return header_bits(object) & HEADER_MATURE && !bit_test(self->tracing.marks, index) &&
           bit_test(self->barrier->unlogged, index) &&
           claim_unlogged(self->sole_mutator, bits_word(self->barrier->unlogged, index),
                          1ULL << (index & 63));
}

static void satb_finish(void *state, struct worker *worker)
{
    struct satb *self = state;
    FOR_EACH_ITEM (object, self->weak_reads.channel)
        bit_write(self->barrier->unlogged, word_index(*object), true, true);
    channel_move(self->tracing.shaded, self->weak_reads.channel);
    self->tracing.shading = !satb_try_to_end(self, worker);
    if (self->tracing.shading)
        worker->tally.marking_pauses++;
    else
        enter_stage(self, worker, TRACE_SWEEPING);
}

static void satb_sweep(void *state, struct worker *worker)
{
    struct satb *self = state;
    uint64_t start_ns = clock_ns();
    bool done = drain(worker, self->strides, satb_sweep_step, self);
    ADD(&self->tracing.spent_ns, clock_ns() - start_ns);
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
    return self->tracing.stage == TRACE_IDLE && LOAD(&self->heap->trace_requested);
}

static bool has_shaded(void *state)
{
    return !channel_is_empty(((struct satb *)state)->tracing.shaded);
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
    self->weak_reads =
        (struct weak_reads){self, false, core->channel(heap, "weak-reads", 0), claim_weak_read};
    self->strides = core->channel(heap, "strides", 0);
    self->closure.ephemerons = core->channel(heap, "traced-ephemerons", 0);
    self->closure.reached = core->channel(heap, "reached", 0);
    tracing_provide(heap, &self->tracing);
    weak_reads_provide(heap, &self->weak_reads);
    liveness_attach(&self->liveness, heap, &self->tracing);
    return true;
}

static void satb_connect(void *state, struct heap *heap)
{
    struct satb *self = state;
    liveness_connect(&self->liveness, heap, promotion_find(heap)->starts);
    self->blocks = blocks_find(heap);
    self->barrier = barrier_find(heap);
    self->sole_mutator = sole_mutator_find(heap);
    self->remembering = remembering_find(heap);
    self->round = round_find(heap);
    self->roots = root_set_find(heap);
}

static void satb_check(void *state)
{
    struct satb *self = state;
    ASSERT(is_marking(self) || (!self->tracing.shading && !has_shaded(self) &&
                                channel_is_empty(self->closure.ephemerons)),
           "the marker has work only while a trace is marking");
    ASSERT(is_sweeping(self) || is_clearing(self) || channel_is_empty(self->strides),
           "strides are queued only for sweeping and clearing");
    ASSERT(channel_is_empty(self->weak_reads.channel),
           "a pause hands all weak reads to the marker");
}

static const struct phase phases[] = {
    {"start-trace", satb_start, may_start},   {"mark", satb_mark, has_shaded},
    {"finish-mark", satb_finish, is_marking}, {"sweep-unmarked", satb_sweep, is_sweeping},
    {"clear-marks", satb_clear, is_clearing}, {0},
};

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = satb_attach,
    .connect = satb_connect,
    .phases = phases,
    .needs_round = is_marking,
    .check = satb_check,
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
