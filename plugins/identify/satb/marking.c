/* The marker. A queued object is tested only when its turn comes, which may be epochs later. If it
 * has no entry in `starts` it is young or has died, and is skipped; if its memory has been reused,
 * whatever was promoted there is already marked. Nothing dies while the marker runs. */
#include "satb.h"

#define HELD_SLICE_NS (50 * MICROSECOND_NS)
#define STEP_ITEMS 512
#define RING 16 /* objects being fetched */

static void scan_fields(struct satb *self, struct worker *worker, struct chunk chunk,
                        uintptr_t item)
{
    const struct heap *heap = worker->heap;
    const struct type *type = type_of(heap->types, header_bits(chunk.object));
    struct lane *work = lane_of(worker, self->tracing.shaded);
    FOR_EACH_FIELD (slot, type, chunk.object, chunk.from, chunk.to) {
        uintptr_t word = LOAD(slot);
        if (!is_reference(&heap->codec, word))
            continue;
        uintptr_t child = referent(&heap->codec, word);
        if (is_remembering(self->remembering))
            remember_slot(self->remembering, worker, flags_at(self->blocks, child), slot, child);
        if (!is_marked(self, child))
            lane_push(work, child);
    }
    if (is_special(type) && type->details->has_weak_fields)
        satb_scan_weak(self, worker, chunk, item);
}

/* Scans an object that is not plain. Returns the cost, in items. */
static size_t scan_any(struct satb *self, struct worker *worker, uintptr_t object)
{
    uint32_t bits = header_bits(object);
    const struct type *type = type_of(self->heap->types, bits);
    size_t words = bits >> HEADER_WORDS_SHIFT;
    if (self->index.buckets)
        lane_push(lane_of(worker, self->marked), object);
    if (is_large(bits))
        push_chunks(lane_of(worker, self->tracing.shaded), self->heap, object);
    else
        scan_fields(self, worker, small_part(object, bits), object);
    if (is_special(type)) {
        note_if_fixed(&self->liveness, type, object);
        words += type->details->trace ? satb_scan_callback(self, worker, object) : 0;
    }
    return words / 8;
}

/* If the array has died, its decrements shaded its children. If another has taken its place,
 * scanning a part of that one is needless but harmless. */
static void scan_chunk(struct satb *self, struct worker *worker, uintptr_t item)
{
    const struct heap *heap = worker->heap;
    YIELD("mark-chunk");
    if (count_of(self->liveness.starts, chunk_object(&heap->codec, item)))
        scan_fields(self, worker, chunk_of(&heap->codec, item), item);
}

/* Whether a field refers to an unmarked object is as good as random, so there is no branch on it.
 * The object itself, which is marked, stands in for a non-reference. */
INLINE uintptr_t *scan_plain(const struct satb *self, struct worker *worker, uintptr_t *top,
                             const struct codec *codec, struct bitmap marks, uintptr_t object,
                             uint64_t fields, bool remembering)
{
    for (; fields; fields &= fields - 1) {
        const slot_word *slot = (const slot_word *)object + lowest_bit(fields);
        uintptr_t word = LOAD(slot);
        uintptr_t refers = -(uintptr_t)is_reference(codec, word);
        uintptr_t child = object ^ ((object ^ referent(codec, word)) & refers);
        if (remembering)
            remember_slot(self->remembering, worker, flags_at(self->blocks, child) & refers, slot,
                          child);
        *top = child;
        top += !bit_test(marks, word_index(child));
    }
    return top;
}

/* Objects pass through a ring on their way from the lane, so that their misses overlap. */
INLINE size_t mark_some(struct satb *self, struct worker *worker, struct counts counts,
                        struct codec codec, bool solo, bool remembering)
{
    const struct heap *heap = self->heap;
    const struct bitmap marks = self->tracing.marks;
    struct lane *work = lane_of(worker, self->tracing.shaded);
    uintptr_t *top = work->top;
    uintptr_t ring[RING];
    size_t done = 0;
    size_t marked_bytes = 0;
    for (size_t in = 0, out = 0, limit = STEP_ITEMS;;) {
        for (; in - out < RING && in < limit && top != work->bottom && !is_chunk(top[-1]); in++) {
            uintptr_t next = ring[in % RING] = *--top;
            __builtin_prefetch(count_byte(counts, next));
            __builtin_prefetch((const void *)next);
            __builtin_prefetch((const void *)(next + CACHE_LINE_BYTES)); /* it may straddle */
        }
        if (in == out)
            break;
        uintptr_t object = ring[out++ % RING];
        if (!count_of(counts, object) || !bit_claim(marks, word_index(object), solo))
            continue;
        YIELD("mark-scan");
        done++;
        struct shape shape = NO_SHAPE;
        bool has_room = top + MAX_PLAIN_WORDS < work->end;
        if (!RARELY(!has_room || self->index.buckets ||
                    !shape_follows(&shape, heap->types, header_bits(object)))) {
            top = scan_plain(self, worker, top, &codec, marks, object, shape.fields, remembering);
            marked_bytes += shape.bytes;
            continue;
        }
        marked_bytes += object_bytes(object, header_bits(object));
        work->top = top;
        if (!has_room)
            lane_split(work);
        limit = saturating_subtract(limit, scan_any(self, worker, object));
        top = work->top;
    }
    work->top = top;
    ADD(&self->tracing.marked_bytes, marked_bytes);
    return done;
}

static WITH_BIT_INSTRUCTIONS size_t mark_two_bit_solo(struct satb *self, struct worker *worker)
{
    struct counts counts = two_bits(self->liveness.starts);
    struct codec codec = without_tags(self->heap->codec);
    return is_remembering(self->remembering) ? mark_some(self, worker, counts, codec, true, true)
                                             : mark_some(self, worker, counts, codec, true, false);
}

static WITH_BIT_INSTRUCTIONS size_t mark_uncounted(struct satb *self, struct worker *worker)
{
    return mark_some(self, worker, one_bit(self->liveness.starts), without_tags(self->heap->codec),
                     true, is_remembering(self->remembering));
}

static size_t mark_step(void *state, struct worker *worker)
{
    struct satb *self = state;
    struct counts counts = self->liveness.starts;
    struct lane *work = lane_of(worker, self->tracing.shaded);
    if (is_chunk(work->top[-1])) {
        scan_chunk(self, worker, lane_pop(work));
        return 0;
    }
    if (is_two_bit_solo(counts, worker))
        return mark_two_bit_solo(self, worker);
    if (!counts.log_bits && worker->solo && is_usual_heap(self->heap))
        return mark_uncounted(self, worker);
    return mark_some(self, worker, counts, self->heap->codec, worker->solo,
                     is_remembering(self->remembering));
}

bool satb_drain(struct satb *self, struct worker *worker, uint64_t deadline_ns)
{
    const struct services *core = self->heap->core;
    do {
        if (!core->drain(worker, self->tracing.shaded, mark_step, self, deadline_ns) ||
            !core->drain(worker, self->marked, satb_wake_step, self, deadline_ns))
            return false;
        if (channel_is_empty(self->tracing.shaded) &&
            !core->drain(worker, self->ephemerons, satb_index_step, self, deadline_ns))
            return false;
    } while (!channel_is_empty(self->tracing.shaded));
    if (channel_is_empty(self->held_strides))
        return true;
    /* A few of the held objects at a time, so that the queue stays short. */
    core->drain(worker, self->held_strides, satb_held_step, self, deadline_after(HELD_SLICE_NS));
    return false;
}
