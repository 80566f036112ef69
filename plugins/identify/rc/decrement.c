/* Decrements, and the deaths that follow. They run beside the mutators, which cannot reach a dead
 * object, and never beside increments or the marker. */
#include "rc.h"

#define STEP_BYTES (16 * KIB) /* of dead objects; a decrement alone counts as a word */
#define PREFETCH_AHEAD 8      /* objects, which covers a miss to memory */

struct releaser {
    lxr_visitor visitor;
    struct lane *decrements;
};

static uintptr_t release(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    (void)slot;
    lane_push(((struct releaser *)visitor)->decrements, object);
    return object;
}

/* Weak fields hold counts too. */
static void queue_children(struct rc *self, struct worker *worker, struct chunk chunk)
{
    const struct heap *heap = self->promoter.heap;
    struct releaser releaser = {{&heap->codec, .reach = release},
                                lane_of(worker, self->decrements)};
    FOR_EACH_FIELD (slot, type_of(heap->types, header_bits(chunk.object)), chunk.object, chunk.from,
                    chunk.to) {
        uintptr_t word = LOAD(slot);
        if (is_reference(&heap->codec, word))
            lane_push(releaser.decrements, referent(&heap->codec, word));
    }
    visit_weak_in(&releaser.visitor, heap, chunk);
}

/* The callback may read the objects that it visits, so no other worker may free them meanwhile. */
static void queue_found_children(struct rc *self, struct worker *worker, const struct type *type,
                                 uintptr_t object)
{
    struct releaser releaser = {{&worker->heap->codec, .reach = release},
                                lane_of(worker, worker->solo ? self->decrements : self->orphans)};
    visit_by_callback(&releaser.visitor, type, object);
}

static void end_life(struct rc *self, struct worker *worker, uintptr_t object, uint32_t bits)
{
    const struct liveness *liveness = self->promoter.liveness;
    const struct type *type = type_of(worker->heap->types, bits);
    if (is_special(type) && type->details->destroy)
        doom(liveness, worker, object);
    else if (is_large(bits))
        record_large_death(liveness, worker, object);
    else
        record_small_deaths(liveness, worker, object, object_bytes(object, bits), worker->solo);
}

/* A large object keeps its memory until the last of its chunks has been scanned. */
static void scan_dying_chunk(struct rc *self, struct worker *worker, uintptr_t item)
{
    struct chunk chunk = chunk_of(&self->promoter.heap->codec, item);
    YIELD("dying-chunk");
    queue_children(self, worker, chunk);
    /* Each worker releases its reads, and the last acquires them before the memory is reused. */
    if (!__atomic_sub_fetch(&prefix_of(chunk.object)->pending_chunks, 1, __ATOMIC_ACQ_REL))
        end_life(self, worker, chunk.object, header_bits(chunk.object));
}

/* For an object that is not plain. Returns its size. */
static size_t reclaim_any(struct rc *self, struct worker *worker, uintptr_t object)
{
    uint32_t bits = header_bits(object);
    const struct type *type = type_of(worker->heap->types, bits);
    size_t bytes = object_bytes(object, bits);
    worker->tally.reclaimed_counted_bytes += bytes;
    if (is_special(type))
        queue_found_children(self, worker, type, object);
    queue_children(self, worker, small_part(object, bits));
    if (!is_large(bits) || !push_chunks(lane_of(worker, self->decrements), worker->heap, object))
        end_life(self, worker, object, bits);
    return bytes;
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
 * values, and the children of an object that dies before the marker has scanned it.
 *
 * It stops at a dead object that is not plain, and leaves that to the caller. */
INLINE size_t decrement_some(struct rc *self, struct worker *worker, struct counts counts,
                             struct codec codec, bool solo, uintptr_t *unusual)
{
    const struct heap *heap = self->promoter.heap;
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
            *unusual = object;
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
    worker->tally.decrements += done;
    worker->tally.marking_deaths += tracing->shading ? deaths : 0;
    return done;
}

static WITH_BIT_INSTRUCTIONS size_t decrement_two_bit_solo(struct rc *self, struct worker *worker,
                                                           uintptr_t *unusual)
{
    return decrement_some(self, worker, two_bits(self->counts), without_tags(worker->heap->codec),
                          true, unusual);
}

static size_t decrement_step(void *state, struct worker *worker)
{
    struct rc *self = state;
    struct lane *work = lane_of(worker, self->decrements);
    if (is_chunk(work->top[-1])) {
        scan_dying_chunk(self, worker, lane_pop(work));
        return 0;
    }
    size_t done = 0;
    for (size_t spent = 0; spent + done * WORD_BYTES < STEP_BYTES && !lane_is_empty(work);) {
        if (lane_count(work) + 2 * MAX_PLAIN_WORDS > PACKET_ITEMS)
            lane_split(work);
        uintptr_t unusual = 0;
        done += is_two_bit_solo(self->counts, worker)
                    ? decrement_two_bit_solo(self, worker, &unusual)
                    : decrement_some(self, worker, self->counts, worker->heap->codec, worker->solo,
                                     &unusual);
        if (!unusual)
            break;
        spent += reclaim_any(self, worker, unusual);
    }
    return done;
}

void rc_decrement(void *state, struct worker *worker)
{
    struct rc *self = state;
    drain(worker, self->decrements, decrement_step, self);
    channel_move(self->decrements, self->orphans);
}
