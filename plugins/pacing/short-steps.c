/* Keeps the collector in step with the mutators. A trace has to end before any gauge reaches its
 * limit, so it should have done as large a share of its work as the gauges have used of their room.
 * Where the concurrent thread falls behind that, pauses of up to `collector.pace` make up the rest.
 * Past a limit, every poll brings such a pause, so that memory overshoots by little. */
#include "collect/policies.h"
#include "heap/budget.h"
#include "lib/allowance.h"
#include "lib/tracing.h"

/* The share of the free memory that mature objects may fill during a trace. The rest is for the
 * young objects of its last epochs. */
#define RUNWAY_SHARE 0.8

/* Decrements come before marking and add to its queue, so they can starve it. A trace has to end
 * before the queues grow by this many times budget_buffer_bytes. An epoch's log may add one more,
 * and at four a single pause empties them all. */
#define QUEUE_BUFFERS 2

#define FIRST_NS_PER_BYTE 1.0 /* a trace's cost, until one has been timed */

/* A mutator waits through one more pause for each such share of its limit that a gauge is past it.
 * More than a few would hold up a single call for too long. */
#define EXCESS_SHARE 128
#define MAX_EXTRA_STEPS 3

/* Written by the holder of the collector lock, and read by polls. */
struct short_steps {
    struct pacing pacing;
    const struct heap *heap;
    const struct tracing *tracing; /* may be NULL */
    const struct sizing *sizing;   /* may be NULL */
    const struct packet_pool *packets;

    uint64_t trace; /* the latest to begin, numbered from 1 */
    uint64_t expected_ns;
    uint64_t runway_bytes; /* how much the mature objects can grow before the heap is full */
    uint64_t queued_bytes; /* at the latest update */
    uint64_t start_bytes[GAUGE_COUNT];
    uint64_t limit_bytes[GAUGE_COUNT]; /* 0 for none */
};

static bool has_goal(const struct short_steps *self)
{
    return LOAD(&self->limit_bytes[GAUGE_OCCUPIED]);
}

static uint64_t level_of(const struct short_steps *self, enum gauge gauge)
{
    if (gauge == GAUGE_OCCUPIED)
        return self->sizing ? LOAD(&self->sizing->occupied_bytes) : 0;
    if (gauge == GAUGE_QUEUED)
        return LOAD(&self->queued_bytes);
    return LOAD(gauge == GAUGE_MATURE ? &self->heap->stats.mature_bytes
                                      : &self->heap->stats.external_bytes);
}

static void begin(struct short_steps *self)
{
    const lxr_stats *stats = &self->heap->stats;
    double guessed_ns = (double)stats->mature_bytes * FIRST_NS_PER_BYTE;
    self->trace = traces_begun(self->tracing, self->heap);
    self->runway_bytes = 0;
    STORE(&self->expected_ns, stats->traces ? stats->last_trace_ns : (uint64_t)guessed_ns);
    for (enum gauge gauge = 0; gauge < GAUGE_COUNT; gauge++)
        STORE(&self->start_bytes[gauge], level_of(self, gauge));
}

/* Holes count only once they are swept, so each pause may find more room than the last knew of. But
 * room also turns into waste as the holes get smaller. */
static uint64_t full_at_bytes(struct short_steps *self, bool can_grow)
{
    const lxr_stats *stats = &self->heap->stats;
    uint64_t start_bytes = self->start_bytes[GAUGE_MATURE];
    uint64_t occupied_bytes =
        saturating_subtract(LOAD(&stats->used_bytes), LOAD(&self->heap->budget.young_bytes));
    uint64_t room_bytes =
        saturating_subtract(stats->mature_bytes, start_bytes) + LOAD(&stats->reusable_bytes) +
        saturating_subtract(can_grow ? stats->heap_max_bytes : LOAD(&stats->heap_bytes),
                            occupied_bytes);
    self->runway_bytes = MAX(self->runway_bytes, (uint64_t)((double)room_bytes * RUNWAY_SHARE));
    uint64_t fitting_bytes =
        saturating_subtract(stats->heap_max_bytes, start_bytes + LOAD(&stats->settled_waste_bytes) +
                                                       budget_min_nursery_bytes(self->heap));
    return start_bytes +
           MAX(MIN(self->runway_bytes, (uint64_t)((double)fitting_bytes * RUNWAY_SHARE)), 1);
}

/* With `collector.pace = 0` a full heap sets no limit: it finishes its trace by itself. */
static void update(void *state)
{
    struct short_steps *self = state;
    if (!self->tracing)
        return;
    STORE(&self->queued_bytes, LOAD(&self->packets->busy_bytes));
    if (self->trace != traces_begun(self->tracing, self->heap))
        begin(self);
    for (enum gauge gauge = 0; gauge < GAUGE_COUNT; gauge++) {
        uint64_t limit_bytes = self->sizing ? self->sizing->limit_bytes[gauge] : 0;
        if (gauge == GAUGE_MATURE && is_tracing(self->tracing) && allowed_pace_ns(self->heap)) {
            uint64_t full_bytes = full_at_bytes(self, limit_bytes != 0);
            limit_bytes = limit_bytes ? MIN(limit_bytes, full_bytes) : full_bytes;
        }
        if (gauge == GAUGE_QUEUED && self->tracing->stage == TRACE_MARKING &&
            allowed_pace_ns(self->heap))
            limit_bytes =
                self->start_bytes[gauge] + QUEUE_BUFFERS * budget_buffer_bytes(self->heap);
        STORE(&self->limit_bytes[gauge], limit_bytes);
    }
}

/* The share of its room that a gauge has used, or would with `more_bytes`; at most 1. */
static double used_share(const struct short_steps *self, enum gauge gauge, uint64_t more_bytes)
{
    uint64_t start_bytes = LOAD(&self->start_bytes[gauge]);
    uint64_t limit_bytes = LOAD(&self->limit_bytes[gauge]);
    uint64_t bytes = level_of(self, gauge) + more_bytes;
    if (limit_bytes && bytes >= limit_bytes)
        return 1;
    return limit_bytes && bytes > start_bytes
               ? (double)(bytes - start_bytes) / (double)(limit_bytes - start_bytes)
               : 0;
}

/* How far the trace is behind once `more_bytes` are promoted; FOREVER past a limit. */
static uint64_t overdue_ns(const struct short_steps *self, uint64_t more_bytes)
{
    double share = 0;
    for (enum gauge gauge = 0; gauge < GAUGE_COUNT; gauge++) {
        double used = used_share(self, gauge, gauge == GAUGE_MATURE ? more_bytes : 0);
        share = MAX(share, used);
    }
    if (share >= 1)
        return FOREVER;
    if (!self->tracing || !is_tracing(self->tracing))
        return 0;
    uint64_t due_ns = (uint64_t)((double)LOAD(&self->expected_ns) * share);
    return saturating_subtract(due_ns, LOAD(&self->tracing->spent_ns));
}

static bool is_overrun(void *state)
{
    return overdue_ns(state, 0) == FOREVER;
}

static size_t extra_steps(void *state)
{
    const struct short_steps *self = state;
    size_t steps = 0;
    for (enum gauge gauge = 0; gauge < GAUGE_EXTERNAL && has_goal(self); gauge++) {
        uint64_t limit_bytes = LOAD(&self->limit_bytes[gauge]);
        uint64_t excess_bytes = saturating_subtract(level_of(self, gauge), limit_bytes);
        steps = MAX(steps, excess_bytes / MAX(limit_bytes / EXCESS_SHARE, 2 * PACE_STEP_BYTES));
    }
    return MIN(steps, MAX_EXTRA_STEPS);
}

/* Assumes the last epoch's survival rate, and a busy concurrent thread. Unless a limit is passed,
 * the program runs for at least as long as it takes to stop it and scan its roots. */
static lxr_decision poll(void *state, const lxr_stats *now, const char **cause)
{
    struct short_steps *self = state;
    uint64_t pace_ns = allowed_pace_ns(self->heap);
    uint64_t ran_ns = saturating_subtract(now->now_ns, now->epoch_start_ns);
    *cause = "pace";
    if (has_goal(self) ? is_overrun(self) : used_share(self, GAUGE_EXTERNAL, 0) >= 1)
        return LXR_PAUSE;
    if (!pace_ns || !self->tracing || !is_tracing(self->tracing) ||
        ran_ns < now->last_safepoint_ns + now->last_roots_ns)
        return LXR_CONTINUE;
    double survival = (double)now->last_survived_bytes / (double)(now->last_allocated_bytes + 1);
    uint64_t surviving_bytes = (uint64_t)(survival * (double)now->epoch_allocated_bytes);
    return overdue_ns(self, surviving_bytes) > ran_ns + pace_ns / 2 ? LXR_PAUSE : LXR_CONTINUE;
}

/* Even a pause that has used up `collector.pace` does enough work to repay its fixed costs. */
static uint64_t deadline_ns(void *state, const struct pause_info *pause)
{
    const struct short_steps *self = state;
    const struct sizing *sizing = self->sizing;
    uint64_t pace_ns = allowed_pace_ns(self->heap);
    bool is_held =
        pause->paced_bytes && sizing && sizing->is_too_large(sizing->state, pause->paced_bytes);
    uint64_t work_ns = is_held ? FOREVER : overdue_ns(self, 0);
    if (!work_ns || !pace_ns)
        return work_ns == FOREVER ? FOREVER : 0;
    uint64_t now_ns = clock_ns();
    uint64_t least_ns = MAX(pace_ns / 8, self->heap->stats.last_roots_ns);
    if (work_ns == FOREVER && has_goal(self))
        least_ns = MAX(least_ns, MIN(pause->stopped_ns - pause->requested_ns, pace_ns));
    return now_ns +
           MIN(work_ns, MAX(saturating_subtract(pause->requested_ns + pace_ns, now_ns), least_ns));
}

static bool steps_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct short_steps *self = state;
    self->heap = heap;
    self->pacing = (struct pacing){self, update, deadline_ns, poll, is_overrun, extra_steps};
    pacing_provide(heap, &self->pacing);
    return true;
}

static void steps_connect(void *state, struct heap *heap)
{
    struct short_steps *self = state;
    self->tracing = tracing_find(heap);
    self->sizing = sizing_find(heap);
    self->packets = engine_find(heap)->packets;
}

static const struct component vtable = {
    .size = sizeof vtable, .attach = steps_attach, .connect = steps_connect};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct short_steps),
    .kind = LXR_KIND_PACING,
    .name = "short-steps",
    .summary = "helps a late trace in pauses of up to collector.pace",
    .vtable = &vtable,
    .provides = "pacing",
};
