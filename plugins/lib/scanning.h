/* Scanning objects in a work loop: small ones by a cached shape, and large ones in chunks. */
#ifndef LXR_SCANNING_H
#define LXR_SCANNING_H

#include "heap/visitor.h"

/* A plain object is small, has no hash word and no special type, and one mask covers its fields. */
#define MAX_PLAIN_WORDS ((size_t)64)

struct shape {
    uint32_t bits;
    size_t bytes;
    uint64_t fields;
};
#define NO_SHAPE ((struct shape){HEADER_FORWARDED, 0, 0})

/* Makes `shape` that of the header, if the object is plain. While one shape repeats, the processor
 * predicts as much, and goes on to the fields without waiting for the header or the type. */
INLINE bool shape_follows(struct shape *shape, const struct type *types, uint32_t bits)
{
    if (bits == shape->bits)
        return true;
    size_t words = bits >> HEADER_WORDS_SHIFT;
    uint64_t near = type_of(types, bits)->strong.near;
    if (RARELY(words - 1 >= MAX_PLAIN_WORDS || bits & HEADER_HASH_STORED || near & TYPE_IS_SPECIAL))
        return false;
    *shape = (struct shape){bits, words * WORD_BYTES, near & ((2ULL << (words - 1)) - 1)};
    return true;
}

/* The same for a *bare* object: one that is small, and has no references but those of a callback.
 * A loop needs another `shape` for these. */
INLINE bool shape_is_bare(struct shape *shape, const struct type *types, uint32_t bits)
{
    if (bits == shape->bits)
        return true;
    const struct type *type = type_of(types, bits);
    if (is_large(bits) || bits & (HEADER_FORWARDED | HEADER_HASH_STORED) || !type->details->is_bare)
        return false;
    *shape = (struct shape){bits, (bits >> HEADER_WORDS_SHIFT) * WORD_BYTES, 0};
    return true;
}

/* The work loops go on with an object's last child. In a tree that was built from the top down, the
 * child before that lies right behind its parent, and taking it first follows the addresses, which
 * the processor prefetches. Copies then keep that order, in which programs tend to read them. */
INLINE void prefer_neighbour(uintptr_t *top, uintptr_t last_but_one_child, uintptr_t object_end)
{
    if (last_but_one_child != object_end)
        return;
    uintptr_t item = top[-2];
    top[-2] = top[-1];
    top[-1] = item;
}

/* Large objects are scanned in chunks, which share a queue with objects and are odd there. */
#define CHUNK_WORDS ((size_t)1024)

struct chunk {
    uintptr_t object;
    size_t from;
    size_t to;
};

INLINE bool is_chunk(uintptr_t item)
{
    return item & 1;
}

/* An object whose callback has to run is odd as well, so that the inner loops need no other test.
 */
#define CALLBACK_ITEM (1ULL << 63 | 1)

INLINE bool is_callback_item(uintptr_t item)
{
    return item >> 63;
}

INLINE uintptr_t chunk_item(const struct codec *codec, uintptr_t object, size_t from)
{
    return (object - codec->base) >> LARGE_PAGE_SHIFT << 32 | from / CHUNK_WORDS << 1 | 1;
}

INLINE uintptr_t chunk_object(const struct codec *codec, uintptr_t item)
{
    return codec->base + (item >> 32 << LARGE_PAGE_SHIFT) + sizeof(struct large_prefix);
}

INLINE struct chunk chunk_of(const struct codec *codec, uintptr_t item)
{
    uintptr_t object = chunk_object(codec, item);
    size_t from = ((uint32_t)item >> 1) * CHUNK_WORDS;
    return (struct chunk){object, from,
                          MIN(from + CHUNK_WORDS, prefix_of(object)->bytes / WORD_BYTES)};
}

/* All of a small object, as if it were a chunk. A large one is left to its real chunks. */
INLINE struct chunk small_part(uintptr_t object, uint32_t bits)
{
    return (struct chunk){object, 0, bits >> HEADER_WORDS_SHIFT};
}

INLINE void visit_weak_in(lxr_visitor *visitor, const struct heap *heap, struct chunk chunk)
{
    const struct type *type = type_of(heap->types, header_bits(chunk.object));
    if (RARELY(is_special(type)))
        visit_weak_fields(visitor, type, chunk.object, chunk.from, chunk.to);
}

/* Queues every chunk of a large object, and returns how many. */
static inline size_t push_chunks(struct lane *lane, const struct heap *heap, uintptr_t object)
{
    uint32_t bits = header_bits(object);
    ASSERT(is_large(bits), "only a large object has chunks");
    if (!type_has_fields(type_of(heap->types, bits)))
        return 0;
    size_t chunks = (object_words(object, bits) + CHUNK_WORDS - 1) / CHUNK_WORDS;
    prefix_of(object)->pending_chunks = chunks;
    for (size_t i = chunks; i-- > 0;)
        lane_push(lane, chunk_item(&heap->codec, object, i * CHUNK_WORDS));
    return chunks;
}

#endif
