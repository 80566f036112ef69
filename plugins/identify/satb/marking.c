/* The marker. A queued object is tested only when its turn comes, which may be epochs later. If it
 * has no entry in `starts` it is young or has died, and is skipped; if its memory has been reused,
 * whatever was promoted there is already marked. Nothing dies while the marker runs. */
#include "satb.h"

#define HELD_SLICE_NS (50 * MICROSECOND_NS)
#define STEP_ITEMS 512
#define RING 16        /* objects being fetched */
#define NEAR_BYTES 128 /* beyond an object's end: what has been fetched with it */
#define RUN_PREFETCH_BYTES KIB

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
static size_t scan_any(struct satb *self, struct worker *worker, struct callback_marker *callbacks,
                       uintptr_t object)
{
    uint32_t bits = header_bits(object);
    const struct type *type = type_of(self->heap->types, bits);
    size_t words = bits >> HEADER_WORDS_SHIFT;
    if (self->index.buckets)
        lane_push(lane_of(worker, self->marked), object);
    if (is_large(bits))
        push_chunks(lane_of(worker, self->tracing.shaded), self->heap, object);
    else if (!type->details->is_bare)
        scan_fields(self, worker, small_part(object, bits), object);
    if (is_special(type)) {
        note_if_fixed(&self->liveness, type, object);
        words += type->details->trace ? satb_scan_callback(callbacks, object) : 0;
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

/* What the loops need, by value, so that it stays in registers. */
struct marker {
    const struct remembering *remembering;
    struct worker *worker;
    struct lane *work;
    uintptr_t *top; /* of `work` */
    const struct type *types;
    struct codec codec;
    struct counts counts;
    struct bitmap marks;
    uintptr_t block_flags;
    unsigned block_shift;
    bool solo;
    bool remembers;
    size_t done;
    size_t bytes;
};

/* `refers` has all bits set if the slot holds a reference to `child`, and otherwise none. */
INLINE void remember(const struct marker *marker, const slot_word *slot, uintptr_t child,
                     uintptr_t refers)
{
    if (!marker->remembers)
        return;
    unsigned flags = LOAD((const uint8_t *)(marker->block_flags + (child >> marker->block_shift)));
    remember_slot(marker->remembering, marker->worker, flags & refers, slot, child);
}

/* Whether a field refers to an unmarked object is as good as random, so there is no branch on it.
 * The object itself, which is marked, stands in for a non-reference. */
INLINE void scan_plain(struct marker *marker, uintptr_t object, struct shape shape)
{
    uintptr_t *top = marker->top;
    for (uint64_t fields = shape.fields; fields; fields &= fields - 1) {
        const slot_word *slot = (const slot_word *)object + lowest_bit(fields);
        uintptr_t word = LOAD(slot);
        uintptr_t refers = -(uintptr_t)is_reference(&marker->codec, word);
        uintptr_t child = object ^ ((object ^ referent(&marker->codec, word)) & refers);
        remember(marker, slot, child, refers);
        *top = child;
        top += !bit_test(marker->marks, word_index(child));
    }
    if (top > marker->work->bottom + 1)
        prefer_neighbour(top, top[-2], object + shape.bytes);
    marker->top = top;
    marker->bytes += shape.bytes;
}

/* Copies lie in the order in which a depth-first search finds them. So while the next object on the
 * lane lies just ahead, it is marked at once, with branches that repeat from object to object. */
INLINE void mark_run(struct marker *marker, uintptr_t next)
{
    const uintptr_t *full = marker->work->end - MAX_PLAIN_WORDS;
    uintptr_t *top = marker->top;
    struct shape shape = NO_SHAPE;
    while (top > marker->work->bottom && top[-1] - next < NEAR_BYTES && !is_chunk(top[-1]) &&
           top < full && marker->done < STEP_ITEMS) {
        uintptr_t object = top[-1];
        if (!count_of(marker->counts, object) ||
            !shape_follows(&shape, marker->types, header_bits(object)))
            break;
        top--;
        if (!bit_claim(marker->marks, word_index(object), marker->solo))
            continue;
        YIELD("mark-scan");
        __builtin_prefetch((const void *)(object + RUN_PREFETCH_BYTES));
        __builtin_prefetch(count_byte(marker->counts, object + RUN_PREFETCH_BYTES));
        next = object + shape.bytes;
        marker->done++;
        marker->bytes += shape.bytes;
        const uintptr_t *first = top;
        for (uint64_t fields = shape.fields; fields; fields &= fields - 1) {
            const slot_word *slot = (const slot_word *)object + lowest_bit(fields);
            uintptr_t word = LOAD(slot);
            if (!is_reference(&marker->codec, word))
                continue;
            uintptr_t child = referent(&marker->codec, word);
            remember(marker, slot, child, UINTPTR_MAX);
            if (!bit_test(marker->marks, word_index(child)))
                *top++ = child;
        }
        if (top > first + 1)
            prefer_neighbour(top, top[-2], next);
    }
    marker->top = top;
}

/* Objects pass through a ring on their way from the lane, so that their misses overlap. */
INLINE size_t mark_some(struct satb *self, struct worker *worker, struct counts counts,
                        struct codec codec, bool solo, bool remembering)
{
    struct lane *work = lane_of(worker, self->tracing.shaded);
    struct marker marker = {self->remembering,
                            worker,
                            work,
                            work->top,
                            self->heap->types,
                            codec,
                            counts,
                            self->tracing.marks,
                            self->blocks->flags,
                            self->blocks->shift,
                            solo,
                            remembering,
                            0,
                            0};
    struct callback_marker callbacks;
    satb_open_marker(&callbacks, self, worker);
    uintptr_t ring[RING];
    for (size_t in = 0, out = 0, limit = STEP_ITEMS;;) {
        for (; in - out < RING && in < limit && marker.done < STEP_ITEMS &&
               marker.top != work->bottom && !is_chunk(marker.top[-1]);
             in++) {
            uintptr_t next = ring[in % RING] = *--marker.top;
            __builtin_prefetch(count_byte(counts, next));
            __builtin_prefetch((const void *)next);
            __builtin_prefetch((const void *)(next + CACHE_LINE_BYTES)); /* it may straddle */
        }
        if (in == out)
            break;
        uintptr_t object = ring[out++ % RING];
        if (!count_of(counts, object) || !bit_claim(marker.marks, word_index(object), solo))
            continue;
        YIELD("mark-scan");
        marker.done++;
        struct shape shape = NO_SHAPE;
        bool has_room = marker.top + MAX_PLAIN_WORDS < work->end;
        if (!RARELY(!has_room || self->index.buckets ||
                    !shape_follows(&shape, marker.types, header_bits(object)))) {
            scan_plain(&marker, object, shape);
            mark_run(&marker, object + shape.bytes);
            continue;
        }
        marker.bytes += object_bytes(object, header_bits(object));
        work->top = marker.top;
        if (!has_room)
            lane_split(work);
        limit = saturating_subtract(limit, scan_any(self, worker, &callbacks, object));
        marker.top = work->top;
    }
    release_barrier_lock(&callbacks.held);
    work->top = marker.top;
    if (!self->has_revived)
        ADD(&self->heap->stats.live_bytes, marker.bytes);
    return marker.done;
}

/* The loop is compiled once for each common case, so that the shifts and tests fold away. */
#define SPECIALISE(name, width, solo)                                                              \
    static WITH_BIT_INSTRUCTIONS size_t name(struct satb *self, struct worker *worker)             \
    {                                                                                              \
        struct counts counts = width(self->liveness.starts);                                       \
        struct codec codec = without_tags(self->heap->codec);                                      \
        return is_remembering(self->remembering)                                                   \
                   ? mark_some(self, worker, counts, codec, solo, true)                            \
                   : mark_some(self, worker, counts, codec, solo, false);                          \
    }
SPECIALISE(mark_solo, usual_width, true)
SPECIALISE(mark_shared, usual_width, false)
SPECIALISE(mark_uncounted, one_bit, true)

static size_t mark_queued(struct satb *self, struct worker *worker)
{
    struct counts counts = self->liveness.starts;
    struct lane *work = lane_of(worker, self->tracing.shaded);
    if (is_chunk(work->top[-1])) {
        scan_chunk(self, worker, lane_pop(work));
        return 0;
    }
    if (has_usual_counts(counts, self->heap))
        return worker->solo ? mark_solo(self, worker) : mark_shared(self, worker);
    if (!counts.log_bits && worker->solo && is_usual_heap(self->heap))
        return mark_uncounted(self, worker);
    return mark_some(self, worker, counts, self->heap->codec, worker->solo,
                     is_remembering(self->remembering));
}

/* A chain of ephemerons goes on within the one drain, as each marked key shades its values. */
static size_t mark_step(void *state, struct worker *worker)
{
    struct satb *self = state;
    size_t done = mark_queued(self, worker);
    if (lane_is_empty(lane_of(worker, self->marked)))
        return done;
    YIELD("ephemeron-woken");
    return done + satb_wake_step(self, worker);
}

static bool drain_all(struct satb *self, struct worker *worker, uint64_t deadline_ns)
{
    const struct services *core = self->heap->core;
    if (!core->drain(worker, self->finalizer_scan, satb_queue_step, self, deadline_ns))
        return false;
    do {
        if (!core->drain(worker, self->tracing.shaded, mark_step, self, deadline_ns) ||
            !core->drain(worker, self->marked, satb_wake_step, self, deadline_ns))
            return false;
        if (channel_is_empty(self->tracing.shaded) &&
            !core->drain(worker, self->tracing.ephemerons, satb_index_step, self, deadline_ns))
            return false;
    } while (!channel_is_empty(self->tracing.shaded));
    if (channel_is_empty(self->held_strides))
        return true;
    /* A few of the held objects at a time, so that the queue stays short. */
    core->drain(worker, self->held_strides, satb_held_step, self, deadline_after(HELD_SLICE_NS));
    return false;
}

bool satb_has_work(void *state)
{
    const struct satb *self = state;
    return !channel_is_empty(self->tracing.shaded) || !channel_is_empty(self->tracing.ephemerons) ||
           !channel_is_empty(self->marked) || !channel_is_empty(self->held_strides) ||
           !channel_is_empty(self->finalizer_scan) ||
           (self->tracing.is_judging && !channel_is_empty(self->tracing.weak_fields));
}

bool satb_drain(struct satb *self, struct worker *worker, uint64_t deadline_ns)
{
    return drain_all(self, worker, deadline_ns) || !satb_has_work(self);
}
