/* A trace within one pause: it marks the whole heap, in parallel, and lets a reclaimer move the
 * survivors of selected blocks. It needs no barrier, and its marks also say where objects start. */
#include "lib/moving.h"
#include "lib/round.h"
#include "lib/scanning.h"
#include "lib/weak.h"

#define STEP_ITEMS 512

struct mark {
    struct liveness liveness; /* first, for free_destroyed */
    struct tracing tracing;

    struct heap *heap;
    const struct blocks *blocks;
    const struct traced_moves *moves; /* may be NULL */
    const struct round *round;
    struct root_set *roots;
    struct channel *slots; /* and chunks and callbacks */
    struct channel *strides;
    struct closure closure;
    uint64_t start_ns;
    uint64_t queued_bytes; /* reached only from the finalizer queue, and not counted as alive */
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

struct tracer {
    lxr_visitor visitor;
    struct mark *self;
    struct worker *worker;
    bool has_deferred;
};

static void defer(lxr_visitor *visitor, slot_word *key, slot_word *value)
{
    struct tracer *tracer = (struct tracer *)visitor;
    tracer->has_deferred |= defer_entry(&tracer->self->closure, tracer->worker, key, value);
}

static void defer_weak_fields(struct mark *self, struct worker *worker, struct chunk chunk)
{
    struct tracer tracer = {.visitor = {&self->heap->codec, .weak = defer}, self, worker};
    visit_weak_in(&tracer.visitor, self->heap, chunk);
}

static void scan_special(struct mark *self, struct worker *worker, uintptr_t object, uint32_t bits)
{
    const struct type *type = type_of(self->heap->types, bits);
    note_if_fixed(&self->liveness, type, object);
    defer_weak_fields(self, worker, small_part(object, bits));
    if (type->details->trace)
        lane_push(lane_of(worker, self->slots), object | CALLBACK_ITEM);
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
    if (RARELY(is_special(type_of(heap->types, bits))))
        scan_special(self, worker, object, bits);
    if (RARELY(is_large(bits)))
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

static uintptr_t trace_visited(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    (void)slot;
    struct tracer *tracer = (struct tracer *)visitor;
    return trace(tracer->self, tracer->worker, object, true, tracer->worker->solo);
}

static void scan_item(struct mark *self, struct worker *worker, uintptr_t item)
{
    struct heap *heap = self->heap;
    if (!is_callback_item(item)) {
        struct chunk chunk = chunk_of(&heap->codec, item);
        queue_fields(heap, lane_of(worker, self->slots), chunk.object, header_bits(chunk.object),
                     chunk.from, chunk.to);
        defer_weak_fields(self, worker, chunk);
        return;
    }
    uintptr_t object = item & ~CALLBACK_ITEM;
    const struct type *type = type_of(heap->types, header_bits(object));
    struct tracer tracer = {.visitor = {&heap->codec, trace_visited, .weak = defer}, self, worker};
    visit_by_callback(&tracer.visitor, type, object);
    if (tracer.has_deferred)
        queue_weak_cleared(&self->closure, worker, type, object);
}

INLINE size_t trace_some(struct mark *self, struct worker *worker, bool solo)
{
    struct lane *work = lane_of(worker, self->slots);
    size_t done = 0;
    for (; done < STEP_ITEMS && !lane_is_empty(work); done++) {
        uintptr_t item = lane_pop(work);
        if (RARELY(is_chunk(item)))
            scan_item(self, worker, item);
        else
            trace_slot(self, worker, (slot_word *)item, solo);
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

/* Doomed objects keep their live bits, as no trace reaches them. */
static void clear_all_but_doomed(const struct mark *self, uintptr_t stride)
{
    uint64_t carry = 0;
    for (uintptr_t span = stride; span < stride + STRIDE_BYTES; span += BIT_WORD_SPAN) {
        bit_word *live = bits_word(self->liveness.live, word_index(span));
        uint64_t starts = *bits_word(self->tracing.marks, word_index(span));
        uint64_t doomed = hooked_at(&self->liveness, span) & ~starts;
        uint64_t kept = extents_of(doomed, *live, starts | doomed, &carry);
        if (*live != kept)
            *live = kept;
    }
}

static size_t clear_step(void *state, struct worker *worker)
{
    struct mark *self = state;
    uintptr_t stride = lane_pop(lane_of(worker, self->strides));
    if (has_hooks(&self->liveness))
        clear_all_but_doomed(self, stride);
    else
        clear_stride(self->liveness.live, stride);
    clear_stride(self->tracing.marks, stride);
    return 1;
}

/* After the trace, an object with a hook but without live bits has just died. */
static size_t doom_step(void *state, struct worker *worker)
{
    const struct liveness *liveness = state;
    uintptr_t stride = lane_pop(lane_of(worker, ((struct mark *)state)->strides));
    size_t end = word_index(stride + STRIDE_BYTES);
    for (size_t at = word_index(stride); (at = bits_find(liveness->hooked, at, end, true)) < end;
         at++)
        if (!bit_test(liveness->live, at))
            record_survivor(liveness, at * WORD_BYTES, doom(liveness, worker, at * WORD_BYTES),
                            true);
    return 1;
}

static bool is_marked(void *state, uintptr_t object)
{
    return bit_test(((struct mark *)state)->tracing.marks, word_index(object));
}

static uintptr_t reach(void *state, struct worker *worker, uintptr_t object)
{
    return trace(state, worker, object, true, true);
}

static void trace_held(void *context, uintptr_t object)
{
    struct tracer *tracer = context;
    trace(tracer->self, tracer->worker, object, false, true);
}

static uint64_t reached_bytes(const struct mark *self, const struct worker *worker)
{
    return self->heap->stats.mature_bytes + tally_mature_bytes(&worker->tally);
}

/* All that is mature passes for reclaimed until it is reached. Pins come first. */
static void mark_trace(void *state, struct worker *worker)
{
    struct mark *self = state;
    struct heap *heap = self->heap;
    self->start_ns = work_clock_ns();
    worker->tally.reclaimed_traced_bytes += heap->stats.mature_bytes;
    push_strides(&self->liveness, lane_of(worker, self->strides));
    drain(worker, self->strides, clear_step, self);
    each_held(heap, self->roots, trace_held, &(struct tracer){.self = self, .worker = worker});
    FOR_EACH_ITEM (object, self->roots->pinned)
        trace(self, worker, *object, false, true);
    FOR_EACH_ITEM (slot, self->roots->slots)
        trace_slot(self, worker, (slot_word *)*slot, true);
    finish_trace(self, worker);
    uint64_t rooted_bytes = reached_bytes(self, worker);
    for (size_t i = 0; i < self->roots->finalizers.queued_end; i++)
        self->roots->finalizers.objects[i] =
            reach(self, worker, self->roots->finalizers.objects[i]);
    finish_trace(self, worker);
    self->queued_bytes = finalizers_are_neglected(&self->roots->finalizers)
                             ? 0
                             : reached_bytes(self, worker) - rooted_bytes;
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
    resolve_entries(&self->closure, worker);
    STORE(&self->heap->stats.live_bytes, reached_bytes(self, worker) - self->queued_bytes);
    resolve_finalizers(&self->closure, worker, finalizers, finalizers->queued_end,
                       finalizers->count);
    /* No table describes what an object refers to, so its hook may rearrange that freely. */
    struct lane *to_tidy = lane_of(worker, self->closure.to_tidy);
    while (lane_has_more(to_tidy)) {
        uintptr_t object = lane_pop(to_tidy);
        self->heap->core->tell_cleared(self->heap, object);
    }
    if (self->moves) {
        copier_close(&self->moves->copier);
        unmark_moved(self);
    }
    if (has_hooks(&self->liveness)) {
        push_strides(&self->liveness, lane_of(worker, self->strides));
        drain(worker, self->strides, doom_step, self);
        doom_young(&self->liveness, worker);
    }
    tally_trace(worker, work_clock_ns() - self->start_ns);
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
    self->closure = (struct closure){
        .context = self, .has_reached = is_marked, .reach = reach, .finish = finish_trace};
    closure_attach(&self->closure, heap);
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
    ASSERT(channel_is_empty(self->slots), "the trace ends within its pause");
    closure_check(&self->closure);
}

static const struct phase phases[] = {
    {"trace", mark_trace, round_traces},
    {"weak", mark_resolve_weak, round_traces},
    {"sweep", free_destroyed, has_destroyed},
    {0},
};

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
