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
    struct lane *shaded = lane_of(worker, self->tracing.shaded);
    satb_shade_roots(self, shaded);
    self->searches_overwritten = false;
    if (self->roots->held_count)
        push_strides(&self->liveness, lane_of(worker, self->held_strides));
    FOR_EACH_ITEM (slot, self->roots->slots)
        lane_push(shaded, referent(&heap->codec, *(slot_word *)*slot));
    struct finalizers *finalizers = &self->roots->finalizers;
    struct lane *queued =
        finalizers_are_neglected(finalizers) ? shaded : lane_of(worker, self->queued);
    for (size_t i = 0; i < finalizers->queued_end; i++)
        lane_push(queued, finalizers->objects[i]);
}
