/* The two ends of an epoch whose increments are lazy; lazy_increment.c has the middle.
 *
 * The pause moves nothing and promotes nothing. It arms the epoch's memory in bulk, marks it for a
 * trace that is under way, and has the spaces keep all of it. Whatever it would have counted in a
 * young object goes on a queue. Once the concurrent threads have emptied that, the objects that are
 * left without a count are dead.
 *
 * A pause that comes before then is lazy too, and adds its epoch to the same work. */
#include "rc.h"

/* The part of a young region that may hold references, or the bit for a callback. */
static size_t guarded_bytes(const struct heap *heap, uintptr_t start, uintptr_t end)
{
    bool is_raw =
        start >= heap->large_base && !type_has_fields(type_of(heap->types, header_bits(start)));
    return is_raw ? WORD_BYTES : end - start;
}

static bool is_worth_deferring(const struct rc *self)
{
    const struct heap *heap = self->promoter.heap;
    uint64_t slot_bytes = LOAD(&heap->stats.epoch_logged_slots) * WORD_BYTES;
    FOR_EACH_ITEM (region, heap->young_regions)
        slot_bytes += region[0] < heap->large_base ? 0 : guarded_bytes(heap, region[0], region[1]);
    uint64_t lazy_bytes = LOAD(&heap->stats.lazy_epoch_bytes);
    return slot_bytes >= self->defer_bytes ||
           (lazy_bytes && LOAD(&heap->stats.epoch_allocated_bytes) >= lazy_bytes);
}

void deferring_begin(struct rc *self, struct worker *worker)
{
    const struct promoter *promoter = &self->promoter;
    const struct heap *heap = promoter->heap;
    bool may_be_lazy = promoter->promotion.may_be_lazy && self->round->effort == EFFORT_BRIEF;
    ASSERT(may_be_lazy || !promoter->promotion.is_behind, "a thorough round finds promotion done");
    if (!may_be_lazy || !(promoter->promotion.is_behind || is_worth_deferring(self)))
        return;
    take_saved(self, worker); /* before their slots are armed again */
    FOR_EACH_ITEM (region, heap->young_regions) {
        size_t bytes = guarded_bytes(heap, region[0], region[1]);
        table_fill(promoter->barrier->unlogged, region[0], bytes, true, true);
        table_fill(self->uncounted.slots, region[0], bytes, true, true);
        record_survivor(promoter->liveness, region[0], 0, true);
        if (!promoter->tracing->is_new) /* that trace has yet to take its last snapshot */
            mark_as_new(promoter->tracing, region[0],
                        region[0] < heap->large_base ? bytes : WORD_BYTES, true);
    }
    channel_move(heap->unsettled_regions, heap->young_regions);
    self->uncounted.has_any = true;
    STORE(&self->promoter.promotion.is_behind, true);
    worker->tally.lazy_pauses++;
}

/* The values of single slots are queued at once. A run of a bulk store is queued as it is. */
size_t deferring_log_step(void *state, struct worker *worker)
{
    struct rc *self = state;
    const struct promoter *promoter = &self->promoter;
    struct pass pass = pass_for(promoter, worker, self->counts, worker->solo);
    struct lane *log = lane_of(worker, promoter->barrier->log);
    size_t batch = MIN(lane_count(log) / 2, LOG_BATCH);
    for (size_t i = 0; i < batch; i++) {
        uintptr_t old;
        if (RARELY(log->top[-2] & LOG_RUN)) {
            uint64_t fields = lane_pop(log);
            uintptr_t first = lane_pop(log);
            word_write(bits_word(promoter->barrier->unlogged, word_index(first)), fields, true,
                       pass.solo);
            word_write(bits_word(self->uncounted.slots, word_index(first)), fields, true,
                       pass.solo);
            lane_push_pair(lane_of(worker, self->lazy_runs), first, fields);
        } else if (follow_logged(&pass, log, &old)) {
            lane_push(lane_of(worker, self->decrements), old);
        }
    }
    for (struct lane *increments = lane_of(worker, promoter->promotion.lazy_increments);
         lane_has_more(pass.work);) {
        const slot_word *slot = (const slot_word *)lane_pop(pass.work);
        uintptr_t object = referent(&pass.codec, *slot);
        remember_slot(promoter->remembering, worker, flags_of(&pass, object), slot, object);
        lane_push(increments, object);
    }
    return batch;
}

/* Small objects that died have no live bits, and the pause has queued their blocks for a sweep. */
size_t deferring_settle_step(void *state, struct worker *worker)
{
    struct rc *self = state;
    const struct heap *heap = worker->heap;
    const struct liveness *liveness = self->promoter.liveness;
    struct lane *regions = lane_of(worker, self->settling);
    size_t batch = MIN(lane_count(regions) / 2, LOG_BATCH);
    for (size_t i = 0; i < batch; i++) {
        uintptr_t end = lane_pop(regions);
        uintptr_t start = lane_pop(regions);
        size_t bytes = guarded_bytes(heap, start, end);
        table_fill(self->uncounted.slots, start, bytes, false, worker->solo);
        if (start >= heap->large_base && !count_of(self->counts, start))
            record_large_death(liveness, worker, start);
    }
    return batch;
}
