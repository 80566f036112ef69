#include "lib/liveness.h"

static bool is_swept_by_marks(const struct liveness *self)
{
    return self->tracing->stage == TRACE_SWEEPING;
}

bool is_mature_object(const struct liveness *self, uintptr_t address)
{
    return count_of(self->starts, address) && bit_test(self->live, word_index(address)) &&
           (!is_swept_by_marks(self) || bit_test(self->tracing->marks, word_index(address)));
}

/* A live word belongs to the nearest start at or below it, unless it is a doomed object's. */
static uintptr_t small_around(const struct liveness *self, uintptr_t address)
{
    if (!bit_test(self->live, word_index(address)))
        return 0;
    uintptr_t span = address & ~(BIT_WORD_SPAN - 1);
    uint64_t starts = counted_starts(self->starts, span) & low_bits(word_index(address - span) + 1);
    while (!starts) {
        if (span % block_bytes(self->blocks) == 0)
            return 0;
        span -= BIT_WORD_SPAN;
        starts = counted_starts(self->starts, span);
    }
    return span + (63 - (size_t)__builtin_clzll(starts)) * WORD_BYTES;
}

static uintptr_t start_around(const struct liveness *self, uintptr_t address)
{
    return address < self->large_base ? small_around(self, address)
                                      : self->large->around(self->large->state, address);
}

static uintptr_t if_includes(uintptr_t object, uintptr_t address)
{
    return object && address - object < object_bytes(object, header_bits(object)) ? object : 0;
}

uintptr_t mature_around(const struct liveness *self, uintptr_t address)
{
    uintptr_t object = start_around(self, address);
    return object && is_mature_object(self, object) ? if_includes(object, address) : 0;
}

void each_mature_in(const struct liveness *self, uintptr_t start, uintptr_t end,
                    object_visitor *visit, void *context)
{
    ASSERT(start % BIT_WORD_SPAN == 0, "the range starts at a word of the side tables");
    for (uintptr_t span = start; span < end; span += BIT_WORD_SPAN) {
        uint64_t starts = LOAD(bits_word(self->live, word_index(span)));
        if (starts && is_swept_by_marks(self))
            starts &= LOAD(bits_word(self->tracing->marks, word_index(span)));
        if (starts)
            starts &= counted_starts(self->starts, span);
        for (; starts; starts &= starts - 1)
            visit(context, span + lowest_bit(starts) * WORD_BYTES);
    }
}

static uintptr_t blocks_top(const struct liveness *self)
{
    return block_start(self->blocks, LOAD_ACQUIRE(&self->blocks->count));
}

/* The stride in use at or after `from`, the blocks' before the large objects'; or 0. */
static uintptr_t next_stride(const struct liveness *self, uintptr_t from)
{
    struct strides strides = self->blocks->strides;
    uintptr_t at = next_in_use(strides, from, blocks_top(self));
    if (at < blocks_top(self))
        return at;
    uintptr_t top = LOAD(&self->large->top);
    at = next_in_use(strides, MAX(from, self->large_base), top);
    return at < top ? at : 0;
}

void each_mature(const struct liveness *self, object_visitor *visit, void *context)
{
    for (uintptr_t at = self->blocks->base; (at = next_stride(self, at)); at += STRIDE_BYTES)
        each_mature_in(self, at, at + STRIDE_BYTES, visit, context);
}

void push_strides(const struct liveness *self, struct lane *lane)
{
    for (uintptr_t at = self->blocks->base; (at = next_stride(self, at)); at += STRIDE_BYTES)
        lane_push(lane, at);
}

void unmark_stride(const struct liveness *self, uintptr_t stride)
{
    size_t end = word_index(stride + STRIDE_BYTES);
    clear_stride(self->tracing->marks, stride);
    *stride_flag(self->blocks->strides, stride) =
        bits_find(self->live, word_index(stride), end, true) < end;
}

void clear_stride(struct bitmap table, uintptr_t stride)
{
    size_t end = word_index(stride + STRIDE_BYTES);
    size_t first = bits_find(table, word_index(stride), end, true);
    if (first < end)
        bits_fill(table, first, end, false, true);
}

static uintptr_t around_for_core(void *state, uintptr_t address)
{
    const struct liveness *self = state;
    uintptr_t object = mature_around(self, address);
    return object && is_judged_dead(self->tracing, object) ? 0 : object;
}

/* A reachable object keeps its start and its live bits, whatever the collector is doing. */
static uintptr_t around_live(void *state, uintptr_t address)
{
    return if_includes(start_around(state, address), address);
}

static void each_for_core(void *state, object_visitor *visit, void *context)
{
    each_mature(state, visit, context);
}

void liveness_attach(struct liveness *self, struct heap *heap, const struct tracing *tracing)
{
    *self = (struct liveness){.live = live_table(heap),
                              .hooked = heap->core->sparse_bitmap(heap, "hooked"),
                              .heap = heap,
                              .large_base = heap->large_base,
                              .large_to_sweep = large_to_sweep(heap),
                              .tracing = tracing,
                              .for_core = {self, around_for_core, each_for_core, around_live,
                                           .each_hooked = each_hooked}};
    liveness_provide(heap, self);
    mature_objects_provide(heap, &self->for_core);
}

void liveness_connect(struct liveness *self, struct heap *heap, struct counts starts)
{
    self->starts = starts;
    self->blocks = blocks_find(heap);
    self->hook_queues = hook_queues_find(heap);
    self->large = large_space_find(heap);
    ASSERT(self->large->around, "a large space that is collected can find its objects");
}
