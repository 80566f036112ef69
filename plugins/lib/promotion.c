#include "lib/promotion.h"

#include "heap/budget.h"
#include "lib/tidying.h"

static size_t repeat_step(void *state, struct worker *worker)
{
    const struct promotion *promotion = &((struct promoter *)state)->promotion;
    struct lane *repeats = lane_of(worker, promotion->repeats);
    while (!lane_is_empty(repeats))
        count_up(promotion->starts, worker, lane_pop(repeats), worker->solo);
    return 0;
}

/* Nothing is marked during promotion, so the queue would get an item for each slot of a bulk store.
 * Once it is full, a bit stands in for the items, as it does for the old values of a run. */
void shade_gained(const struct promoter *self, struct worker *worker, uintptr_t object)
{
    const struct tracing *tracing = self->tracing;
    if (!tracing->shading)
        return;
    if (LOAD(&tracing->shaded->packet_count) * PACKET_BYTES < budget_buffer_bytes(self->heap))
        shade(tracing, worker, object);
    else
        shade_from_mutator((struct tracing *)tracing, object);
}

void promoter_finish(void *state, struct worker *worker)
{
    struct promoter *self = state;
    drain(worker, self->promotion.slots, self->step, self);
    drain(worker, self->promotion.repeats, repeat_step, self);
}

static bool take_step(void *state, struct worker *worker)
{
    struct promoter *self = state;
    struct lane *slots = lane_of(worker, self->promotion.slots);
    if (lane_has_more(slots))
        worker->items += self->step(self, worker);
    return !lane_has_more(slots) && !lane_has_more(lane_of(worker, self->promotion.repeats));
}

/* The program may have got a newly held object by a weak read, and hold it by nothing else. */
void promoter_take_held(const struct promoter *self, struct worker *worker)
{
    struct pass pass = pass_for(self, worker, self->promotion.starts, true);
    FOR_EACH_ITEM (object, self->roots->newly_held) {
        survive_in_place(&pass, *object);
        count_survivor(&pass, *object, false);
        shade(self->tracing, worker, *object);
        worker->items++;
    }
    channel_clear(self->roots->newly_held);
    channel_move(self->finalized.channel, self->roots->released);
    for (struct lane *dropped = lane_of(worker, self->finalized.channel); lane_has_more(dropped);)
        drop_reference(self, worker, lane_pop(dropped));
}

/* A round whose promotion is lazy cannot know what is dead, so it keeps all that is held weakly. */
static bool is_promoted(void *state, uintptr_t object)
{
    const struct promoter *self = state;
    return self->promotion.is_behind || count_of(self->promotion.starts, object) ||
           (self->moves && header_word(object) & HEADER_FORWARDED);
}

static uintptr_t hold(void *state, struct worker *worker, uintptr_t object)
{
    struct promoter *self = state;
    struct pass pass = pass_for(self, worker, self->promotion.starts, true);
    object = survive(&pass, object, NULL);
    count_survivor(&pass, object, false);
    return object;
}

void promoter_resolve_weak(void *state, struct worker *worker)
{
    struct promoter *self = state;
    struct finalizers *finalizers = &self->roots->finalizers;
    self->promotion.weak_count = self->closure.entries->packet_count * PACKET_ITEMS / 2;
    resolve_entries(&self->closure, worker);
    resolve_finalizers(&self->closure, worker, finalizers, finalizers->seen_end, finalizers->count);
    if (self->moves)
        self->moves->finish(self->moves->state);
    struct lane *dropped = lane_of(worker, self->weakly_dropped);
    while (lane_has_more(dropped)) {
        uintptr_t object = lane_pop(dropped);
        if (count_down_unless_last(self->promotion.starts, object, true))
            worker->tally.decrements++;
        else
            drop_reference(self, worker, object);
    }
    const struct tidier tidier = {&self->promotion, self->tracing, self->remembering, self->blocks};
    struct lane *to_tidy = lane_of(worker, self->closure.to_tidy);
    while (lane_has_more(to_tidy)) {
        uintptr_t holder = lane_pop(to_tidy);
        if (!self->promotion.is_behind)
            tidy(&tidier, worker, holder);
    }
    if (self->promotion.is_behind)
        channel_move(self->liveness->hook_queues->unsettled, self->liveness->hook_queues->young);
    else
        doom_young(self->liveness, worker);
}

void promoter_attach(struct promoter *self, struct heap *heap, struct counts starts,
                     work_step *step)
{
    const struct services *core = heap->core;
    self->heap = heap;
    self->step = step;
    self->promotion.starts = starts;
    self->promotion.slots = core->channel(heap, "promoted-slots", 0);
    self->promotion.repeats = core->channel(heap, "repeats", 0);
    self->gained = core->channel(heap, "gained", 0);
    self->cancelled = core->sparse_bitmap(heap, "cancelled");
    self->weakly_dropped = core->channel(heap, "weakly-dropped", 0);
    self->closure = (struct closure){.context = self,
                                     .has_reached = is_promoted,
                                     .reach = hold,
                                     .step = take_step,
                                     .finish = promoter_finish};
    closure_attach(&self->closure, heap);
    self->finalized.channel = core->channel(heap, "finalized", CHANNEL_OBJECTS);
    finalized_provide(heap, &self->finalized);
    promotion_provide(heap, &self->promotion);
}

void promoter_connect(void *state, struct heap *heap)
{
    struct promoter *self = state;
    self->blocks = blocks_find(heap);
    self->liveness = liveness_find(heap);
    self->tracing = tracing_find(heap);
    self->barrier = barrier_find(heap);
    self->moves = young_moves_find(heap);
    self->remembering = remembering_find(heap);
    self->roots = root_set_find(heap);
}

void promoter_check(void *state)
{
    const struct promoter *self = state;
    ASSERT(channel_is_empty(self->promotion.slots) && channel_is_empty(self->promotion.repeats),
           "promotion ends within its pause");
    ASSERT(channel_is_empty(self->barrier->log) && channel_is_empty(self->barrier->weak_log) &&
               channel_is_empty(self->barrier->snapshots) && channel_is_empty(self->barrier->edits),
           "a pause reads all the logs");
    closure_check(&self->closure);
    ASSERT(self->roots->finalizers.seen_end == self->roots->finalizers.count,
           "a pause judges every new finalizer");
}
