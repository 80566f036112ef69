/* Decrements, and the deaths that follow. They run beside the mutators, which cannot reach a dead
 * object, and never beside increments or the marker. */
#include "rc.h"

#define STEP_BYTES (16 * KIB) /* of dead objects; a decrement alone counts as a word */

/* A batch ends with either. Its cache misses overlap, and a processor has some 20 under way. */
#define BATCH_DEATHS 24
#define BATCH_DECREMENTS ((size_t)256)
#define PREFETCH_AHEAD 16 /* decrements */
#define RUN_PREFETCH_BYTES KIB

struct releaser {
    lxr_visitor visitor;
    struct lane *decrements;
    struct counts counts;
    bool solo;
};

static uintptr_t release(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    (void)slot;
    lane_push(((struct releaser *)visitor)->decrements, object);
    return object;
}

/* Weak entries hold counts too. */
static void release_entry(lxr_visitor *visitor, slot_word *key, slot_word *value)
{
    const struct releaser *releaser = (struct releaser *)visitor;
    slot_word *slots[] = {key, value};
    for (size_t i = 0; i < 2; i++) {
        uintptr_t word = slots[i] ? LOAD(slots[i]) : 0;
        if (is_reference(visitor->codec, word) &&
            !count_down_unless_last(releaser->counts, referent(visitor->codec, word),
                                    releaser->solo))
            release(visitor, referent(visitor->codec, word), NULL);
    }
}

static void queue_children(struct rc *self, struct worker *worker, struct chunk chunk)
{
    const struct heap *heap = self->promoter.heap;
    struct releaser releaser = {{&heap->codec, release, .weak = release_entry},
                                lane_of(worker, self->decrements),
                                self->counts,
                                worker->solo};
    FOR_EACH_FIELD (slot, type_of(heap->types, header_bits(chunk.object)), chunk.object, chunk.from,
                    chunk.to) {
        uintptr_t word = LOAD(slot);
        if (is_reference(&heap->codec, word))
            lane_push(releaser.decrements, referent(&heap->codec, word));
    }
    visit_weak_in(&releaser.visitor, heap, chunk);
}

/* A callback may read the objects that it visits, so no other worker may free them meanwhile. */
static struct releaser callback_releaser(struct rc *self, struct worker *worker)
{
    struct lane *decrements = lane_of(worker, worker->solo ? self->decrements : self->orphans);
    return (struct releaser){{&worker->heap->codec, release,
                              .weak = worker->solo ? release_entry : NULL, .gathered = decrements},
                             decrements,
                             self->counts,
                             worker->solo};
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
static size_t reclaim_any(struct rc *self, struct worker *worker, lxr_visitor *releaser,
                          uintptr_t object)
{
    uint32_t bits = header_bits(object);
    const struct type *type = type_of(worker->heap->types, bits);
    size_t bytes = object_bytes(object, bits);
    worker->tally.reclaimed_counted_bytes += bytes;
    visit_by_callback(releaser, type, object);
    if (!type->details->is_bare)
        queue_children(self, worker, small_part(object, bits));
    if (!is_large(bits) || !push_chunks(lane_of(worker, self->decrements), worker->heap, object))
        end_life(self, worker, object, bits);
    return bytes;
}

/* What the loops need, by value, so that it stays in registers. */
struct reclaimer {
    struct rc *self;
    struct worker *worker;
    struct lane *work;
    struct counts counts;
    struct codec codec;
    bool solo;
    size_t decrements;
    size_t dead_bytes;
    lxr_visitor *releaser;
};

INLINE bool has_time(const struct reclaimer *reclaimer)
{
    return reclaimer->dead_bytes + reclaimer->decrements * WORD_BYTES < STEP_BYTES;
}

/* Returns whether the object dies. A count of zero hides it from the marker and from conservative
 * roots.
 *
 * During a trace, whatever loses a reference and lives goes to the marker. That covers overwritten
 * values, and the children of an object that dies before the marker has scanned it. */
INLINE bool decrement(struct reclaimer *reclaimer, uintptr_t object, bool shading)
{
    unsigned before = count_add(reclaimer->counts, object, -1, reclaimer->solo);
    ASSERT(before != 0, "no count falls below zero");
    reclaimer->decrements++;
    if (shading && before != 1)
        shade(reclaimer->self->promoter.tracing, reclaimer->worker, object);
    else if (shading)
        reclaimer->worker->tally.marking_deaths++;
    return before == 1;
}

/* Lists the objects that die. Which do is hard to predict, so there is no branch on it. */
INLINE size_t decrement_batch(struct reclaimer *reclaimer, uintptr_t *dying, bool shading)
{
    const struct tracing *tracing = reclaimer->self->promoter.tracing;
    uintptr_t *top = reclaimer->work->top;
    const uintptr_t *end = top - MIN(lane_count(reclaimer->work), BATCH_DECREMENTS);
    size_t deaths = 0;
    while (top > end && deaths < BATCH_DEATHS && !RARELY(is_chunk(top[-1]))) {
        uintptr_t ahead = top[-MIN(top - end, PREFETCH_AHEAD)];
        __builtin_prefetch(count_byte(reclaimer->counts, ahead), 1);
        if (shading)
            __builtin_prefetch(bits_word(tracing->marks, word_index(ahead)));
        dying[deaths] = *--top;
        deaths += decrement(reclaimer, *top, shading);
    }
    reclaimer->work->top = top;
    return deaths;
}

/* Two lines of each at once, and its last line when its header has arrived. */
INLINE void prefetch_dying(const struct reclaimer *reclaimer, const uintptr_t *dying, size_t deaths)
{
    const struct bitmap live = reclaimer->self->promoter.liveness->live;
    for (size_t i = 0; i < deaths; i++) {
        __builtin_prefetch((const void *)dying[i]);
        __builtin_prefetch((const void *)(dying[i] + CACHE_LINE_BYTES));
        __builtin_prefetch(bits_word(live, word_index(dying[i])), 1);
    }
    for (size_t i = 0; i < deaths; i++)
        __builtin_prefetch(
            (const void *)(dying[i] + (header_bits(dying[i]) >> HEADER_WORDS_SHIFT) * WORD_BYTES -
                           1));
}

/* Queues the children of a dead object. Copies lie in the order in which they die, so it goes on
 * for as long as the next to die lies right behind, and then clears the live bits of all. That
 * comes last: it hands the memory to allocators, which may overwrite it at once.
 *
 * Returns a dead object that it has left to the caller, or 0. */
INLINE uintptr_t reclaim_run(struct reclaimer *reclaimer, uintptr_t start)
{
    const struct promoter *promoter = &reclaimer->self->promoter;
    const struct type *types = promoter->heap->types;
    const uintptr_t *bottom = reclaimer->work->bottom;
    const uintptr_t *full = reclaimer->work->end - MAX_PLAIN_WORDS;
    const uintptr_t block_end = (start | (block_bytes(promoter->blocks) - 1)) + 1;
    const uintptr_t limit = MIN(start + STEP_BYTES / 2, block_end);
    const bool shading = promoter->tracing->shading;
    uintptr_t *top = reclaimer->work->top;
    uintptr_t end = start;
    struct shape shape = NO_SHAPE;
    bool is_dead = true;
    while (is_dead) {
        YIELD("dying");
        if (RARELY(top >= full || !shape_follows(&shape, types, header_bits(end))))
            break;
        const uintptr_t *first = top;
        for (uint64_t fields = shape.fields; fields; fields &= fields - 1) {
            uintptr_t child = LOAD((const slot_word *)end + lowest_bit(fields));
            if (is_reference(&reclaimer->codec, child))
                *top++ = referent(&reclaimer->codec, child);
        }
        end += shape.bytes;
        if (top > first + 1)
            prefer_neighbour(top, top[-2], end);
        __builtin_prefetch((const void *)(end + RUN_PREFETCH_BYTES));
        __builtin_prefetch(count_byte(reclaimer->counts, end + RUN_PREFETCH_BYTES), 1);
        is_dead =
            top > bottom && top[-1] == end && end < limit && decrement(reclaimer, *--top, shading);
    }
    reclaimer->work->top = top;
    if (end != start) {
        reclaimer->dead_bytes += end - start;
        reclaimer->worker->tally.reclaimed_counted_bytes += end - start;
        record_small_deaths(promoter->liveness, reclaimer->worker, start, end - start,
                            reclaimer->solo);
        YIELD("dead");
    }
    return is_dead ? end : 0;
}

/* The objects that the step has no time for get their last count back, and are queued again. */
INLINE void reclaim_batch(struct reclaimer *reclaimer, const uintptr_t *dying, size_t deaths)
{
    size_t done = 0;
    while (done < deaths && (done == 0 || has_time(reclaimer))) {
        uintptr_t left = reclaim_run(reclaimer, dying[done++]);
        if (!RARELY(left))
            continue;
        reclaimer->dead_bytes +=
            reclaim_any(reclaimer->self, reclaimer->worker, reclaimer->releaser, left);
        if (lane_count(reclaimer->work) + 2 * MAX_PLAIN_WORDS > PACKET_ITEMS)
            lane_split(reclaimer->work);
    }
    for (size_t i = deaths; i-- > done;) {
        count_add(reclaimer->counts, dying[i], 1, reclaimer->solo);
        lane_push(reclaimer->work, dying[i]);
        reclaimer->decrements--;
        reclaimer->worker->tally.marking_deaths -= reclaimer->self->promoter.tracing->shading;
    }
}

INLINE size_t decrement_some(struct rc *self, struct worker *worker, struct counts counts,
                             struct codec codec, bool solo)
{
    struct lane *work = lane_of(worker, self->decrements);
    struct releaser releaser = callback_releaser(self, worker);
    struct reclaimer reclaimer = {self, worker, work, counts, codec, solo, 0, 0, &releaser.visitor};
    while (has_time(&reclaimer) && !lane_is_empty(work) && !is_chunk(work->top[-1])) {
        uintptr_t dying[BATCH_DEATHS];
        size_t deaths = self->promoter.tracing->shading ? decrement_batch(&reclaimer, dying, true)
                                                        : decrement_batch(&reclaimer, dying, false);
        prefetch_dying(&reclaimer, dying, deaths);
        reclaim_batch(&reclaimer, dying, deaths);
    }
    worker->tally.decrements += reclaimer.decrements;
    return reclaimer.decrements;
}

static WITH_BIT_INSTRUCTIONS size_t decrement_usual(struct rc *self, struct worker *worker)
{
    struct counts counts = usual_width(self->counts);
    struct codec codec = without_tags(worker->heap->codec);
    return worker->solo ? decrement_some(self, worker, counts, codec, true)
                        : decrement_some(self, worker, counts, codec, false);
}

static size_t decrement_step(void *state, struct worker *worker)
{
    struct rc *self = state;
    struct lane *work = lane_of(worker, self->decrements);
    if (is_chunk(work->top[-1])) {
        scan_dying_chunk(self, worker, lane_pop(work));
        return 0;
    }
    return has_usual_counts(self->counts, worker->heap)
               ? decrement_usual(self, worker)
               : decrement_some(self, worker, self->counts, worker->heap->codec, worker->solo);
}

void rc_decrement(void *state, struct worker *worker)
{
    struct rc *self = state;
    drain(worker, self->decrements, decrement_step, self);
    channel_move(self->decrements, self->orphans);
}
