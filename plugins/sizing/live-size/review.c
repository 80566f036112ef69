/* Finds what is dead within a bounded time where the heap's size gives no reason to look: in a
 * program that has gone quiet, and behind finalizers and external memory. Each pause decides; the
 * core's timer only supplies a pause when the program does not. */
#include "live-size.h"

/* Two periods and a trace give back the memory of a spike within ten seconds. */
#define PERIOD_NS (3 * SECOND_NS)

/* While the program runs, reviews take at most this share of one processor. Traces and pauses for
 * the sake of finalizers have their own shares, as a program may run out of what they release. */
#define REVIEW_SHARE 10
#define FINALIZER_TRACE_SHARE 4
#define FINALIZER_PAUSE_SHARE 16

/* This many new finalizers trigger a pause, and twice as many on mature objects a trace. */
#define MIN_FINALIZERS ((uint64_t)16)

/* A trace for less external memory than this would cost more than it frees. */
#define MIN_EXTERNAL_BYTES (16 * MIB)

/* How long unfinished work waits for a running program's next pause, and between the timer's. */
#define PATIENT_STEP_NS (100 * MILLISECOND_NS)
#define STEP_NS (5 * MILLISECOND_NS)

void review_start(struct live_size *self)
{
    self->sizing.period_ns = PERIOD_NS;
    self->sizing.review_ns = self->tracing ? clock_ns() + PERIOD_NS : 0;
}

static uint64_t finalizer_allowance(const struct review *review)
{
    return MAX(LOAD(&review->least_finalizers) / 4, MIN_FINALIZERS);
}

static uint64_t mature_finalizers(const struct finalizers *finalizers)
{
    return saturating_subtract(LOAD(&finalizers->seen_end), LOAD(&finalizers->queued_end));
}

static uint64_t external_allowance_bytes(const struct heap *heap)
{
    return MAX(LOAD(&heap->stats.heap_bytes), MIN_EXTERNAL_BYTES);
}

static uint64_t lower_to(uint64_t *least_bytes, uint64_t bytes)
{
    bytes = MIN(LOAD(least_bytes), bytes);
    STORE(least_bytes, bytes);
    return bytes;
}

/* The live external memory, plus `halves` / 2 times the growth that triggers a trace. What a trace
 * finds dead is released during its sweep or later, so growth counts from the lowest point since it
 * began. */
static uint64_t external_level(struct live_size *self, uint64_t halves)
{
    uint64_t bytes = LOAD(&self->heap->stats.external_bytes);
    uint64_t live_bytes = lower_to(&self->review.live_external_bytes, bytes);
    uint64_t half_bytes = MAX(external_allowance_bytes(self->heap), live_bytes) / 2;
    lower_to(&self->review.begun_external_bytes, bytes);
    return saturating_add(live_bytes, MIN(half_bytes, UINT64_MAX / halves) * halves);
}

lxr_decision review_poll(void *state, const lxr_stats *now, const char **cause)
{
    struct live_size *self = state;
    if (!self->tracing)
        return LXR_CONTINUE;
    *cause = "external";
    if (now->external_bytes > external_level(self, 2) && now->trace_state == LXR_TRACE_IDLE)
        return LXR_PAUSE | LXR_TRACE;
    uint64_t least_bytes = lower_to(&self->review.paused_external_bytes, now->external_bytes);
    if (now->external_bytes - least_bytes > external_allowance_bytes(self->heap))
        return LXR_PAUSE;
    *cause = "finalizers";
    uint64_t young = saturating_subtract(LOAD(&self->roots->finalizers.count),
                                         LOAD(&self->roots->finalizers.seen_end));
    uint64_t fixed_ns = saturating_subtract(now->last_pause_ns, now->last_survivors_ns);
    bool is_due = sizes_the_heap(self) && young >= finalizer_allowance(&self->review) &&
                  now->now_ns - now->epoch_start_ns >= FINALIZER_PAUSE_SHARE * fixed_ns;
    return is_due ? LXR_PAUSE : LXR_CONTINUE;
}

/* A mature object dies only by losing a reference, or by being promoted from one that is dead. Only
 * counting sees a root change, so without it any mutator that ran may have made garbage. */
static uint64_t change_count(const lxr_stats *stats)
{
    return stats->decrements + stats->promoted_bytes;
}

void review_update(struct live_size *self)
{
    const lxr_stats *stats = &self->heap->stats;
    struct review *review = &self->review;
    if (review->trace != traces_begun(self->tracing, self->heap)) {
        review->trace = traces_begun(self->tracing, self->heap);
        review->begun_ns = clock_ns();
        review->change_count = change_count(stats);
        review->changed = false;
        STORE(&review->begun_external_bytes, LOAD(&stats->external_bytes));
        STORE(&review->least_finalizers, mature_finalizers(&self->roots->finalizers));
    }
    if (review->traces != stats->traces) {
        review->traces = stats->traces;
        STORE(&review->live_external_bytes, LOAD(&review->begun_external_bytes));
    }
    self->sizing.limit_bytes[GAUGE_EXTERNAL] = external_level(self, 3);
}

static bool has_waited(const struct live_size *self, uint64_t now_ns, uint64_t share)
{
    return now_ns - self->review.begun_ns >= share * self->heap->stats.last_trace_ns;
}

/* Returns the reason for a trace, or NULL. */
static const char *reason_to_trace(struct live_size *self, const struct pause_info *pause,
                                   uint64_t now_ns)
{
    const struct review *review = &self->review;
    if (is_tracing(self->tracing))
        return NULL;
    if (self->caught_up && pause->paced_bytes && goal_is_too_large(self, pause->paced_bytes))
        return "size";
    if (mature_finalizers(&self->roots->finalizers) >=
            review->least_finalizers + 2 * finalizer_allowance(review) &&
        has_waited(self, now_ns, FINALIZER_TRACE_SHARE))
        return "finalizers";
    bool is_affordable = self->sizing.is_asleep || has_waited(self, now_ns, REVIEW_SHARE);
    return now_ns >= self->sizing.review_ns && review->changed && is_affordable ? "periodic" : NULL;
}

void review_end_pause(void *state, const struct pause_info *pause)
{
    struct live_size *self = state;
    struct sizing *sizing = &self->sizing;
    struct review *review = &self->review;
    const lxr_stats *stats = &self->heap->stats;
    STORE(&review->paused_external_bytes, LOAD(&stats->external_bytes));
    if (!sizes_the_heap(self)) {
        /* A trigger that sizes the heap may be removed at any time, and a review is then due. */
        sizing->is_asleep = false;
        STORE(&sizing->step_ns, 0);
        STORE(&sizing->review_is_pending, true);
        return;
    }
    uint64_t now_ns = clock_ns();
    if (review->begun_ns >= pause->requested_ns) /* all its decrements predate the snapshot */
        review->change_count = change_count(stats);
    else
        review->changed |= change_count(stats) != review->change_count || !self->caught_up ||
                           (!pause->quiet && !self->counts);
    STORE(&review->least_finalizers,
          MIN(review->least_finalizers, mature_finalizers(&self->roots->finalizers)));
    sizing->is_asleep =
        pause->quiet && (sizing->is_asleep || stats->last_mutator_ns >= PERIOD_NS / 2);
    const char *reason = reason_to_trace(self, pause, now_ns);
    if (reason)
        self->engine->request_trace(self->engine, reason);
    if (now_ns >= sizing->review_ns)
        STORE(&sizing->review_ns, now_ns + PERIOD_NS);

    bool unfinished = is_tracing(self->tracing) || LOAD(&self->heap->trace_requested) ||
                      self->engine->needs_round(self->engine) || (pause->quiet && !self->caught_up);
    STORE(&sizing->step_ns, unfinished ? now_ns + (pause->quiet ? STEP_NS : PATIENT_STEP_NS) : 0);
    STORE(&sizing->review_is_pending,
          review->changed || !sizing->is_asleep || goal_will_fall(self));
}
