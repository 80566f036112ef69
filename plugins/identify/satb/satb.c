/* The stages of a trace, and the plugin's description. */
#include "satb.h"

#include "kit/lookup.h"

static void enter_stage(struct satb *self, struct worker *worker, enum trace_stage stage)
{
    STORE(&self->heap->trace, stage);
    if (stage == TRACE_SWEEPING || stage == TRACE_CLEARING)
        push_strides(lane_of(worker, self->strides), self->heap);
}

/* After the increments, so what this pause promoted is unmarked, and will be scanned. Shading
 * waits for the next pause: until then, every decrement predates the snapshot. */
static void satb_start(void *state, struct worker *worker)
{
    struct satb *self = state;
    STORE(&self->heap->trace_requested, false);
    enter_stage(self, worker, TRACE_MARKING);
    satb_seed(self, worker);
    record_deed(self->heap, DID_START_TRACE);
    STORE(&self->heap->trace_spent_ns, 0);
    STORE(&self->heap->marked_bytes, 0);
}

static void satb_mark(void *state, struct worker *worker)
{
    struct satb *self = state;
    uint64_t start_ns = clock_ns();
    satb_drain(self, worker);
    ADD(&self->heap->trace_spent_ns, clock_ns() - start_ns);
}

static void satb_finish(void *state, struct worker *worker)
{
    struct satb *self = state;
    struct heap *heap = self->heap;
    heap->shading = !satb_try_to_end(self, worker);
    if (heap->shading) {
        worker->tally.marking_pauses++;
        return;
    }
    enter_stage(self, worker, TRACE_SWEEPING);
    record_deed(heap, heap->deed == DID_START_TRACE ? DID_TRACE : DID_END_TRACE);
}

static void satb_sweep(void *state, struct worker *worker)
{
    struct satb *self = state;
    struct heap *heap = self->heap;
    uint64_t start_ns = clock_ns();
    bool done = heap->core->drain(worker, self->strides, satb_sweep_step, self);
    ADD(&self->heap->trace_spent_ns, clock_ns() - start_ns);
    if (!done)
        return;
    STORE(&heap->stats.last_trace_ns, heap->trace_spent_ns);
    worker->tally.traces++;
    enter_stage(self, worker, TRACE_CLEARING);
}

static void satb_clear(void *state, struct worker *worker)
{
    struct satb *self = state;
    if (self->heap->core->drain(worker, self->strides, satb_clear_step, self))
        enter_stage(self, worker, TRACE_IDLE);
}

static bool satb_has_work(void *state, enum phase phase)
{
    const struct heap *heap = ((struct satb *)state)->heap;
    switch (phase) {
    case PHASE_START_TRACE:
        return heap->trace == TRACE_IDLE && LOAD(&heap->trace_requested);
    case PHASE_MARK:
        return !channel_is_empty(heap->shaded);
    case PHASE_FINISH_MARK:
        return heap->trace == TRACE_MARKING;
    case PHASE_SWEEP_UNMARKED:
        return heap->trace == TRACE_SWEEPING;
    default:
        return heap->trace == TRACE_CLEARING;
    }
}

static bool satb_needs_round(void *state)
{
    return ((struct satb *)state)->heap->trace == TRACE_MARKING;
}

static bool satb_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct satb *self = state;
    self->heap = heap;
    heap->marks.base = heap->core->table(heap, "marks", BIT_TABLE_SHIFT);
    heap->shaded = heap->core->channel(heap, "shaded", 0);
    self->strides = heap->core->channel(heap, "strides", 0);
    self->closure.ephemerons = heap->core->channel(heap, "traced-ephemerons", 0);
    self->closure.reached = heap->core->channel(heap, "reached", 0);
    if (!self->concurrent)
        heap->urgency[PHASE_MARK] = WITHIN_PAUSE;
    return true;
}

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = satb_attach,
    .phases = {[PHASE_START_TRACE] = satb_start,
               [PHASE_MARK] = satb_mark,
               [PHASE_FINISH_MARK] = satb_finish,
               [PHASE_SWEEP_UNMARKED] = satb_sweep,
               [PHASE_CLEAR_MARKS] = satb_clear},
    .has_work = satb_has_work,
    .needs_round = satb_needs_round,
};

static const lxr_option options[] = {
    {"concurrent", LXR_OPTION_BOOL, offsetof(struct satb, concurrent), "yes", NULL, NULL,
     "trace beside the mutators, and not within one pause", NULL},
    {0},
};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct satb),
    .kind = LXR_KIND_IDENTIFY,
    .name = "satb",
    .summary = "a snapshot trace that reclaims cycles and stuck counts",
    .vtable = &vtable,
    .options = options,
    .provides = "snapshot-trace",
    .needs = "counts",
};
