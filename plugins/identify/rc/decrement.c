/* Decrements, and the deaths that follow. They run beside the mutators, which cannot reach a dead
 * object, and never beside increments or the marker. */
#include "rc.h"

#include "kit/blocks.h"
#include "kit/fail.h"

#define STEP_ITEMS 512
#define BATCH 32

struct pass {
    struct heap *heap;
    struct worker *worker;
    struct lane *work;
    struct codec codec;
    struct counts counts;
    bool solo;
};

INLINE void queue_children(const struct pass *pass, uintptr_t object, uint32_t bits, size_t from,
                           size_t to)
{
    const struct type *type = type_of(pass->heap->types, bits);
    FOR_EACH_FIELD (slot, type, object, from, to) {
        uintptr_t word = LOAD(slot);
        if (is_reference(&pass->codec, word))
            lane_push(pass->work, referent(&pass->codec, word));
    }
}

/* A large object keeps its memory until the last of its chunks has been scanned. */
static void scan_dying_chunk(const struct pass *pass, uintptr_t item)
{
    struct chunk chunk = chunk_of(&pass->codec, item);
    YIELD("dying-chunk");
    queue_children(pass, chunk.object, header_bits(chunk.object), chunk.from, chunk.to);
    if (!__atomic_sub_fetch(&prefix_of(chunk.object)->pending_chunks, 1, __ATOMIC_ACQ_REL))
        report_large_death(pass->worker, chunk.object);
}

/* The count is already zero, which hides the object from the marker and from conservative roots.
 * The live bits go last: they hand the memory to allocators, which may overwrite it at once. */
INLINE size_t reclaim(const struct pass *pass, uintptr_t object)
{
    uint32_t bits = header_bits(object);
    size_t bytes = object_bytes(object, bits);
    YIELD("dying");
    if (!RARELY(is_large(bits))) {
        queue_children(pass, object, bits, 0, bits >> HEADER_WORDS_SHIFT);
        report_small_death(pass->worker, object, bytes, pass->solo);
    } else if (!push_chunks(pass->work, pass->heap, object)) {
        report_large_death(pass->worker, object);
    }
    YIELD("dead");
    return bytes;
}

/* During a trace, whatever loses a reference and lives goes to the marker. That covers overwritten
 * values, and the children of an object that dies before the marker has scanned it. */
INLINE bool count_down(const struct pass *pass, uintptr_t object)
{
    unsigned before = count_add(pass->counts, object, -1, pass->solo);
    INVARIANT(before != 0);
    if (before > 1 && pass->heap->shading)
        lane_push(lane_of(pass->worker, pass->heap->shaded), object);
    return before == 1;
}

/* A batch at a time, so that the misses on counts overlap, and then those on the dead. */
INLINE size_t decrement_some(const struct pass *pass)
{
    struct heap *heap = pass->heap;
    size_t done = 0;
    size_t deaths = 0;
    size_t dead_bytes = 0;
    for (size_t spent = 0; spent + dead_bytes / 64 < STEP_ITEMS && !lane_is_empty(pass->work);) {
        uintptr_t items[BATCH];
        size_t count = MIN(lane_count(pass->work), BATCH);
        for (size_t i = 0; i < count; i++) {
            items[i] = lane_pop(pass->work);
            if (RARELY(is_chunk(items[i])))
                count = i + 1;
            else
                __builtin_prefetch(count_byte(pass->counts, items[i]), 1);
        }
        if (RARELY(is_chunk(items[count - 1]))) {
            scan_dying_chunk(pass, items[--count]);
            spent += STEP_ITEMS / 2;
        }
        size_t dying = 0;
        for (size_t i = 0; i < count; i++) {
            if (!count_down(pass, items[i]))
                continue;
            __builtin_prefetch((const void *)items[i]);
            __builtin_prefetch(bits_word(heap->live, word_index(items[i])), 1);
            items[dying++] = items[i];
        }
        for (size_t i = dying; i-- > 0;)
            dead_bytes += reclaim(pass, items[i]);
        deaths += dying;
        done += count;
        spent += count;
    }
    lxr_stats *tally = &pass->worker->tally;
    tally->decrements += done;
    tally->reclaimed_counted_bytes += dead_bytes;
    tally->marking_deaths += heap->trace == TRACE_MARKING ? deaths : 0;
    return done;
}

static size_t decrement_step(void *state, struct worker *worker)
{
    struct rc *self = state;
    struct lane *work = lane_of(worker, self->decrements);
    if (self->counts.log_bits == 1 && worker->solo)
        return decrement_some(&(struct pass){self->heap, worker, work, self->heap->codec,
                                             two_bit_counts(self), true});
    return decrement_some(
        &(struct pass){self->heap, worker, work, self->heap->codec, self->counts, worker->solo});
}

void rc_decrement(void *state, struct worker *worker)
{
    struct rc *self = state;
    self->heap->core->drain(worker, self->decrements, decrement_step, self);
}
