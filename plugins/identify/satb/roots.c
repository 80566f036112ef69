/* Hands the roots to the marker. */
#include "satb.h"

void satb_shade_roots(const struct satb *self, struct lane *shaded)
{
    FOR_EACH_ITEM (object, self->roots->pinned)
        shade_if_new(self, shaded, *object);
}

void satb_seed(struct satb *self, struct worker *worker)
{
    struct heap *heap = self->heap;
    struct lane *shaded = lane_of(worker, self->tracing.shaded);
    satb_shade_roots(self, shaded);
    FOR_EACH_ITEM (slot, self->roots->slots)
        lane_push(shaded, referent(&heap->codec, *(slot_word *)*slot));
    for (size_t i = 0; i < self->roots->finalizers.queued_end; i++)
        lane_push(shaded, self->roots->finalizers.objects[i]);
}
