/* Headers, layouts and references. An object is the address of its header. */
#ifndef LXR_OBJECT_H
#define LXR_OBJECT_H

#include "base/bits.h"

#include <lxr/fast_paths.h>

/* A reference field or root. */
typedef uintptr_t __attribute__((may_alias)) slot_word;

/* The `gc` half of a header. Above the flags come the type's index, then the size in words, which
 * is 0 for a large object. A moved object's whole header is its new address and FORWARDED. */
enum {
    HEADER_FORWARDED = 1,
    HEADER_MATURE = 2,
    HEADER_HASHED = 4,
    HEADER_HASH_STORED = 8, /* it moved after it was hashed: one more word holds the hash */
    HEADER_TYPE_SHIFT = 4,
    HEADER_WORDS_SHIFT = LXR_HEADER_BYTES_SHIFT + 3,
    TYPE_INDEXES = 1 << (HEADER_WORDS_SHIFT - HEADER_TYPE_SHIFT)
};
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "`gc` is the low half of a header");

#define MAX_SMALL_BYTES (32 * KIB)

/* What precedes a large object, at the start of a page. */
#define LARGE_PAGE_SHIFT 12
struct large_prefix {
    size_t pending_chunks; /* for the identifier, while it is dying */
    size_t bytes;
};

/* Weak references are ephemerons without a value. */
#define EPHEMERON_TYPE (1U << HEADER_TYPE_SHIFT)
struct ephemeron {
    lxr_header header;
    slot_word key;
    slot_word value;
};

struct type {
    uint64_t near_fields;    /* a bit for each of the first 64 words that is a reference */
    size_t tail_word;        /* every word from this one is a reference; SIZE_MAX if none */
    const size_t *far_words; /* the other references, ascending, after their number */
    const char *name;
};

/* Which words are references, and to where. */
struct codec {
    uintptr_t base;
    size_t span_bytes;
    uint64_t address_mask;
    uint64_t tested_mask; /* the bits of the address and of the tag */
    uint64_t lowest;      /* those of a reference to `base` */
    size_t span_words;
};

/* One comparison: the rotation makes a misaligned word, or a wrong low tag, look far away. */
INLINE bool is_reference(const struct codec *codec, uintptr_t word)
{
    uint64_t offset = (word & codec->tested_mask) - codec->lowest;
    return (offset >> 3 | offset << 61) < codec->span_words;
}

INLINE uintptr_t referent(const struct codec *codec, uintptr_t word)
{
    return word & codec->address_mask;
}

/* Points the slot that held `word` at `object`, with the same tag. */
INLINE void redirect(const struct codec *codec, slot_word *slot, uintptr_t word, uintptr_t object)
{
    DEBUG_ASSERT(object - codec->base < codec->span_bytes, "a reference names the heap");
    STORE(slot, (word & ~codec->address_mask) | object);
}

/* The `gc` half of the header. Safe to read beside mutators, which write to the other half. */
INLINE uint32_t header_bits(uintptr_t object)
{
    return LOAD(&((const lxr_header *)object)->gc);
}

/* The whole header, in a pause. If it forwards, another worker may still be filling the copy. The
 * load acquires, for identifiers that publish more than the address. */
INLINE uint64_t header_word(uintptr_t object)
{
    return LOAD_ACQUIRE((const slot_word *)object);
}

INLINE uintptr_t forwarded_to(uint64_t header)
{
    DEBUG_ASSERT(header & HEADER_FORWARDED, "only a moved object has a new address");
    return header - HEADER_FORWARDED;
}

INLINE struct large_prefix *prefix_of(uintptr_t object)
{
    return (struct large_prefix *)object - 1;
}

INLINE bool is_large(uint32_t bits)
{
    return bits >> HEADER_WORDS_SHIFT == 0;
}

INLINE lxr_type type_handle(uint32_t bits)
{
    return bits & (TYPE_INDEXES - 1U) << HEADER_TYPE_SHIFT;
}

INLINE const struct type *type_of(const struct type *types, uint32_t bits)
{
    return &types[type_handle(bits) >> HEADER_TYPE_SHIFT];
}

INLINE size_t object_words(uintptr_t object, uint32_t bits)
{
    return RARELY(is_large(bits)) ? prefix_of(object)->bytes / WORD_BYTES
                                  : bits >> HEADER_WORDS_SHIFT;
}

/* The memory that the object occupies, with a stored hash. */
INLINE size_t object_bytes(uintptr_t object, uint32_t bits)
{
    return object_words(object, bits) * WORD_BYTES + (bits & HEADER_HASH_STORED);
}
_Static_assert(HEADER_HASH_STORED == WORD_BYTES, "the flag is also the size of the hash");

/* The identity hash of an object that has not moved since it was first hashed. The mixing steps are
 * those of SplitMix64 (Steele, Lea and Flood, 2014). */
INLINE uint64_t address_hash(uintptr_t object, uint32_t generation)
{
    uint64_t hash = object + generation * 0x9E3779B97F4A7C15ULL;
    hash = (hash ^ hash >> 30) * 0xBF58476D1CE4E5B9ULL;
    hash = (hash ^ hash >> 27) * 0x94D049BB133111EBULL;
    return hash ^ hash >> 31;
}

INLINE bool type_has_fields(const struct type *type)
{
    return type->near_fields || type->tail_word != SIZE_MAX || type->far_words;
}

uint64_t far_fields(const struct type *type, size_t first);

/* A bit for each reference among the 64 words from `first`, a multiple of 64, and below `end`. */
INLINE uint64_t fields_at(const struct type *type, size_t first, size_t end)
{
    return (RARELY(first) ? far_fields(type, first) : type->near_fields) & low_bits(end - first);
}

INLINE bool is_field(const struct type *type, size_t word, size_t words)
{
    return word < words && (fields_at(type, word & ~(size_t)63, words) >> (word & 63)) & 1;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is declared */
/* Visits the reference fields among words `from` (a multiple of 64) to `to`. No `break`. */
#define FOR_EACH_FIELD(slot, type, object, from, to)                                               \
    for (size_t first_ = (from); first_ < (to); first_ += 64)                                      \
        for (uint64_t rest_ = fields_at(type, first_, to); rest_; rest_ &= rest_ - 1)              \
            for (slot_word *slot = (slot_word *)(object) + first_ + lowest_bit(rest_),             \
                           *once_ = slot, *const done_ = slot + 1;                                 \
                 once_ != done_; once_++)
/* NOLINTEND(bugprone-macro-parentheses) */

#endif
