/* The plan of LXR: every pause deals with the young objects, and the trace and all reclamation of
 * mature objects go on beside the mutators. A trace starts in one pause, marks through any number
 * of epochs, and ends in the first pause that finds the marker caught up. */
#include "lib/allowance.h"
#include "lib/promotion.h"
#include "lib/schedule.h"

/* Lazy work that takes less than this is cheaper to do than to wake a thread for. */
#define MIN_HANDOFF_NS (20 * MICROSECOND_NS)

enum {
    /* A round, in order. */
    FLUSH,
    ROOTS,
    CHECK_BEFORE,
    SELECT,
    COUNT_ROOTS,
    INCREMENT,
    PROMOTE,
    WEAK,
    FINISH_MARK,
    EVACUATE,
    RELEASE,
    CHECK_AFTER,
    START_TRACE,
    PLAN,
    /* The lazy phases. One runs only when those before it have no work. In particular nothing dies
     * while the marker runs. */
    LAZY_INCREMENT,
    SWEEP,
    DECREMENT,
    MARK,
    SWEEP_UNMARKED,
    SORT_REMEMBERED,
    CLEAR_MARKS,
    TRIM,
    PHASE_COUNT
};

static const struct plan_phase phases[PHASE_COUNT] = {
    [FLUSH] = {"flush", ACCOUNT_OTHER},
    [ROOTS] = {"roots", ACCOUNT_ROOTS},
    [CHECK_BEFORE] = {"check-before", ACCOUNT_ROOTS},
    [SELECT] = {"select", ACCOUNT_OTHER},
    [COUNT_ROOTS] = {"count-roots", ACCOUNT_SURVIVORS},
    [INCREMENT] = {"increment", ACCOUNT_SURVIVORS},
    [PROMOTE] = {"promote", ACCOUNT_SURVIVORS},
    [WEAK] = {"weak", ACCOUNT_SURVIVORS},
    [FINISH_MARK] = {"finish-mark", ACCOUNT_OTHER},
    [EVACUATE] = {"evacuate", ACCOUNT_OTHER},
    [RELEASE] = {"release", ACCOUNT_OTHER},
    [CHECK_AFTER] = {"check-after", ACCOUNT_ROOTS},
    [START_TRACE] = {"start-trace", ACCOUNT_OTHER},
    [PLAN] = {"plan", ACCOUNT_OTHER},
    [LAZY_INCREMENT] = {"lazy-increment", ACCOUNT_OTHER},
    [SWEEP] = {"sweep", ACCOUNT_OTHER},
    [DECREMENT] = {"decrement", ACCOUNT_OTHER},
    [MARK] = {"mark", ACCOUNT_OTHER},
    [SWEEP_UNMARKED] = {"sweep-unmarked", ACCOUNT_OTHER},
    [SORT_REMEMBERED] = {"sort-remembered", ACCOUNT_OTHER},
    [CLEAR_MARKS] = {"clear-marks", ACCOUNT_OTHER},
    [TRIM] = {"trim", ACCOUNT_OTHER},
};

struct concurrent_plan {
    struct schedule schedule;
    const struct tracing *tracing;
    const struct promotion *promotion;
};

static void run_round(struct concurrent_plan *self)
{
    struct schedule *schedule = &self->schedule;
    const lxr_stats *stats = &schedule->heap->stats;
    uint64_t moved_bytes = stats->moved_mature_bytes;
    schedule->round.was_behind = self->promotion->is_behind;
    schedule->round.backlog = schedule_has_work(schedule, DECREMENT);
    schedule->round.marker_caught_up = !schedule_has_work(schedule, MARK);
    for (unsigned phase = FLUSH; phase <= PLAN; phase++) {
        enum trace_stage before = self->tracing->stage;
        bool is_lazy = self->promotion->is_behind;
        STORE(&schedule->plan.is_behind, is_lazy);
        if (is_lazy && phase == EVACUATE)
            continue;
        if (phase == RELEASE && !is_lazy)
            schedule->engine->note_survivors(schedule->engine);
        schedule_run(schedule, phase);
        if (phase == RELEASE)
            schedule->engine->end_young(schedule->engine);
        if (self->tracing->stage == before)
            continue;
        schedule_note_kind(schedule, phase == START_TRACE                 ? KIND_TRACE_START
                                     : schedule->kind == KIND_TRACE_START ? KIND_TRACE
                                                                          : KIND_TRACE_END);
    }
    if (stats->moved_mature_bytes != moved_bytes)
        schedule_note_kind(schedule, KIND_EVACUATE);
    schedule->engine->end_round(schedule->engine);
}

/* Does all lazy work, and the rounds that it takes to end what is under way. */
static void finish_all(struct concurrent_plan *self)
{
    struct schedule *schedule = &self->schedule;
    schedule->round.effort = MAX(schedule->round.effort, EFFORT_THOROUGH);
    for (;;) {
        schedule_run_lazy(schedule, CLEAR_MARKS, FOREVER);
        if (!schedule->engine->needs_round(schedule->engine))
            return;
        run_round(self);
    }
}

/* A trace that is under way keeps what was alive when it began, so a new one follows it. */
static void collect_fully(void *state, enum effort effort)
{
    struct concurrent_plan *self = state;
    struct schedule *schedule = &self->schedule;
    heap_request_trace(schedule->heap, false);
    finish_all(self);
    schedule->round.effort = effort;
    schedule->round.full_sweep_requests += effort == EFFORT_COMPACT;
    schedule_run_lazy(schedule, DECREMENT, FOREVER);
    heap_request_trace(schedule->heap, true);
    run_round(self);
    finish_all(self);
    ASSERT(self->tracing->stage == TRACE_IDLE, "a full collection ends its trace");
    schedule->round.effort = EFFORT_THOROUGH;
    schedule->round.full_sweep_requests++;
    schedule_run_lazy(schedule, TRIM, FOREVER);
    schedule_note_kind(schedule, KIND_FULL);
}

/* Before a round. A backlog is worth the mutators' time if it holds up the end of a trace or an
 * evacuation, or memory that they need; or if it would take their processors anyway. */
static void reduce_backlog(struct concurrent_plan *self, const struct pause_info *pause)
{
    struct schedule *schedule = &self->schedule;
    struct engine *engine = schedule->engine;
    uint64_t catch_up_ns = allowed_catch_up_ns(schedule->heap);
    tally_backlog(schedule->heap, schedule_has_lazy_work(schedule, DECREMENT));
    if (!schedule_has_lazy_work(schedule, MARK))
        return;
    if (self->promotion->urgency >= BEFORE_NEXT_PAUSE)
        schedule_run_lazy(schedule, DECREMENT, FOREVER);
    if (engine->needs_round(engine) || pause->allocations || pause->crowded ||
        catch_up_ns == FOREVER)
        schedule_run_lazy(schedule, DECREMENT, deadline_after(catch_up_ns));
    schedule_run_lazy(schedule, MARK, deadline_after(MIN(MIN_HANDOFF_NS, catch_up_ns)));
}

static void collect_briefly(struct concurrent_plan *self, const struct pause_info *pause)
{
    reduce_backlog(self, pause);
    run_round(self);
    if ((!self->tracing->concurrent || pause->finish) && self->tracing->stage != TRACE_IDLE)
        finish_all(self);
    if (self->promotion->urgency == WITHIN_PAUSE)
        schedule_run_lazy(&self->schedule, DECREMENT, FOREVER);
}

/* Decrements go in slices, with a sweep after each, and stop as soon as there is room. */
static bool retry_by_decrementing(struct schedule *schedule)
{
    uint64_t slice_ns =
        MAX(MIN(allowed_catch_up_ns(schedule->heap), MILLISECOND_NS), 50 * MICROSECOND_NS);
    schedule_run_lazy(schedule, SWEEP, FOREVER);
    while (!schedule_has_room(schedule) && schedule_has_lazy_work(schedule, DECREMENT)) {
        schedule_run_lazy(schedule, DECREMENT, deadline_after(slice_ns));
        schedule_run_lazy(schedule, SWEEP, FOREVER);
    }
    if (schedule_retry_if_room(schedule))
        return true;
    schedule_run_lazy(schedule, DECREMENT, FOREVER);
    return schedule_retry_if_room(schedule);
}

/* For a heap that cannot grow. The allocating threads wait for the trace either way, but the others
 * need not. Returns whether the allocations are left to a later pause. */
static bool retry_after_trace(struct concurrent_plan *self, const struct pause_info *pause)
{
    struct engine *engine = self->schedule.engine;
    const lxr_stats *stats = &self->schedule.heap->stats;
    if (!self->tracing->concurrent || pause->full ||
        LOAD(&stats->heap_bytes) < LOAD(&stats->heap_max_bytes) ||
        !engine->leaves_allocations(engine))
        return false;
    if (!is_tracing(self->tracing))
        engine->request_trace(engine, "heap-full");
    return true;
}

static void retry_allocations(struct concurrent_plan *self, const struct pause_info *pause)
{
    struct schedule *schedule = &self->schedule;
    struct engine *engine = schedule->engine;
    if (schedule_retry_by_growing(schedule) ||
        (schedule->plan.is_behind && engine->leaves_allocations(engine)) ||
        retry_by_decrementing(schedule) || retry_after_trace(self, pause))
        return;
    finish_all(self);
    if (!schedule_retry_if_room(schedule))
        schedule_retry_at_any_cost(schedule);
}

static const char *run_pause(void *state, const struct pause_info *pause)
{
    struct concurrent_plan *self = state;
    struct schedule *schedule = &self->schedule;
    if (pause->full)
        collect_fully(self, EFFORT_THOROUGH);
    else
        collect_briefly(self, pause);
    if (schedule_must_retry(schedule, pause))
        retry_allocations(self, pause);
    const char *kind = schedule_end_pause(schedule);
    schedule_run_lazy(schedule, DECREMENT,
                      deadline_after(MIN(MIN_HANDOFF_NS, allowed_catch_up_ns(schedule->heap))));
    return kind;
}

static uint64_t trace_state(void *state)
{
    const struct concurrent_plan *self = state;
    enum trace_stage stage = LOAD(&self->tracing->stage);
    if (stage == TRACE_MARKING || stage == TRACE_SWEEPING)
        return stage == TRACE_MARKING ? LXR_TRACE_MARKING : LXR_TRACE_SWEEPING;
    return LOAD(&self->schedule.heap->trace_requested) ? LXR_TRACE_REQUESTED : LXR_TRACE_IDLE;
}

static bool plan_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct schedule *schedule = state;
    *schedule = (struct schedule){
        .plan = {.phases = phases, .phase_count = PHASE_COUNT, .pause = run_pause},
        .first_lazy = LAZY_INCREMENT,
        .sweep = SWEEP,
        .last_reclaiming = DECREMENT,
        .collect_fully = collect_fully};
    schedule_attach(schedule, heap);
    schedule->plan.trace_state = trace_state;
    return true;
}

static void plan_connect(void *state, struct heap *heap)
{
    struct concurrent_plan *self = state;
    schedule_connect(&self->schedule, heap);
    self->tracing = tracing_find(heap);
    self->promotion = promotion_find(heap);
}

static const struct component vtable = {
    .size = sizeof vtable, .attach = plan_attach, .connect = plan_connect};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct concurrent_plan),
    .kind = LXR_KIND_PLAN,
    .name = "concurrent-plan",
    .summary = "promotes in brief pauses, and traces and reclaims beside the mutators",
    .vtable = &vtable,
    .provides = "plan, round, concurrent-plan",
    .needs = "snapshot-trace, promotion",
};
