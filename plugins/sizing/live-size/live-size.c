/* Connects the goal and the reviews to the core, and describes the plugin. */
#include "live-size.h"

#include "lib/promotion.h"

static void update(void *state, bool caught_up)
{
    struct live_size *self = state;
    self->caught_up = caught_up;
    if (!self->tracing)
        return;
    goal_update(self);
    review_update(self);
}

static bool size_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct live_size *self = state;
    self->heap = heap;
    self->goal.bytes = heap->stats.heap_bytes;
    self->sizing = (struct sizing){.state = self,
                                   .update = update,
                                   .end_pause = review_end_pause,
                                   .poll = review_poll,
                                   .is_too_large = goal_is_too_large};
    sizing_provide(heap, &self->sizing);
    return true;
}

static void size_connect(void *state, struct heap *heap)
{
    struct live_size *self = state;
    const struct promotion *promotion = promotion_find(heap);
    self->engine = engine_find(heap);
    self->tracing = tracing_find(heap);
    self->round = round_find(heap);
    self->roots = root_set_find(heap);
    self->counts = promotion && promotion->starts.log_bits;
    self->compacts = remembering_find(heap) != NULL;
    review_start(self);
}

static void size_check(void *state)
{
    const struct live_size *self = state;
    ASSERT(!sizes_the_heap(self) || self->goal.bytes > self->goal.live_bytes,
           "the goal leaves room beyond the live size");
}

static const struct component vtable = {
    .size = sizeof vtable, .attach = size_attach, .connect = size_connect, .check = size_check};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct live_size),
    .kind = LXR_KIND_SIZING,
    .name = "live-size",
    .summary =
        "keeps the heap at heap.growth times what traces find alive, and reviews a quiet one",
    .vtable = &vtable,
    .provides = "sizing",
};
