#include "kit/lookup.h"

#include "kit/blocks.h"
#include "kit/vtables.h"

bool is_mature_object(const struct heap *heap, uintptr_t address)
{
    return heap->starts.base && count_of(heap->starts, address) &&
           bit_test(heap->live, word_index(address)) &&
           (heap->trace != TRACE_SWEEPING || bit_test(heap->marks, word_index(address)));
}

/* A live word belongs to the nearest start at or below it. */
static uintptr_t small_around(const struct heap *heap, uintptr_t address)
{
    if (!bit_test(heap->live, word_index(address)))
        return 0;
    uintptr_t span = address & ~(BIT_WORD_SPAN - 1);
    uint64_t starts = counted_starts(heap->starts, span) & low_bits(word_index(address - span) + 1);
    while (!starts) {
        span -= BIT_WORD_SPAN;
        starts = counted_starts(heap->starts, span);
    }
    return span + (63 - (size_t)__builtin_clzll(starts)) * WORD_BYTES;
}

uintptr_t mature_around(const struct heap *heap, uintptr_t address)
{
    if (!heap->starts.base)
        return 0;
    uintptr_t object =
        address < heap->large_base
            ? small_around(heap, address)
            : heap->large_space.vtable->large_around(heap->large_space.state, address);
    if (!object || !is_mature_object(heap, object))
        return 0;
    return address - object < object_bytes(object, header_bits(object)) ? object : 0;
}

void each_mature_in(const struct heap *heap, uintptr_t start, uintptr_t end, object_visitor *visit,
                    void *context)
{
    for (uintptr_t span = start; span < end; span += BIT_WORD_SPAN) {
        uint64_t starts = LOAD(bits_word(heap->live, word_index(span)));
        if (starts && heap->trace == TRACE_SWEEPING)
            starts &= LOAD(bits_word(heap->marks, word_index(span)));
        if (starts)
            starts &= counted_starts(heap->starts, span);
        for (; starts; starts &= starts - 1)
            visit(context, span + lowest_bit(starts) * WORD_BYTES);
    }
}

void each_mature(const struct heap *heap, object_visitor *visit, void *context)
{
    if (!heap->starts.base)
        return;
    each_mature_in(heap, heap->codec.base, block_start(heap, heap->block_count), visit, context);
    each_mature_in(heap, heap->large_base, heap->large_top, visit, context);
}

uintptr_t next_young(uintptr_t object, uintptr_t end)
{
    uintptr_t next = object + object_bytes(object, header_bits(object));
    /* After a fork, a thread that is gone may have bumped its cursor but written no header. */
    return next < end && header_bits(next) ? next : end;
}

void each_young(const struct heap *heap, object_visitor *visit, void *context)
{
    FOR_EACH_ITEM (region, heap->young_regions)
        for (uintptr_t object = region[0]; object < region[1];
             object = next_young(object, region[1]))
            visit(context, object);
}

void push_strides(struct lane *lane, const struct heap *heap)
{
    for (uintptr_t at = heap->large_base; at < LOAD(&heap->large_top); at += STRIDE_BYTES)
        lane_push(lane, at);
    for (uintptr_t at = heap->codec.base; at < block_start(heap, LOAD(&heap->block_count));
         at += STRIDE_BYTES)
        lane_push(lane, at);
}

void clear_stride(struct bitmap table, uintptr_t stride)
{
    size_t end = word_index(stride + STRIDE_BYTES);
    size_t first = bits_find(table, word_index(stride), end, true);
    if (first < end)
        bits_fill(table, first, end, false, true);
}
