/* The tracing baseline: every pause marks the whole heap, in parallel, and moves the survivors of
 * the blocks that a reclaimer selected. It needs no barrier and keeps no counts. */
#include "kit/blocks.h"
#include "kit/copier.h"
#include "kit/lookup.h"
#include "kit/settle.h"
#include "kit/vtables.h"

#define STEP_ITEMS 512

struct mark {
    struct heap *heap;
    struct channel *slots; /* and chunks */
    struct channel *strides;
    struct closure closure;
    uint64_t start_ns;
};

INLINE void queue_fields(struct heap *heap, struct lane *work, uintptr_t object, uint32_t bits,
                         size_t from, size_t to)
{
    const struct type *type = type_of(heap->types, bits);
    FOR_EACH_FIELD (slot, type, object, from, to) {
        if (!is_reference(&heap->codec, *slot))
            continue;
        __builtin_prefetch((const void *)referent(&heap->codec, *slot));
        lane_push(work, (uintptr_t)slot);
    }
}

/* Whoever won the mark is deciding: it either forwards the object or makes it live in place. */
static uintptr_t await_address(const struct heap *heap, uintptr_t object)
{
    for (unsigned turns = 0;; relax(&turns)) {
        uint64_t header = header_word(object);
        if (header & HEADER_FORWARDED)
            return forwarded_to(header);
        if (bit_test(heap->live, word_index(object)))
            return object;
    }
}

INLINE uintptr_t trace(struct mark *self, struct worker *worker, uintptr_t old, bool may_move,
                       bool solo)
{
    struct heap *heap = self->heap;
    may_move = may_move && LOAD(flags_at(heap, old)) & BLOCK_MOVING;
    if (!bit_claim(heap->marks, word_index(old), solo))
        return may_move ? await_address(heap, old) : old;
    YIELD("trace-claimed");
    uint64_t header = header_word(old);
    uint32_t bits = (uint32_t)header;
    size_t bytes = object_bytes(old, bits);
    uintptr_t object = may_move ? copy_object(worker, old, header) : 0;
    if (object) {
        bit_write(heap->marks, word_index(object), true, true);
        /* Releases the copy and its mark to those in await_address. */
        STORE_RELEASE((slot_word *)old, object | HEADER_FORWARDED);
    } else {
        if (!(bits & HEADER_MATURE))
            STORE((slot_word *)old, header | HEADER_MATURE);
        report_survivor(heap, old, bytes, solo);
    }
    lxr_stats *tally = &worker->tally;
    size_t grown_bytes = object ? object_bytes(object, header_bits(object)) - bytes : 0;
    if (bits & HEADER_MATURE) {
        tally->mature_bytes += grown_bytes;
        tally->reclaimed_traced_bytes -= bytes;
        tally->moved_mature_bytes += object ? bytes : 0;
    } else {
        tally->promoted_objects++;
        *(object ? &tally->moved_young_bytes : &tally->promoted_bytes) += bytes + grown_bytes;
    }

    object = object ? object : old;
    struct lane *work = lane_of(worker, self->slots);
    if (RARELY(self->closure.watching))
        lane_push(lane_of(worker, self->closure.reached), old);
    if (RARELY(type_handle(bits) == EPHEMERON_TYPE))
        lane_push(lane_of(worker, self->closure.ephemerons), object);
    else if (RARELY(is_large(bits)))
        push_chunks(work, heap, object);
    else
        queue_fields(heap, work, object, bits, 0, bits >> HEADER_WORDS_SHIFT);
    return object;
}

INLINE void trace_slot(struct mark *self, struct worker *worker, slot_word *slot, bool solo)
{
    const struct codec *codec = &self->heap->codec;
    uintptr_t word = *slot;
    uintptr_t object = trace(self, worker, referent(codec, word), true, solo);
    if (object != referent(codec, word))
        redirect(codec, slot, word, object);
}

INLINE size_t trace_some(struct mark *self, struct worker *worker, bool solo)
{
    struct lane *work = lane_of(worker, self->slots);
    size_t done = 0;
    for (; done < STEP_ITEMS && !lane_is_empty(work); done++) {
        uintptr_t item = lane_pop(work);
        if (RARELY(is_chunk(item))) {
            struct chunk chunk = chunk_of(&self->heap->codec, item);
            queue_fields(self->heap, work, chunk.object, header_bits(chunk.object), chunk.from,
                         chunk.to);
        } else {
            trace_slot(self, worker, (slot_word *)item, solo);
        }
    }
    return done;
}

static size_t trace_step(void *state, struct worker *worker)
{
    return worker->solo ? trace_some(state, worker, true) : trace_some(state, worker, false);
}

static void finish_trace(void *state, struct worker *worker)
{
    struct mark *self = state;
    self->heap->core->drain(worker, self->slots, trace_step, self);
}

static size_t clear_step(void *state, struct worker *worker)
{
    struct mark *self = state;
    uintptr_t stride = lane_pop(lane_of(worker, self->strides));
    clear_stride(self->heap->marks, stride);
    clear_stride(self->heap->live, stride);
    return 1;
}

static bool is_marked(void *state, uintptr_t object)
{
    return bit_test(((struct mark *)state)->heap->marks, word_index(object));
}

static uintptr_t reach(void *state, struct worker *worker, uintptr_t object, slot_word *slot)
{
    (void)slot;
    return trace(state, worker, object, true, true);
}

/* All that is mature passes for reclaimed until it is reached. Pins come first. */
static void mark_trace(void *state, struct worker *worker)
{
    struct mark *self = state;
    struct heap *heap = self->heap;
    self->start_ns = clock_ns();
    worker->tally.reclaimed_traced_bytes += heap->stats.mature_bytes;
    push_strides(lane_of(worker, self->strides), heap);
    heap->core->drain(worker, self->strides, clear_step, self);
    FOR_EACH_ITEM (object, heap->pinned)
        trace(self, worker, *object, false, true);
    FOR_EACH_ITEM (slot, heap->root_slots)
        trace_slot(self, worker, (slot_word *)*slot, true);
    for (size_t i = 0; i < heap->finalizers.queued_end; i++)
        heap->finalizers.objects[i] = reach(self, worker, heap->finalizers.objects[i], NULL);
    finish_trace(self, worker);
}

static void mark_settle(void *state, struct worker *worker)
{
    struct mark *self = state;
    struct heap *heap = self->heap;
    settle(&self->closure, worker, heap->finalizers.queued_end, heap->finalizers.count);
    copiers_close(heap);
    heap->sweep_orders++;
    heap->marked_bytes = UINT64_MAX; /* all that is mature now */
    worker->tally.traces++;
    STORE(&heap->stats.last_trace_ns, clock_ns() - self->start_ns);
    STORE(&heap->trace_requested, false);
    record_deed(heap, DID_TRACE);
}

static bool mark_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct mark *self = state;
    const struct services *core = heap->core;
    self->heap = heap;
    heap->marks.base = core->table(heap, "marks", BIT_TABLE_SHIFT);
    heap->starts = (struct counts){heap->marks.base, 0};
    heap->urgency[PHASE_SWEEP] = WITHIN_PAUSE;
    self->slots = core->channel(heap, "traced-slots", 0);
    self->strides = core->channel(heap, "strides", 0);
    self->closure = (struct closure){self,
                                     is_marked,
                                     reach,
                                     finish_trace,
                                     core->channel(heap, "traced-ephemerons", 0),
                                     core->channel(heap, "reached", 0),
                                     false};
    return true;
}

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = mark_attach,
    .phases = {[PHASE_TRACE] = mark_trace, [PHASE_WEAK] = mark_settle},
};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct mark),
    .kind = LXR_KIND_IDENTIFY,
    .name = "mark",
    .summary = "traces the whole heap in every pause, with no barrier and no counts",
    .vtable = &vtable,
    .provides = "liveness, full-trace",
    .needs = "blocks",
};
