/* A trace within one pause: it marks the whole heap, in parallel, and lets a reclaimer move the
 * survivors of selected blocks. It needs no barrier, and its marks also say where objects start. */
#include "lib/moving.h"
#include "lib/round.h"
#include "lib/scanning.h"
#include "lib/weak.h"

#define STEP_ITEMS 512

struct mark {
    struct tracing tracing;
    struct liveness liveness;

    struct heap *heap;
    const struct blocks *blocks;
    const struct traced_moves *moves; /* may be NULL */
    const struct round *round;
    struct root_set *roots;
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
static uintptr_t await_address(const struct mark *self, uintptr_t object)
{
    for (unsigned turns = 0;; relax(&turns)) {
        uint64_t header = header_word(object);
        if (header & HEADER_FORWARDED)
            return forwarded_to(header);
        if (bit_test(self->liveness.live, word_index(object)))
            return object;
    }
}

INLINE uintptr_t trace(struct mark *self, struct worker *worker, uintptr_t old, bool may_move,
                       bool solo)
{
    struct heap *heap = self->heap;
    may_move = may_move && flags_at(self->blocks, old) & BLOCK_MOVING;
    if (!bit_claim(self->tracing.marks, word_index(old), solo))
        return may_move ? await_address(self, old) : old;
    YIELD("trace-claimed");
    uint64_t header = header_word(old);
    uint32_t bits = (uint32_t)header;
    size_t bytes = object_bytes(old, bits);
    uintptr_t object = may_move ? copy_object(&self->moves->copier, worker, old, header) : 0;
    if (object) {
        bit_write(self->tracing.marks, word_index(object), true, true);
        /* Releases the copy and its mark to those in await_address. */
        STORE_RELEASE((slot_word *)old, object | HEADER_FORWARDED);
    } else {
        if (!(bits & HEADER_MATURE))
            STORE((slot_word *)old, header | HEADER_MATURE);
        record_survivor(&self->liveness, old, bytes, solo);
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
    if (RARELY(self->closure.records_reached))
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
    drain(worker, self->slots, trace_step, self);
}

static size_t clear_step(void *state, struct worker *worker)
{
    struct mark *self = state;
    uintptr_t stride = lane_pop(lane_of(worker, self->strides));
    clear_stride(self->tracing.marks, stride);
    clear_stride(self->liveness.live, stride);
    return 1;
}

static bool is_marked(void *state, uintptr_t object)
{
    return bit_test(((struct mark *)state)->tracing.marks, word_index(object));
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
    push_strides(&self->liveness, lane_of(worker, self->strides));
    drain(worker, self->strides, clear_step, self);
    FOR_EACH_ITEM (object, self->roots->pinned)
        trace(self, worker, *object, false, true);
    FOR_EACH_ITEM (slot, self->roots->slots)
        trace_slot(self, worker, (slot_word *)*slot, true);
    for (size_t i = 0; i < self->roots->finalizers.queued_end; i++)
        self->roots->finalizers.objects[i] =
            reach(self, worker, self->roots->finalizers.objects[i], NULL);
    finish_trace(self, worker);
}

/* A mark that stayed at an old address would make the next young object there look mature. */
static void unmark_moved(const struct mark *self)
{
    const struct blocks *blocks = self->blocks;
    for (uint32_t index = 0; index < blocks->count; index++) {
        uintptr_t start = block_start(blocks, index);
        if (!(flags_at(blocks, start) & BLOCK_MOVING))
            continue;
        bit_word *marks = bits_word(self->tracing.marks, word_index(start));
        const bit_word *live = bits_word(self->liveness.live, word_index(start));
        for (size_t i = 0; i < block_bytes(blocks) / BIT_WORD_SPAN; i++)
            marks[i] &= live[i];
    }
}

static void mark_resolve_weak(void *state, struct worker *worker)
{
    struct mark *self = state;
    struct finalizers *finalizers = &self->roots->finalizers;
    resolve_weak(&self->closure, worker, finalizers, finalizers->queued_end, finalizers->count);
    if (self->moves) {
        copier_close(&self->moves->copier);
        unmark_moved(self);
    }
    self->tracing.marked_bytes =
        self->heap->stats.mature_bytes + tally_mature_bytes(&worker->tally);
    tally_trace(worker, clock_ns() - self->start_ns);
}

static bool round_traces(void *state)
{
    return ((struct mark *)state)->round->traces;
}

static bool mark_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct mark *self = state;
    const struct services *core = heap->core;
    self->heap = heap;
    self->tracing.marks.base = core->table(heap, "starts", BIT_TABLE_SHIFT);
    self->slots = core->channel(heap, "traced-slots", 0);
    self->strides = core->channel(heap, "strides", 0);
    self->closure = (struct closure){.context = self,
                                     .has_reached = is_marked,
                                     .reach = reach,
                                     .finish = finish_trace,
                                     .ephemerons = core->channel(heap, "traced-ephemerons", 0),
                                     .reached = core->channel(heap, "reached", 0)};
    tracing_provide(heap, &self->tracing);
    liveness_attach(&self->liveness, heap, &self->tracing);
    return true;
}

static void mark_connect(void *state, struct heap *heap)
{
    struct mark *self = state;
    liveness_connect(&self->liveness, heap, (struct counts){self->tracing.marks.base, 0});
    self->blocks = blocks_find(heap);
    self->moves = traced_moves_find(heap);
    self->round = round_find(heap);
    self->roots = root_set_find(heap);
}

static void mark_check(void *state)
{
    const struct mark *self = state;
    ASSERT(channel_is_empty(self->slots) && channel_is_empty(self->closure.ephemerons),
           "the trace ends within its pause");
}

static const struct phase phases[] = {
    {"trace", mark_trace, round_traces}, {"weak", mark_resolve_weak, round_traces}, {0}};

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = mark_attach,
    .connect = mark_connect,
    .phases = phases,
    .check = mark_check,
};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct mark),
    .kind = LXR_KIND_IDENTIFY,
    .name = "mark",
    .summary = "traces the whole heap within a pause",
    .vtable = &vtable,
    .provides = "liveness, tracing, full-trace, mature-objects",
    .needs = "blocks, stopping-plan",
};
