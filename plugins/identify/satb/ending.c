/* How marking ends. Each step may take several pauses, and then goes on beside the mutators.
 *
 *  1. A pause finds that nothing is left to mark.
 *  2. The weak entries whose keys are unmarked are cleared. Until then, reads of them are filtered.
 *     The unmarked objects that have finalizers are listed.
 *  3. A pause queues those. If there are any, marking goes on from them, and ends in the same way,
 *     except that no object with a finalizer is left to judge.
 *
 * With `late_clearing`, the first pause also queues the finalizable objects, before any entry is
 * cleared. The program can read their weak entries until then, so they are judged in that pause. */
#include "lib/allowance.h"
#include "satb.h"

#define PREFETCH_AHEAD 16

static void set_judging(struct satb *self, bool is_judging)
{
    self->tracing.is_judging = self->weak_reads.filtered = is_judging;
    self->tracing.shading = !is_judging;
}

static void scan_busy(struct satb *self, struct worker *worker)
{
    struct lane *busy = lane_of(worker, self->busy);
    struct callback_marker marker;
    satb_open_marker(&marker, self, worker);
    while (lane_has_more(busy))
        worker->items += satb_scan_callback(&marker, lane_pop(busy));
    release_barrier_lock(&marker.held);
}

/* Takes the unjudged entries from the last. The one item of the channel stands for them all. */
static size_t judge_step(void *state, struct worker *worker)
{
    struct satb *self = state;
    struct finalizers *all = &self->roots->finalizers;
    size_t done = 0;
    lock_acquire(&all->lock);
    for (; done < STEP_FINALIZERS && all->unjudged_count; done++) {
        size_t first = all->queued_end + all->dead_count;
        size_t last = first + --all->unjudged_count;
        uintptr_t ahead = all->objects[saturating_subtract(last, PREFETCH_AHEAD)];
        __builtin_prefetch(bits_word(self->tracing.marks, word_index(ahead)));
        if (is_marked(self, all->objects[last]))
            continue;
        lane_push(lane_of(worker, self->queued), all->objects[last]);
        finalizers_exchange(all, first, last);
        all->dead_count++;
    }
    if (!all->unjudged_count)
        lane_pop(lane_of(worker, self->finalizer_scan));
    lock_release(&all->lock);
    return done;
}

static bool revive_finalizable(struct satb *self)
{
    struct finalizers *all = &self->roots->finalizers;
    size_t dead_count = all->dead_count;
    channel_move(self->tracing.shaded, self->queued);
    STORE(&all->queued_end, all->queued_end + dead_count);
    all->dead_count = 0;
    return dead_count;
}

static void begin_judging_finalizers(struct satb *self, struct worker *worker)
{
    struct finalizers *all = &self->roots->finalizers;
    all->unjudged_count = self->has_judged ? 0 : all->seen_end - all->queued_end;
    self->has_judged = true;
    if (all->unjudged_count)
        lane_push(lane_of(worker, self->finalizer_scan), 0);
}

/* An empty queue is not the end: this pause's decrements have yet to shade their objects. */
static bool finish_marking(struct satb *self, struct worker *worker, uint64_t deadline_ns)
{
    if (self->promotion->dropped)
        FOR_EACH_ITEM (object, self->promotion->dropped)
            shade_if_new(self, lane_of(worker, self->tracing.shaded), *object);
    if (!satb_drain(self, worker, deadline_ns))
        return false;
    self->has_revived = true;
    channel_move(self->tracing.shaded, self->queued);
    if (!satb_drain(self, worker, deadline_ns))
        return false;
    if (self->heap->late_clearing && !self->has_judged) {
        begin_judging_finalizers(self, worker);
        drain(worker, self->finalizer_scan, judge_step, self);
        if (revive_finalizable(self) && !satb_drain(self, worker, deadline_ns))
            return false;
    }
    key_index_close(&self->index);
    set_judging(self, true);
    satb_clear_callbacks(self, worker);
    begin_judging_finalizers(self, worker);
    return true;
}

bool satb_judge(struct satb *self, struct worker *worker, uint64_t deadline_ns)
{
    const struct services *core = self->heap->core;
    core->drain(worker, self->tracing.weak_fields, satb_clear_fields_step, self, deadline_ns);
    core->drain(worker, self->finalizer_scan, judge_step, self, deadline_ns);
    return !satb_has_work(self);
}

/* A stale word on a stack may name an object that was not in the snapshot. A brief pause tries to
 * end only if the marker had caught up, and gives up if what is left takes too long. */
bool satb_try_to_end(struct satb *self, struct worker *worker)
{
    bool brief = self->round->effort == EFFORT_BRIEF;
    if (self->tracing.is_new)
        return false;
    bool may_gain_weakly = self->promotion->is_behind && self->promotion->has_weak;
    if (!self->tracing.is_judging)
        satb_shade_roots(self, lane_of(worker, self->tracing.shaded));
    satb_find_overwritten(self, worker);
    scan_busy(self, worker);
    if (self->round->backlog || may_gain_weakly || (brief && !self->round->marker_caught_up))
        return false;
    uint64_t deadline_ns = brief ? deadline_after(allowed_catch_up_ns(self->heap)) : FOREVER;
    do {
        if (!self->tracing.is_judging && !finish_marking(self, worker, deadline_ns))
            return false;
        if (!satb_judge(self, worker, deadline_ns))
            return false;
        set_judging(self, false);
    } while (revive_finalizable(self));
    self->tracing.shading = false;
    return true;
}
