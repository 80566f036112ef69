/* Keeps the memory of a dead object until its destroy hook has run. See struct hook_queues. */
#include "lib/liveness.h"

#define STEP_ITEMS 64 /* runs */

/* A run's first object has a bit in `hooked`. Those without one pass for parts of another. */
static void doom_run(const struct liveness *self, struct worker *worker, uintptr_t start,
                     size_t bytes)
{
    struct lane *doomed = lane_of(worker, self->hook_queues->doomed);
    worker->tally.waiting_bytes += bytes;
    uintptr_t last = lane_is_empty(doomed) ? 0 : doomed->top[-1];
    uintptr_t border = MAX(start, run_start(last));
    bool joins = run_bytes(last) && run_bytes(last) < MAX_RUN_BYTES &&
                 border & (block_bytes(self->blocks) - 1) &&
                 (run_start(last) + run_bytes(last) == start || start + bytes == run_start(last));
    if (joins)
        doomed->top[-1] = run_of(MIN(start, run_start(last)), run_bytes(last) + bytes);
    else
        lane_push(doomed, run_of(start, start < self->large_base ? bytes : 0));
}

size_t doom(const struct liveness *self, struct worker *worker, uintptr_t object)
{
    size_t bytes = object_bytes(object, header_bits(object));
    DEBUG_ASSERT(bit_test(self->hooked, word_index(object)),
                 "only an object with a hook is doomed");
    doom_run(self, worker, object, bytes);
    return bytes;
}

/* The first survivor from `object`, or `end`. Only a header shows one that has moved. */
static uintptr_t next_survivor(const struct liveness *self, uintptr_t object, uintptr_t end,
                               bool may_have_moved)
{
    if (object >= self->large_base)
        return count_of(self->starts, object) ? object : end;
    if (!may_have_moved)
        return bits_find(self->live, word_index(object), word_index(end), true) * WORD_BYTES;
    while (object < end && !(header_bits(object) & (HEADER_FORWARDED | HEADER_MATURE)))
        object += object_bytes(object, header_bits(object));
    return object;
}

/* Returns the end of the object. A copy got its bit in `hooked` as it was made. */
static uintptr_t keep_survivor(const struct liveness *self, struct worker *worker, uintptr_t object)
{
    bool has_moved = header_bits(object) & HEADER_FORWARDED;
    uintptr_t present = has_moved ? forwarded_to(header_word(object)) : object;
    if (!has_moved)
        bit_write(self->hooked, word_index(object), true, worker->solo);
    return object + object_words(present, header_bits(present)) * WORD_BYTES;
}

static size_t judge_runs(const struct liveness *self, struct worker *worker, struct lane *runs,
                         bool may_have_moved)
{
    size_t done = 0;
    for (; done < STEP_ITEMS && !lane_is_empty(runs); done++) {
        uintptr_t run = lane_pop(runs);
        uintptr_t at = run_start(run);
        uintptr_t end = at + (run_bytes(run) ? run_bytes(run) : prefix_of(at)->bytes);
        while (at < end) {
            uintptr_t survivor = next_survivor(self, at, end, may_have_moved);
            if (survivor != at) {
                bit_write(self->hooked, word_index(at), true, worker->solo);
                record_survivor(self, at, survivor - at, worker->solo);
                doom_run(self, worker, at, survivor - at);
            }
            at = survivor < end ? keep_survivor(self, worker, survivor) : end;
        }
    }
    return done;
}

static size_t young_step(void *state, struct worker *worker)
{
    const struct liveness *self = state;
    return judge_runs(self, worker, lane_of(worker, self->hook_queues->young),
                      !self->heap->fixed_addresses);
}

void doom_young(const struct liveness *self, struct worker *worker)
{
    if (!channel_is_empty(self->hook_queues->young))
        drain(worker, self->hook_queues->young, young_step, (void *)self);
}

static size_t unsettled_step(void *state, struct worker *worker)
{
    const struct liveness *self = state;
    return judge_runs(self, worker, lane_of(worker, self->hook_queues->unsettled), false);
}

bool doom_unsettled(const struct liveness *self, struct worker *worker)
{
    return drain(worker, self->hook_queues->unsettled, unsettled_step, (void *)self);
}

static size_t free_step(void *state, struct worker *worker)
{
    const struct liveness *self = state;
    struct lane *destroyed = lane_of(worker, self->hook_queues->destroyed);
    size_t done = 0;
    for (; done < STEP_ITEMS && !lane_is_empty(destroyed); done++) {
        uintptr_t run = lane_pop(destroyed);
        uintptr_t object = run_start(run);
        size_t bytes = run_bytes(run);
        table_fill(self->hooked, object, MAX(bytes, WORD_BYTES), false, worker->solo);
        worker->tally.waiting_bytes -= bytes ? bytes : prefix_of(object)->bytes;
        if (bytes)
            record_small_deaths(self, worker, object, bytes, worker->solo);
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
        table_fill(self->hooked, run_start(*item), MAX(run_bytes(*item), WORD_BYTES), false, true);
    each_set_in(self->hooked, self->blocks->base, block_start(self->blocks, self->blocks->count),
                visit, context);
    each_set_in(self->hooked, self->large_base, self->large->top, visit, context);
}
