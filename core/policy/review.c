#include "collect/collect.h"

/* Two periods and a trace give back the memory of a spike within ten seconds. */
#define PERIOD_NS (3 * SECOND_NS)

/* While the program runs, reviews take at most this share of one processor; and traces for the sake
 * of finalizers a larger one, as a program may run out of what they release. */
#define REVIEW_SHARE 10
#define FINALIZER_SHARE 4
#define FINALIZER_PAUSE_SHARE 16

/* So many new finalizers bring a pause, and twice as many on mature objects a trace. */
#define MIN_FINALIZERS ((uint64_t)16)

/* How long unfinished work waits for the program's own next pause, and between the timer's. */
#define PATIENT_STEP_NS (100 * MILLISECOND_NS)
#define STEP_NS (5 * MILLISECOND_NS)

void review_start(lxr_heap *heap)
{
    heap->review.due_ns = heap->created_ns + PERIOD_NS;
}

static uint64_t finalizer_allowance(const struct review *review)
{
    return MAX(LOAD(&review->least_finalizers) / 4, MIN_FINALIZERS);
}

bool review_note_finalizer(lxr_heap *heap)
{
    uint64_t count = ADD(&heap->review.new_finalizers, 1);
    return count == 1 || count % finalizer_allowance(&heap->review) == 0;
}

bool review_wants_pause(const lxr_heap *heap, const lxr_stats *now)
{
    uint64_t fixed_ns = saturating_subtract(now->last_pause_ns, now->last_survivors_ns);
    return sizing_is_automatic(heap) &&
           LOAD(&heap->review.new_finalizers) >= finalizer_allowance(&heap->review) &&
           now->now_ns - now->epoch_start_ns >= FINALIZER_PAUSE_SHARE * fixed_ns;
}

/* A mature object dies only by losing a reference, or by being promoted from one that is dead. */
static void note_changes(lxr_heap *heap, uint64_t now_ns)
{
    const struct heap *shared = &heap->shared;
    struct review *review = &heap->review;
    uint64_t change_count = shared->stats.decrements + shared->stats.promoted_bytes;
    uint64_t finalizers = shared->finalizers.seen_end - shared->finalizers.queued_end;
    STORE(&review->new_finalizers, 0);
    STORE(&review->seen_finalizers, finalizers);
    STORE(&review->least_finalizers, MIN(review->least_finalizers, finalizers));
    if (review->trace == pacing_traces_begun(heap)) {
        review->changed |=
            change_count != review->change_count || has_lazy_work(heap, PHASE_DECREMENT);
        return;
    }
    review->trace = pacing_traces_begun(heap);
    review->begun_ns = now_ns;
    review->change_count = change_count;
    review->changed = false;
    STORE(&review->least_finalizers, finalizers);
}

static bool has_waited(const lxr_heap *heap, uint64_t now_ns, uint64_t share)
{
    return now_ns - heap->review.begun_ns >= share * heap->shared.stats.last_trace_ns;
}

void review_end_pause(lxr_heap *heap)
{
    const struct heap *shared = &heap->shared;
    struct review *review = &heap->review;
    uint64_t now_ns = clock_ns();
    bool quiet = !LOAD(&heap->world.has_run);
    note_changes(heap, now_ns);
    if (!is_tracing(shared) && has_waited(heap, now_ns, FINALIZER_SHARE) &&
        sizing_is_automatic(heap) &&
        review->seen_finalizers >= review->least_finalizers + 2 * finalizer_allowance(review))
        policy_request_trace(heap, "finalizers");
    if (!sizing_is_automatic(heap))
        return;
    bool asleep =
        quiet && (heap->resident.asleep || shared->stats.last_mutator_ns >= PERIOD_NS / 2);
    if (now_ns >= LOAD(&review->due_ns)) {
        STORE(&review->due_ns, now_ns + PERIOD_NS);
        if (review->changed && !is_tracing(shared) &&
            (asleep || has_waited(heap, now_ns, REVIEW_SHARE)))
            policy_request_trace(heap, "periodic");
    }
    STORE(&heap->resident.asleep, asleep);
    heap->collector.trim_due |= asleep;
    bool unfinished = is_tracing(shared) || LOAD(&shared->trace_requested) || needs_round(heap) ||
                      (quiet && has_lazy_work(heap, PHASE_DECREMENT));
    STORE(&review->step_ns, unfinished ? now_ns + (quiet ? STEP_NS : PATIENT_STEP_NS) : 0);
    STORE(&review->pending, review->changed || !asleep || sizing_will_shrink(heap));
    STORE(&review->refused, false);
}

/* A tiny heap has nothing to give back. */
static bool is_worth_reviewing(const lxr_heap *heap)
{
    const struct review *review = &heap->review;
    const lxr_stats *stats = &heap->shared.stats;
    return sizing_is_automatic(heap) &&
           (LOAD(&stats->committed_bytes) >= MIB || LOAD(&stats->external_bytes) ||
            LOAD(&review->new_finalizers) || LOAD(&review->seen_finalizers) ||
            LOAD(&review->step_ns));
}

/* A mutator sets `has_run` and then reads `dormant`, and this does the reverse, all in sequential
 * order. So either this sees that it has run, or it sees that it has to set the timer. */
uint64_t review_due_ns(lxr_heap *heap)
{
    struct review *review = &heap->review;
    if (!is_worth_reviewing(heap))
        return FOREVER;
    if (!LOAD(&heap->world.has_run) &&
        (LOAD(&review->refused) || !(LOAD(&review->pending) || LOAD(&review->step_ns)))) {
        __atomic_store_n(&review->dormant, true, __ATOMIC_SEQ_CST);
        if (!__atomic_load_n(&heap->world.has_run, __ATOMIC_SEQ_CST))
            return FOREVER;
    }
    uint64_t step_ns = LOAD(&review->step_ns);
    return step_ns && !LOAD(&review->refused) ? step_ns : LOAD(&review->due_ns);
}

void review_note_running(lxr_heap *heap)
{
    if (!__atomic_load_n(&heap->review.dormant, __ATOMIC_SEQ_CST))
        return;
    STORE(&heap->review.dormant, false);
    /* What it is about to do gets a period to be done in. */
    raise_to(&heap->review.due_ns, clock_ns() + PERIOD_NS);
    timer_update(heap);
}

/* A pause would only interrupt the concurrent thread, if that is still at work. */
void review_tick(lxr_heap *heap)
{
    struct review *review = &heap->review;
    uint64_t now_ns = clock_ns();
    if (LOAD(&review->step_ns) && LOAD(&heap->collector.called) && now_ns < LOAD(&review->due_ns)) {
        STORE(&review->step_ns, now_ns + 4 * STEP_NS);
        return;
    }
    const struct pause_order order = {.cause = "periodic", .patience = PATIENCE_BRIEF};
    if (pause_for(heap, NULL, order) == PAUSE_LED)
        return;
    STORE(&review->refused, true);
    STORE(&review->due_ns, now_ns + PERIOD_NS / 4);
}
