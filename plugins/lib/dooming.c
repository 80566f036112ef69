/* Keeps the memory of a dead object until its destroy hook has run. See struct hook_queues. */
#include "lib/liveness.h"

#define STEP_ITEMS 256
#define PREFETCH_AHEAD 8

size_t doom(const struct liveness *self, struct worker *worker, uintptr_t object)
{
    uint32_t bits = header_bits(object);
    size_t bytes = object_bytes(object, bits);
    DEBUG_ASSERT(bit_test(self->hooked, word_index(object)),
                 "only an object with a hook is doomed");
    worker->tally.waiting_bytes += bytes;
    lane_push(lane_of(worker, self->hook_queues->doomed),
              doomed_item(object, is_large(bits) ? 0 : bytes / WORD_BYTES));
    return bytes;
}

static size_t young_step(void *state, struct worker *worker)
{
    const struct liveness *self = state;
    struct lane *young = lane_of(worker, self->hook_queues->young);
    size_t done = 0;
    for (; done < STEP_ITEMS && !lane_is_empty(young); done++) {
        if (lane_count(young) > PREFETCH_AHEAD)
            __builtin_prefetch((const void *)young->top[-PREFETCH_AHEAD]);
        uintptr_t object = lane_pop(young);
        uint32_t bits = header_bits(object);
        if (bits & HEADER_FORWARDED)
            continue;
        bit_write(self->hooked, word_index(object), true, worker->solo);
        if (!(bits & HEADER_MATURE))
            record_survivor(self, object, doom(self, worker, object), worker->solo);
    }
    return done;
}

void doom_young(const struct liveness *self, struct worker *worker)
{
    if (!channel_is_empty(self->hook_queues->young))
        drain(worker, self->hook_queues->young, young_step, (void *)self);
}

void note_young_hooks(const struct liveness *self)
{
    FOR_EACH_ITEM (object, self->hook_queues->young)
        bit_write(self->hooked, word_index(*object), true, true);
    channel_clear(self->hook_queues->young);
}

static size_t free_step(void *state, struct worker *worker)
{
    const struct liveness *self = state;
    struct lane *destroyed = lane_of(worker, self->hook_queues->destroyed);
    size_t done = 0;
    for (; done < STEP_ITEMS && !lane_is_empty(destroyed); done++) {
        uintptr_t item = lane_pop(destroyed);
        uintptr_t object = doomed_object(item);
        size_t words = item >> DOOMED_WORDS_SHIFT;
        bit_write(self->hooked, word_index(object), false, worker->solo);
        worker->tally.waiting_bytes -= words ? words * WORD_BYTES : prefix_of(object)->bytes;
        if (words)
            record_small_deaths(self, worker, object, words * WORD_BYTES, worker->solo);
        else
            record_large_death(self, worker, object);
    }
    return done;
}

void free_destroyed(void *state, struct worker *worker)
{
    const struct liveness *self = state;
    drain(worker, self->hook_queues->destroyed, free_step, state);
}

bool has_destroyed(void *state)
{
    return !channel_is_empty(((struct liveness *)state)->hook_queues->destroyed);
}

void each_hooked(void *state, object_visitor *visit, void *context)
{
    const struct liveness *self = state;
    FOR_EACH_ITEM (item, self->hook_queues->destroyed)
        bit_write(self->hooked, word_index(doomed_object(*item)), false, true);
    each_set_in(self->hooked, self->blocks->base, block_start(self->blocks, self->blocks->count),
                visit, context);
    each_set_in(self->hooked, self->large_base, self->large->top, visit, context);
}
