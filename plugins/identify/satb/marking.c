/* The marker. A queued object is tested only when its turn comes, which may be epochs later. If it
 * has no entry in `starts` it is young or has died, and is skipped; if its memory has been reused,
 * whatever was promoted there is already marked. Nothing dies while the marker runs. */
#include "satb.h"

#define STEP_ITEMS 512
#define RING 16 /* objects being fetched */

static void scan_fields(const struct satb *self, struct worker *worker, uintptr_t object,
                        size_t from, size_t to, bool follow)
{
    const struct heap *heap = worker->heap;
    struct lane *work = lane_of(worker, self->tracing.shaded);
    FOR_EACH_FIELD (slot, type_of(heap->types, header_bits(object)), object, from, to) {
        uintptr_t word = LOAD(slot);
        if (!is_reference(&heap->codec, word))
            continue;
        uintptr_t child = referent(&heap->codec, word);
        if (is_remembering(self->remembering))
            remember_slot(self->remembering, worker, flags_at(self->blocks, child), slot, child);
        if (follow && !bit_test(self->tracing.marks, word_index(child)))
            lane_push(work, child);
    }
}

static bool is_marked(void *state, uintptr_t object)
{
    return bit_test(((struct satb *)state)->tracing.marks, word_index(object));
}

/* An ephemeron whose key is marked is scanned at once, and costs the trace's last pause nothing. */
static void scan_ephemeron(struct satb *self, struct worker *worker, uintptr_t object)
{
    const struct codec *codec = &self->heap->codec;
    uintptr_t key = ((const struct ephemeron *)object)->key;
    bool alive = !is_reference(codec, key) || is_marked(self, referent(codec, key));
    scan_fields(self, worker, object, 0, sizeof(struct ephemeron) / WORD_BYTES, alive);
    if (!alive)
        lane_push(lane_of(worker, self->closure.ephemerons), object);
}

/* Scans an object that is not plain. Returns the cost, in items. */
static size_t scan_any(struct satb *self, struct worker *worker, uintptr_t object)
{
    uint32_t bits = header_bits(object);
    if (self->closure.records_reached)
        lane_push(lane_of(worker, self->closure.reached), object);
    if (type_handle(bits) == EPHEMERON_TYPE)
        scan_ephemeron(self, worker, object);
    else if (is_large(bits))
        push_chunks(lane_of(worker, self->tracing.shaded), self->heap, object);
    else
        scan_fields(self, worker, object, 0, bits >> HEADER_WORDS_SHIFT, true);
    return (bits >> HEADER_WORDS_SHIFT) / 8;
}

/* If the array has died, its decrements shaded its children. If another has taken its place,
 * scanning a part of that one is needless but harmless. */
static void scan_chunk(const struct satb *self, struct worker *worker, uintptr_t item)
{
    const struct heap *heap = worker->heap;
    YIELD("mark-chunk");
    if (!count_of(self->liveness.starts, chunk_object(&heap->codec, item)))
        return;
    struct chunk chunk = chunk_of(&heap->codec, item);
    scan_fields(self, worker, chunk.object, chunk.from, chunk.to, true);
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
INLINE size_t mark_some(struct satb *self, struct worker *worker, struct counts counts, bool solo,
                        bool remembering)
{
    const struct heap *heap = self->heap;
    const struct codec codec = heap->codec;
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
        if (!RARELY(!has_room || self->closure.records_reached ||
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
    return is_remembering(self->remembering) ? mark_some(self, worker, counts, true, true)
                                             : mark_some(self, worker, counts, true, false);
}

static WITH_BIT_INSTRUCTIONS size_t mark_uncounted(struct satb *self, struct worker *worker)
{
    return mark_some(self, worker, one_bit(self->liveness.starts), true,
                     is_remembering(self->remembering));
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
    if (is_two_bit_solo(counts, worker->solo))
        return mark_two_bit_solo(self, worker);
    if (!counts.log_bits && worker->solo && HAS_BIT_INSTRUCTIONS)
        return mark_uncounted(self, worker);
    return mark_some(self, worker, counts, worker->solo, is_remembering(self->remembering));
}

bool satb_drain(struct satb *self, struct worker *worker, uint64_t deadline_ns)
{
    return self->heap->core->drain(worker, self->tracing.shaded, mark_step, self, deadline_ns);
}

/* Skips marked and young objects: every pause finds them again, and queueing them could use up the
 * time that it has for ending the trace. */
static void shade_if_new(const struct satb *self, struct lane *shaded, uintptr_t object)
{
    if (!bit_test(self->tracing.marks, word_index(object)) &&
        count_of(self->liveness.starts, object))
        lane_push(shaded, object);
}

static void shade_pinned(const struct satb *self, struct lane *shaded)
{
    FOR_EACH_ITEM (object, self->roots->pinned)
        shade_if_new(self, shaded, *object);
}

void satb_seed(struct satb *self, struct worker *worker)
{
    struct heap *heap = self->heap;
    struct lane *shaded = lane_of(worker, self->tracing.shaded);
    shade_pinned(self, shaded);
    FOR_EACH_ITEM (slot, self->roots->slots)
        lane_push(shaded, referent(&heap->codec, *(slot_word *)*slot));
    for (size_t i = 0; i < self->roots->finalizers.queued_end; i++)
        lane_push(shaded, self->roots->finalizers.objects[i]);
}

static uintptr_t reach(void *state, struct worker *worker, uintptr_t object, slot_word *slot)
{
    (void)slot;
    lane_push(lane_of(worker, ((struct satb *)state)->tracing.shaded), object);
    return object;
}

static void finish_marking(void *state, struct worker *worker)
{
    satb_drain(state, worker, FOREVER);
}

/* The marker may have listed an ephemeron epochs ago, and counting may have freed it since. */
static void drop_dead_ephemerons(struct satb *self)
{
    FOR_EACH_ITEM (object, self->closure.ephemerons)
        if (!count_of(self->liveness.starts, *object) ||
            type_handle(header_bits(*object)) != EPHEMERON_TYPE)
            *object = 0;
}

/* An empty queue is not the end: overwritten values wait in pending decrements and in the log, and
 * a stale word on a stack may name an object that was not in the snapshot. A brief pause tries
 * only if the marker had caught up, and gives up if what is left takes too long. */
bool satb_try_to_end(struct satb *self, struct worker *worker)
{
    struct heap *heap = self->heap;
    struct lane *shaded = lane_of(worker, self->tracing.shaded);
    bool brief = self->round->effort == EFFORT_BRIEF;
    shade_pinned(self, shaded);
    if (self->round->backlog || (brief && !self->round->marker_caught_up))
        return false;
    FOR_EACH_ITEM (entry, self->barrier->log)
        if (is_reference(&heap->codec, entry[1]))
            shade_if_new(self, shaded, referent(&heap->codec, entry[1]));
    if (!satb_drain(self, worker, brief ? deadline_after(heap->settings->catch_up_ns) : FOREVER))
        return false;

    drop_dead_ephemerons(self);
    self->closure.context = self;
    self->closure.has_reached = is_marked;
    self->closure.reach = reach;
    self->closure.finish = finish_marking;
    struct finalizers *finalizers = &self->roots->finalizers;
    resolve_weak(&self->closure, worker, finalizers, finalizers->queued_end, finalizers->seen_end);
    return true;
}
