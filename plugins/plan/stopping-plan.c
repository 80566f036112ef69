/* The plan of a collector that does everything with the mutators stopped. Each pause traces the
 * whole heap and sweeps it; or, in a generational collector, promotes, and traces only when asked
 * to or when that left too little room. Only returning memory to the kernel is left to the
 * concurrent thread. */
#include "lib/promotion.h"
#include "lib/schedule.h"

enum {
    FLUSH,
    ROOTS,
    CHECK_BEFORE,
    SELECT,
    PROMOTE,
    TRACE,
    WEAK,
    RELEASE,
    PLAN,
    CHECK_AFTER,
    SWEEP,
    TRIM,
    PHASE_COUNT
};

static const struct plan_phase phases[PHASE_COUNT] = {
    [FLUSH] = {"flush", ACCOUNT_OTHER},
    [ROOTS] = {"roots", ACCOUNT_ROOTS},
    [CHECK_BEFORE] = {"check-before", ACCOUNT_ROOTS},
    [SELECT] = {"select", ACCOUNT_OTHER},
    [PROMOTE] = {"promote", ACCOUNT_SURVIVORS},
    [TRACE] = {"trace", ACCOUNT_SURVIVORS},
    [WEAK] = {"weak", ACCOUNT_SURVIVORS},
    [RELEASE] = {"release", ACCOUNT_OTHER},
    [PLAN] = {"plan", ACCOUNT_OTHER},
    [CHECK_AFTER] = {"check-after", ACCOUNT_ROOTS},
    [SWEEP] = {"sweep", ACCOUNT_OTHER},
    [TRIM] = {"trim", ACCOUNT_OTHER},
};

struct stopping_plan {
    struct schedule schedule;
    bool is_generational;
};

static void run_round(struct schedule *self, bool traces)
{
    self->round.traces = traces;
    for (unsigned phase = FLUSH; phase <= CHECK_AFTER; phase++) {
        if (phase == RELEASE)
            self->engine->note_survivors(self->engine);
        schedule_run(self, phase);
        if (phase == RELEASE)
            self->engine->end_young(self->engine);
    }
    self->round.full_sweep_requests += traces;
    self->engine->end_round(self->engine);
    schedule_run_lazy(self, SWEEP, FOREVER);
}

static void promote_young(struct schedule *self)
{
    if (CONTAINER_OF(self, struct stopping_plan, schedule)->is_generational)
        run_round(self, false);
}

static void trace_heap(struct schedule *self)
{
    heap_request_trace(self->heap, false);
    run_round(self, true);
    schedule_note_kind(self, KIND_TRACE);
}

/* Compaction starts with a sweep that lists the smallest holes too. */
static void collect_fully(void *state, enum effort effort)
{
    struct schedule *self = state;
    self->round.effort = effort;
    promote_young(self);
    self->round.full_sweep_requests += effort == EFFORT_COMPACT;
    schedule_run_lazy(self, SWEEP, FOREVER);
    trace_heap(self);
    schedule_run_lazy(self, TRIM, FOREVER);
    schedule_note_kind(self, KIND_FULL);
}

static void retry_allocations(struct schedule *self)
{
    if (schedule_retry_by_growing(self) || schedule_retry_if_room(self))
        return;
    if (self->kind < KIND_TRACE) {
        promote_young(self);
        trace_heap(self);
        if (schedule_retry_if_room(self))
            return;
    }
    self->round.effort = EFFORT_THOROUGH;
    schedule_retry_at_any_cost(self);
}

static const char *run_pause(void *state, const struct pause_info *pause)
{
    struct schedule *self = state;
    if (pause->full) {
        collect_fully(self, EFFORT_THOROUGH);
    } else {
        promote_young(self);
        if (!((struct stopping_plan *)state)->is_generational || LOAD(&self->heap->trace_requested))
            trace_heap(self);
    }
    if (schedule_must_retry(self, pause))
        retry_allocations(self);
    return schedule_end_pause(self);
}

static bool plan_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct schedule *self = state;
    *self = (struct schedule){
        .plan = {.phases = phases, .phase_count = PHASE_COUNT, .pause = run_pause},
        .first_lazy = SWEEP,
        .last_reclaiming = SWEEP,
        .collect_fully = collect_fully};
    schedule_attach(self, heap);
    return true;
}

static void plan_connect(void *state, struct heap *heap)
{
    struct stopping_plan *self = state;
    schedule_connect(&self->schedule, heap);
    self->is_generational = promotion_find(heap) != NULL;
}

static const struct component vtable = {
    .size = sizeof vtable, .attach = plan_attach, .connect = plan_connect};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct stopping_plan),
    .kind = LXR_KIND_PLAN,
    .name = "stopping-plan",
    .summary = "traces and sweeps within a pause",
    .vtable = &vtable,
    .provides = "plan, round, stopping-plan",
    .needs = "full-trace",
};
