/* Decrements, and the deaths that follow. They run beside the mutators, which cannot reach a dead
 * object, and never beside increments or the marker. */
#include "rc.h"

#define STEP_BYTES (16 * KIB) /* of dead objects; a decrement alone counts as a word */
#define PREFETCH_AHEAD 8      /* objects, which covers a miss to memory */

static void queue_children(struct rc *self, struct worker *worker, uintptr_t object, size_t from,
                           size_t to)
{
    const struct heap *heap = self->promoter.heap;
    struct lane *work = lane_of(worker, self->decrements);
    FOR_EACH_FIELD (slot, type_of(heap->types, header_bits(object)), object, from, to) {
        uintptr_t word = LOAD(slot);
        if (is_reference(&heap->codec, word))
            lane_push(work, referent(&heap->codec, word));
    }
}

/* A large object keeps its memory until the last of its chunks has been scanned. */
static void scan_dying_chunk(struct rc *self, struct worker *worker, uintptr_t item)
{
    struct chunk chunk = chunk_of(&self->promoter.heap->codec, item);
    YIELD("dying-chunk");
    queue_children(self, worker, chunk.object, chunk.from, chunk.to);
    /* Each worker releases its reads, and the last acquires them before the memory is reused. */
    if (!__atomic_sub_fetch(&prefix_of(chunk.object)->pending_chunks, 1, __ATOMIC_ACQ_REL))
        record_large_death(self->promoter.liveness, worker, chunk.object);
}

static void reclaim_any(struct rc *self, struct worker *worker, uintptr_t object)
{
    uint32_t bits = header_bits(object);
    size_t bytes = object_bytes(object, bits);
    worker->tally.reclaimed_counted_bytes += bytes;
    if (!is_large(bits)) {
        queue_children(self, worker, object, 0, object_words(object, bits));
        record_small_deaths(self->promoter.liveness, worker, object, bytes, worker->solo);
    } else if (!push_chunks(lane_of(worker, self->decrements), self->promoter.heap, object)) {
        record_large_death(self->promoter.liveness, worker, object);
    }
}

/* Neighbours in one block that have died and been scanned. Objects die in the order in which they
 * were copied, so a whole structure is often handed back at once. */
struct dead_run {
    uintptr_t start;
    uintptr_t end;
};

static void end_run(const struct liveness *liveness, struct worker *worker, struct dead_run run)
{
    if (run.end == run.start)
        return;
    worker->tally.reclaimed_counted_bytes += run.end - run.start;
    if (worker->solo)
        record_small_deaths(liveness, worker, run.start, run.end - run.start, true);
    else
        record_small_deaths(liveness, worker, run.start, run.end - run.start, false);
    YIELD("dead");
}

/* The count goes first, which hides the object from the marker and from conservative roots. The
 * live bits go last: they hand the memory to allocators, which may overwrite it at once.
 *
 * During a trace, whatever loses a reference and lives goes to the marker. That covers overwritten
 * values, and the children of an object that dies before the marker has scanned it. */
INLINE size_t decrement_some(struct rc *self, struct worker *worker, struct counts counts,
                             bool solo)
{
    const struct heap *heap = self->promoter.heap;
    const struct codec codec = heap->codec;
    const struct type *types = heap->types;
    const size_t block_mask = block_bytes(self->promoter.blocks) - 1;
    const struct liveness *liveness = self->promoter.liveness;
    const struct tracing *tracing = self->promoter.tracing;
    struct lane *work = lane_of(worker, self->decrements);
    const uintptr_t *bottom = work->bottom;
    const uintptr_t *full = work->end - MAX_PLAIN_WORDS;
    const uintptr_t *unseen = work->top; /* the items below it are not prefetched yet */
    uintptr_t *top = work->top;
    struct dead_run run = {0, 0};
    struct shape shape = NO_SHAPE;
    uintptr_t other = 0;
    size_t done = 0;
    size_t deaths = 0;
    for (size_t spent = 0; spent < STEP_BYTES && top > bottom && top < full && !is_chunk(top[-1]);
         spent += WORD_BYTES) {
        for (; unseen + PREFETCH_AHEAD > top && unseen > bottom; unseen--) {
            __builtin_prefetch(count_byte(counts, unseen[-1]), 1);
            __builtin_prefetch(bits_word(liveness->live, word_index(unseen[-1])), 1);
            __builtin_prefetch((const void *)unseen[-1]);
        }
        uintptr_t object = *--top;
        unsigned before = count_add(counts, object, -1, solo);
        done++;
        if (before != 1) {
            ASSERT(before != 0, "no count falls below zero");
            shade(tracing, worker, object);
            continue;
        }
        YIELD("dying");
        deaths++;
        if (RARELY(!shape_follows(&shape, types, header_bits(object)))) {
            other = object;
            break;
        }
        for (uint64_t fields = shape.fields; fields; fields &= fields - 1) {
            uintptr_t child = LOAD((const slot_word *)object + lowest_bit(fields));
            if (is_reference(&codec, child)) {
                *top++ = referent(&codec, child);
                __builtin_prefetch(count_byte(counts, top[-1]), 1);
                __builtin_prefetch((const void *)top[-1]);
            }
        }
        if (object != run.end || !(object & block_mask)) {
            end_run(liveness, worker, run);
            run.start = object;
        }
        run.end = object + shape.bytes;
        spent += shape.bytes;
    }
    work->top = top;
    end_run(liveness, worker, run);
    if (other)
        reclaim_any(self, worker, other);
    worker->tally.decrements += done;
    worker->tally.marking_deaths += tracing->shading ? deaths : 0;
    return done;
}

static WITH_BIT_INSTRUCTIONS size_t decrement_two_bit_solo(struct rc *self, struct worker *worker)
{
    return decrement_some(self, worker, two_bits(self->counts), true);
}

static size_t decrement_step(void *state, struct worker *worker)
{
    struct rc *self = state;
    struct lane *work = lane_of(worker, self->decrements);
    if (is_chunk(work->top[-1])) {
        scan_dying_chunk(self, worker, lane_pop(work));
        return 0;
    }
    if (lane_count(work) + 2 * MAX_PLAIN_WORDS > PACKET_ITEMS)
        lane_split(work);
    if (is_two_bit_solo(self->counts, worker->solo))
        return decrement_two_bit_solo(self, worker);
    return decrement_some(self, worker, self->counts, worker->solo);
}

void rc_decrement(void *state, struct worker *worker)
{
    struct rc *self = state;
    drain(worker, self->decrements, decrement_step, self);
}
