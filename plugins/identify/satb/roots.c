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

/* An object that is released before its stride's turn is shaded when it is dropped. */
size_t satb_held_step(void *state, struct worker *worker)
{
    const struct satb *self = state;
    uintptr_t stride = lane_pop(lane_of(worker, self->held_strides));
    each_set_in(self->roots->held, stride, stride + STRIDE_BYTES, shade_held,
                lane_of(worker, self->tracing.shaded));
    return 1;
}

void satb_seed(struct satb *self, struct worker *worker)
{
    struct heap *heap = self->heap;
    struct lane *shaded = lane_of(worker, self->tracing.shaded);
    satb_shade_roots(self, shaded);
    if (self->roots->held_count)
        push_strides(&self->liveness, lane_of(worker, self->held_strides));
    FOR_EACH_ITEM (slot, self->roots->slots)
        lane_push(shaded, referent(&heap->codec, *(slot_word *)*slot));
    for (size_t i = 0; i < self->roots->finalizers.queued_end; i++)
        lane_push(shaded, self->roots->finalizers.objects[i]);
}
