/* The marker. A queued object is tested only when its turn comes, which may be epochs later. If it
 * has no count it is young or has died, and is skipped; if its memory has been reused, whatever was
 * promoted there is already marked. Nothing dies while the marker runs. */
#include "satb.h"

#include "kit/blocks.h"
#include "kit/reuse.h"

#define STEP_ITEMS 512
#define BATCH 32

struct pass {
    struct satb *self;
    struct heap *heap;
    struct worker *worker;
    struct lane *work;
    struct codec codec;
    struct counts counts;
    bool solo;
    bool remembering;
};

INLINE void scan_fields(const struct pass *pass, uintptr_t object, uint32_t bits, size_t from,
                        size_t to, bool follow)
{
    const struct type *type = type_of(pass->heap->types, bits);
    FOR_EACH_FIELD (slot, type, object, from, to) {
        uintptr_t word = LOAD(slot);
        if (!is_reference(&pass->codec, word))
            continue;
        uintptr_t child = referent(&pass->codec, word);
        if (pass->remembering && LOAD(flags_at(pass->heap, child)) & BLOCK_REMEMBERED)
            remember_slot(pass->worker, slot, child);
        if (follow)
            lane_push(pass->work, child);
    }
}

static bool is_marked(void *state, uintptr_t object)
{
    return bit_test(((struct satb *)state)->heap->marks, word_index(object));
}

/* One whose key is already marked is an ordinary object, and costs the last pause nothing. */
static void scan_ephemeron(const struct pass *pass, uintptr_t object)
{
    uintptr_t key = ((const struct ephemeron *)object)->key;
    bool alive =
        !is_reference(&pass->codec, key) || is_marked(pass->self, referent(&pass->codec, key));
    scan_fields(pass, object, EPHEMERON_TYPE, 0, sizeof(struct ephemeron) / WORD_BYTES, alive);
    if (!alive)
        lane_push(lane_of(pass->worker, pass->self->closure.ephemerons), object);
}

INLINE size_t scan(const struct pass *pass, uintptr_t object)
{
    uint32_t bits = header_bits(object);
    YIELD("mark-scan");
    if (RARELY(pass->self->closure.watching))
        lane_push(lane_of(pass->worker, pass->self->closure.reached), object);
    if (RARELY(type_handle(bits) == EPHEMERON_TYPE))
        scan_ephemeron(pass, object);
    else if (RARELY(is_large(bits)))
        push_chunks(pass->work, pass->heap, object);
    else
        scan_fields(pass, object, bits, 0, bits >> HEADER_WORDS_SHIFT, true);
    return bits >> HEADER_WORDS_SHIFT;
}

/* If the array has died, its decrements shaded its children. If another has taken its place,
 * scanning a part of that one is needless but harmless. */
static void scan_chunk(const struct pass *pass, uintptr_t item)
{
    uintptr_t object = chunk_object(&pass->codec, item);
    YIELD("mark-chunk");
    if (!count_of(pass->counts, object))
        return;
    struct chunk chunk = chunk_of(&pass->codec, item);
    scan_fields(pass, object, header_bits(object), chunk.from, chunk.to, true);
}

/* A batch at a time, so that the misses on the tables overlap, and then those on the objects. */
INLINE size_t mark_some(const struct pass *pass)
{
    struct bitmap marks = pass->heap->marks;
    size_t done = 0;
    for (size_t spent = 0; spent < STEP_ITEMS && !lane_is_empty(pass->work);) {
        uintptr_t items[BATCH];
        size_t count = MIN(lane_count(pass->work), BATCH);
        for (size_t i = 0; i < count; i++) {
            items[i] = lane_pop(pass->work);
            if (RARELY(is_chunk(items[i]))) {
                count = i + 1;
            } else {
                __builtin_prefetch(bits_word(marks, word_index(items[i])), 1);
                __builtin_prefetch(count_byte(pass->counts, items[i]));
                __builtin_prefetch((const void *)items[i]);
            }
        }
        if (RARELY(is_chunk(items[count - 1]))) {
            scan_chunk(pass, items[--count]);
            spent += STEP_ITEMS / 2;
        }
        for (size_t i = count; i-- > 0;) {
            if (count_of(pass->counts, items[i]) &&
                bit_claim(marks, word_index(items[i]), pass->solo)) {
                spent += scan(pass, items[i]) / 8;
                done++;
            }
        }
        spent += count;
    }
    return done;
}

static size_t mark_step(void *state, struct worker *worker)
{
    struct satb *self = state;
    struct heap *heap = self->heap;
    struct lane *work = lane_of(worker, heap->shaded);
    if (heap->starts.log_bits == 1 && worker->solo)
        return mark_some(&(struct pass){self,
                                        heap,
                                        worker,
                                        work,
                                        heap->codec,
                                        {heap->starts.base, 1},
                                        true,
                                        heap->remembering});
    return mark_some(&(struct pass){self, heap, worker, work, heap->codec, heap->starts,
                                    worker->solo, heap->remembering});
}

bool satb_drain(struct satb *self, struct worker *worker)
{
    return self->heap->core->drain(worker, self->heap->shaded, mark_step, self);
}

static void shade_pinned(struct heap *heap, struct lane *shaded)
{
    FOR_EACH_ITEM (object, heap->pinned)
        lane_push(shaded, *object);
}

void satb_seed(struct satb *self, struct worker *worker)
{
    struct heap *heap = self->heap;
    struct lane *shaded = lane_of(worker, heap->shaded);
    shade_pinned(heap, shaded);
    FOR_EACH_ITEM (slot, heap->root_slots)
        lane_push(shaded, referent(&heap->codec, *(slot_word *)*slot));
    for (size_t i = 0; i < heap->finalizers.queued_end; i++)
        lane_push(shaded, heap->finalizers.objects[i]);
}

static uintptr_t shade(void *state, struct worker *worker, uintptr_t object, slot_word *slot)
{
    (void)slot;
    lane_push(lane_of(worker, ((struct satb *)state)->heap->shaded), object);
    return object;
}

static void finish_marking(void *state, struct worker *worker)
{
    satb_drain(state, worker);
}

/* The marker listed them epochs ago, and some have died since. */
static void drop_dead_ephemerons(struct satb *self)
{
    FOR_EACH_ITEM (object, self->closure.ephemerons)
        if (!count_of(self->heap->starts, *object) ||
            type_handle(header_bits(*object)) != EPHEMERON_TYPE)
            *object = 0;
}

/* An empty queue is not the end: overwritten values wait in pending decrements and in the log, and
 * a stale word on a stack may name an object that was not in the snapshot. A brief pause tries
 * only if the marker had caught up, and gives up if what is left takes too long. */
bool satb_try_to_end(struct satb *self, struct worker *worker)
{
    struct heap *heap = self->heap;
    struct lane *shaded = lane_of(worker, heap->shaded);
    bool brief = heap->effort == EFFORT_BRIEF;
    shade_pinned(heap, shaded);
    if (heap->backlog || (brief && !heap->marker_caught_up))
        return false;
    FOR_EACH_ITEM (entry, heap->log)
        if (is_reference(&heap->codec, entry[1]))
            lane_push(shaded, referent(&heap->codec, entry[1]));
    heap->deadline_ns = brief ? saturating_add(clock_ns(), heap->catch_up_ns) : FOREVER;
    bool done = satb_drain(self, worker);
    heap->deadline_ns = FOREVER;
    if (!done)
        return false;

    drop_dead_ephemerons(self);
    self->closure.context = self;
    self->closure.has_reached = is_marked;
    self->closure.reach = shade;
    self->closure.finish = finish_marking;
    settle(&self->closure, worker, heap->finalizers.queued_end, heap->finalizers.seen_end);
    return true;
}
