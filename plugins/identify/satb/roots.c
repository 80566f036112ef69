/* Hands the roots to the marker. */
#include "satb.h"

void satb_shade_roots(const struct satb *self, struct lane *shaded)
{
    FOR_EACH_ITEM (object, self->roots->pinned)
        shade_if_new(self, shaded, *object);
}

static void shade_held(void *shaded, uintptr_t object)
{
    lane_push(shaded, object);
}

/* Sets are evacuated only once the trace has been swept, which no round sees happen. */
bool satb_may_move_any(void *state)
{
    const struct satb *self = state;
    return is_remembering(self->remembering) && !is_tracing(&self->tracing);
}

bool satb_may_move(void *state, uintptr_t object)
{
    return flags_at(((struct satb *)state)->blocks, object) & BLOCK_REMEMBERED;
}

/* An object that is released before its stride's turn is shaded when it is dropped. One that is
 * overwritten after that turn has the strides searched again. */
size_t satb_held_step(void *state, struct worker *worker)
{
    const struct satb *self = state;
    uintptr_t stride = lane_pop(lane_of(worker, self->held_strides));
    struct lane *shaded = lane_of(worker, self->tracing.shaded);
    if (self->roots->held_count)
        each_set_in(self->roots->held, stride, stride + STRIDE_BYTES, shade_held, shaded);
    size_t end = self->searches_overwritten ? word_index(stride + STRIDE_BYTES) : 0;
    for (size_t at = word_index(stride);
         (at = bits_find(self->tracing.overwritten, at, end, true)) < end;) {
        lane_push(shaded, at * WORD_BYTES);
        bit_write(self->tracing.overwritten, at, false, false);
    }
    return 1;
}

void satb_find_overwritten(struct satb *self, struct worker *worker)
{
    if (!self->tracing.has_overwritten)
        return;
    self->tracing.has_overwritten = false;
    self->searches_overwritten = true;
    channel_clear(self->held_strides);
    push_strides(&self->liveness, lane_of(worker, self->held_strides));
    lane_flush(lane_of(worker, self->held_strides));
}

void satb_seed(struct satb *self, struct worker *worker)
{
    struct heap *heap = self->heap;
    channel_clear(self->tracing.shaded);
    channel_clear(self->held_strides);
    channel_clear(self->finalizer_scan);
    struct lane *shaded = lane_of(worker, self->tracing.shaded);
    FOR_EACH_ITEM (object, self->roots->pinned)
        lane_push(shaded, *object);
    self->searches_overwritten = false;
    if (self->roots->held_count)
        push_strides(&self->liveness, lane_of(worker, self->held_strides));
    /* No later phase needs the slots, and each packet that is emptied here can take their objects.
     */
    for (struct lane *slots = lane_of(worker, self->roots->slots); lane_has_more(slots);)
        lane_push(shaded, referent(&heap->codec, *(slot_word *)lane_pop(slots)));
    struct finalizers *finalizers = &self->roots->finalizers;
    self->is_queue_alive = finalizers_are_neglected(finalizers);
    self->unseeded_count = finalizers->queued_end;
    if (self->unseeded_count)
        lane_push(lane_of(worker, self->finalizer_scan), 0);
}

/* The program takes objects from the end of the queue, and each is shaded as it is dropped. */
size_t satb_queue_step(void *state, struct worker *worker)
{
    struct satb *self = state;
    struct finalizers *all = &self->roots->finalizers;
    struct lane *lane = lane_of(worker, self->is_queue_alive ? self->tracing.shaded : self->queued);
    lock_acquire(&all->lock);
    size_t end = MIN(self->unseeded_count, all->queued_end);
    self->unseeded_count = saturating_subtract(end, STEP_FINALIZERS);
    for (size_t i = self->unseeded_count; i < end; i++)
        lane_push(lane, all->objects[i]);
    lock_release(&all->lock);
    if (!self->unseeded_count)
        lane_pop(lane_of(worker, self->finalizer_scan));
    return end - self->unseeded_count;
}
