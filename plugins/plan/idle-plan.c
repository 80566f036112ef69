/* The plan of a heap that reclaims nothing. All objects stay young, and a full heap only grows. */
#include "lib/schedule.h"

enum { FLUSH, ROOTS, CHECK_BEFORE, CHECK_AFTER, TRIM, PHASE_COUNT };

static const struct plan_phase phases[PHASE_COUNT] = {
    [FLUSH] = {"flush", ACCOUNT_OTHER},
    [ROOTS] = {"roots", ACCOUNT_ROOTS},
    [CHECK_BEFORE] = {"check-before", ACCOUNT_OTHER},
    [CHECK_AFTER] = {"check-after", ACCOUNT_OTHER},
    [TRIM] = {"trim", ACCOUNT_OTHER},
};

static void collect_nothing(void *state, enum effort effort)
{
    (void)state;
    (void)effort;
}

static const char *run_pause(void *state, const struct pause_info *pause)
{
    struct schedule *self = state;
    for (unsigned phase = FLUSH; phase <= CHECK_AFTER; phase++)
        schedule_run(self, phase);
    self->engine->end_round(self->engine);
    self->engine->catch_up(self->engine);
    if (pause->allocations)
        schedule_retry_at_any_cost(self);
    schedule_note_kind(self, pause->full ? KIND_FULL : KIND_COUNT);
    return schedule_end_pause(self);
}

static uint64_t trace_state(void *state)
{
    (void)state;
    return LXR_TRACE_IDLE;
}

static bool plan_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct schedule *self = state;
    *self = (struct schedule){
        .plan = {.phases = phases, .phase_count = PHASE_COUNT, .pause = run_pause},
        .first_lazy = TRIM,
        .collect_fully = collect_nothing};
    schedule_attach(self, heap);
    self->plan.trace_state = trace_state;
    return true;
}

static const struct component vtable = {
    .size = sizeof vtable, .attach = plan_attach, .connect = schedule_connect};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct schedule), .kind = LXR_KIND_PLAN, .name = "idle-plan",
    .summary = "reclaims nothing",    .vtable = &vtable,     .provides = "plan, round, idle-plan",
};
