#include "kit/heap.h"

#include "kit/blocks.h"

size_t push_chunks(struct lane *lane, const struct heap *heap, uintptr_t object)
{
    uint32_t bits = header_bits(object);
    if (!type_has_fields(type_of(heap->types, bits)))
        return 0;
    size_t chunks = (object_words(object, bits) + CHUNK_WORDS - 1) / CHUNK_WORDS;
    prefix_of(object)->pending_chunks = chunks;
    for (size_t i = chunks; i-- > 0;)
        lane_push(lane, chunk_item(&heap->codec, object, i * CHUNK_WORDS));
    return chunks;
}

bool budget_take(struct heap *heap, size_t bytes, bool for_mutator)
{
    size_t reserve =
        for_mutator ? MAX(LOAD(&heap->copy_reserve_bytes), heap->hard_reserve_bytes) : 0;
    uint64_t used = LOAD(&heap->stats.used_bytes);
    do {
        if (used + bytes + reserve > LOAD(&heap->stats.heap_bytes))
            return false;
    } while (!SWAP_IF(&heap->stats.used_bytes, &used, used + bytes));
    raise_to(&heap->stats.peak_used_bytes, used + bytes);
    if (for_mutator)
        ADD(&heap->young_used_bytes, bytes);
    return true;
}

/* The block's generation keeps apart the objects that follow one another at one young address.
 * The mixing steps are those of SplitMix64 (Steele, Lea and Flood, 2014). */
uint64_t address_hash(const struct heap *heap, uintptr_t object)
{
    uint64_t hash = object;
    if (heap->blocks && object < heap->large_base)
        hash += LOAD(&block_at(heap, object)->generation) * 0x9E3779B97F4A7C15ULL;
    hash = (hash ^ hash >> 30) * 0xBF58476D1CE4E5B9ULL;
    hash = (hash ^ hash >> 27) * 0x94D049BB133111EBULL;
    return hash ^ hash >> 31;
}
