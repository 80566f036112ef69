/* How marking ends. Each step may take several pauses, and then goes on beside the mutators.
 *
 *  1. A pause finds that nothing is left to mark.
 *  2. The weak entries whose keys are unmarked are cleared. Until then, reads of them are filtered.
 *  3. A pause queues the unmarked objects that have finalizers. If there are any, marking goes on
 *     from them, and ends in the same way. */
#include "lib/allowance.h"
#include "satb.h"

static void set_judging(struct satb *self, bool is_judging)
{
    self->tracing.is_judging = self->weak_reads.filtered = is_judging;
    self->tracing.shading = !is_judging;
}

static void scan_busy(struct satb *self, struct worker *worker)
{
    struct lane *busy = lane_of(worker, self->busy);
    while (lane_has_more(busy))
        worker->items += satb_scan_callback(self, worker, lane_pop(busy));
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
    key_index_close(&self->index);
    set_judging(self, true);
    satb_clear_callbacks(self, worker);
    return true;
}

static bool has_mark(void *state, uintptr_t object)
{
    return is_marked(state, object);
}

static bool revive_finalizable(struct satb *self, struct worker *worker)
{
    struct finalizers *all = &self->roots->finalizers;
    size_t first = all->queued_end;
    size_t dead = gather_unreached(all, first, all->seen_end, has_mark, self);
    for (size_t i = first; i < first + dead; i++)
        lane_push(lane_of(worker, self->tracing.shaded), all->objects[i]);
    finalizers_queue(all, first, first + dead, all->seen_end);
    return dead;
}

/* A stale word on a stack may name an object that was not in the snapshot. A brief pause tries to
 * end only if the marker had caught up, and gives up if what is left takes too long. */
bool satb_try_to_end(struct satb *self, struct worker *worker)
{
    bool brief = self->round->effort == EFFORT_BRIEF;
    if (!self->tracing.is_judging)
        satb_shade_roots(self, lane_of(worker, self->tracing.shaded));
    satb_find_overwritten(self, worker);
    scan_busy(self, worker);
    if (self->round->backlog || (brief && !self->round->marker_caught_up))
        return false;
    uint64_t deadline_ns = brief ? deadline_after(allowed_catch_up_ns(self->heap)) : FOREVER;
    do {
        if (!self->tracing.is_judging && !finish_marking(self, worker, deadline_ns))
            return false;
        if (!self->heap->core->drain(worker, self->tracing.weak_fields, satb_clear_fields_step,
                                     self, deadline_ns))
            return false;
        set_judging(self, false);
    } while (revive_finalizable(self, worker));
    self->tracing.shading = false;
    return true;
}
