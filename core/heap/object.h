/* Headers, layouts and references. An object is the address of its header. */
#ifndef LXR_OBJECT_H
#define LXR_OBJECT_H

#include "base/bits.h"

#include <lxr/lxr.h>

/* A reference field or root. */
typedef uintptr_t __attribute__((may_alias)) slot_word;

/* The `gc` half of a header. Above the flags come the type's index, then the size in words, which
 * is 0 for a large object. A moved object's whole header is its new address and FORWARDED. */
enum {
    HEADER_FORWARDED = 1,
    HEADER_MATURE = 2, /* a pause has promoted it; lazy promotion writes no header */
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

/* The type of lxr_ephemeron. An lxr_weak is one without a value. */
#define EPHEMERON_TYPE (1U << HEADER_TYPE_SHIFT)
struct ephemeron {
    lxr_header header;
    slot_word key;
    slot_word value;
};

/* A set of an object's words. */
struct fields {
    uint64_t near;           /* a bit for each of the first 64 */
    size_t tail_word;        /* every word from this one; SIZE_MAX if none */
    const size_t *far_words; /* the others, ascending, after their number */
};

/* What the inner loops never need of a type. */
struct type_details {
    const char *name;
    void (*trace)(void *object, lxr_visitor *visitor);
    void (*destroy)(void *object);
    void (*weak_cleared)(void *object);
    lxr_type handle; /* as the program knows it; LXR_NO_TYPE for the library's own */
    bool is_fixed;
    bool is_aligned; /* to 16 bytes */
    bool has_weak_fields;
    bool is_bare;        /* nothing matters but `trace`, which it has, and `destroy` */
    struct fields plain; /* `trace` visits these, and then calls `program_trace` if there is one */
    void (*program_trace)(void *object, lxr_visitor *visitor);
    struct fields weak; /* those that stand alone */
    size_t pairs_word;  /* keys and values alternate from here; SIZE_MAX if they do not */
};

/* A type is special if anything in its details but the name matters. The header is never a field,
 * so its bit in `strong.near` says that, and the inner loops need no other load to find out. */
#define TYPE_IS_SPECIAL 1U

struct type {
    struct fields strong;
    const struct type_details *details; /* NULL if the type is not defined */
};

/* Which words are references, and to where. */
struct codec {
    uintptr_t base;
    size_t span_bytes;
    uint64_t address_mask;
    uint64_t tested_mask; /* the bits of the address and of the tag */
    uint64_t lowest;      /* those of a reference to `base` */
    size_t span_words;
    uintptr_t cleared_word; /* of a weak entry */
    const lxr_tag *tags;    /* NULL, or the forms of a reference, and then NO_MORE_TAGS */
    bool has_offsets;       /* some of those have */
};
#define MAX_TAG_OFFSET 4096
#define NO_MORE_TAGS ((lxr_tag){.mask = 0, .bits = 1})

/* For the copy of an inner loop that is compiled for heaps without a list of tags. */
INLINE struct codec without_tags(struct codec codec)
{
    DEBUG_ASSERT(!codec.tags, "the heap has no list of tags");
    codec.tags = NULL;
    return codec;
}

INLINE const lxr_tag *tag_of(const struct codec *codec, uintptr_t word)
{
    for (const lxr_tag *tag = codec->tags; !(tag->bits & ~tag->mask); tag++)
        if ((word & tag->mask) == tag->bits)
            return tag;
    return NULL;
}

/* One comparison: the rotation makes a misaligned word, or a wrong low tag, look far away. */
INLINE bool is_reference(const struct codec *codec, uintptr_t word)
{
    uint64_t offset = (word & codec->tested_mask) - codec->lowest;
    if (RARELY(codec->tags)) {
        const lxr_tag *tag =
            offset <= codec->span_bytes + MAX_TAG_OFFSET ? tag_of(codec, word) : NULL;
        offset = tag ? offset - tag->offset : 1;
    }
    return (offset >> 3 | offset << 61) < codec->span_words;
}

INLINE uintptr_t referent(const struct codec *codec, uintptr_t word)
{
    const lxr_tag *tag = RARELY(codec->tags) && codec->has_offsets ? tag_of(codec, word) : NULL;
    return (word & codec->address_mask) - (tag ? tag->offset : 0);
}

/* The object that a word without a tag names, or 0. */
INLINE uintptr_t plain_object(const struct codec *codec, uintptr_t word)
{
    return word - codec->base < codec->span_bytes && word % WORD_BYTES == 0 ? word : 0;
}

/* Points the slot that held `word` at `object`, with the same tag and offset. */
INLINE void redirect(const struct codec *codec, slot_word *slot, uintptr_t word, uintptr_t object)
{
    DEBUG_ASSERT(object - codec->base < codec->span_bytes, "a reference names the heap");
    STORE(slot, word - referent(codec, word) + object);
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

INLINE bool is_special(const struct type *type)
{
    return type->strong.near & TYPE_IS_SPECIAL;
}

INLINE const char *type_name(const struct type *types, uint32_t bits)
{
    const struct type_details *details = type_of(types, bits)->details;
    return details ? details->name : NULL;
}

/* In a young region, what has a size but no type is a filler, and not an object. A word of padding
 * beside an aligned object has this header. */
#define FILLER_HEADER (1U << HEADER_WORDS_SHIFT)

/* For new memory: makes it an object of that type, or with LXR_NO_TYPE a filler. */
INLINE void set_type(uintptr_t object, lxr_type type)
{
    uint32_t bits = header_bits(object);
    STORE(&((lxr_header *)object)->gc, bits - type_handle(bits) + type_handle(type));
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

INLINE bool has_any(const struct fields *fields)
{
    return fields->near > TYPE_IS_SPECIAL || fields->tail_word != SIZE_MAX || fields->far_words;
}

/* Strong, plain or weak. */
INLINE bool type_has_fields(const struct type *type)
{
    return has_any(&type->strong) ||
           (is_special(type) && (type->details->has_weak_fields || has_any(&type->details->plain)));
}

uint64_t far_fields(const struct fields *set, size_t first);

/* A bit for each member among the 64 words from `first`, a multiple of 64, and below `end`. */
INLINE uint64_t fields_at(const struct fields *fields, size_t first, size_t end)
{
    return (RARELY(first) ? far_fields(fields, first) : fields->near & ~(uint64_t)TYPE_IS_SPECIAL) &
           low_bits(end - first);
}

INLINE bool is_field(const struct fields *fields, size_t word, size_t words)
{
    return word < words && (fields_at(fields, word & ~(size_t)63, words) >> (word & 63)) & 1;
}

/* If the word is a weak field, or half of a pair, returns the word of its key. Otherwise 0. */
INLINE size_t key_word(const struct type *type, size_t word, size_t words)
{
    const struct type_details *details = type->details;
    if (word < details->pairs_word)
        return is_field(&details->weak, word, words) ? word : 0;
    size_t key = word - (word - details->pairs_word) % 2;
    return key + 1 < words ? key : 0;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is declared */
/* Visits the strong fields among words `from` (a multiple of 64) to `to`. No `break`. */
#define FOR_EACH_FIELD(slot, type, object, from, to)                                               \
    FOR_EACH_OF (slot, &(type)->strong, object, from, to)
#define FOR_EACH_OF(slot, fields, object, from, to)                                                \
    for (size_t first_ = (from); first_ < (to); first_ += 64)                                      \
        for (uint64_t rest_ = fields_at(fields, first_, to); rest_; rest_ &= rest_ - 1)            \
            for (slot_word *slot = (slot_word *)(object) + first_ + lowest_bit(rest_),             \
                           *once_ = slot, *const done_ = slot + 1;                                 \
                 once_ != done_; once_++)
/* NOLINTEND(bugprone-macro-parentheses) */

#endif
