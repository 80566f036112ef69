/* Visits an object's references in the general way: strong fields, weak fields, and whatever its
 * type's callback finds. The inner loops handle plain objects without it. */
#ifndef LXR_VISITOR_H
#define LXR_VISITOR_H

#include "heap/heap.h"

/* The first member of a visitor's state. */
struct lxr_visitor {
    const struct codec *codec;

    /* Follows a strong reference, and returns the object's present address. A callback's `slot` may
     * be a temporary, or NULL. */
    uintptr_t (*reach)(lxr_visitor *visitor, uintptr_t object, slot_word *slot);

    /* Optional: without it weak references pass for strong ones. `value` is NULL unless this is an
     * ephemeron. Either word may hold no reference. */
    void (*weak)(lxr_visitor *visitor, slot_word *key, slot_word *value);

    /* Optional: takes over lxr_visit, and gets every word, whether it is a reference or not. With
     * it, `weak` gets every entry too; but if that is NULL, the words are roots. */
    void (*words)(lxr_visitor *visitor, slot_word *slots, size_t count);

    /* Optional, for callbacks only: takes the objects of strong references in place of `reach`. */
    struct lane *gathered;

    /* For a visitor that `compares`. A reference to the first of the `known` objects takes that off
     * them, and any other goes to `reach`. With `lost`, it may instead be gathered, and move the
     * first known object there. Words that are not 8-aligned are left to `reach` in any case. */
    bool compares;
    const uintptr_t *known;
    const uintptr_t *known_end;
    struct lane *lost;
    size_t misses; /* references in a row that were not the next known one */

    size_t count; /* of the words and entries that callbacks have passed */
};

INLINE void visit_slot(lxr_visitor *visitor, slot_word *slot)
{
    uintptr_t word = LOAD(slot);
    if (!is_reference(visitor->codec, word))
        return;
    uintptr_t object = referent(visitor->codec, word);
    uintptr_t present = visitor->reach(visitor, object, slot);
    if (present != object)
        STORE(slot, word - object + present);
}

INLINE void visit_entry_strongly(lxr_visitor *visitor, slot_word *key, slot_word *value)
{
    visit_slot(visitor, key);
    if (value)
        visit_slot(visitor, value);
}

/* An entry is a weak field, or an ephemeron's key and value. */
INLINE void visit_entry(lxr_visitor *visitor, slot_word *key, slot_word *value)
{
    if (visitor->weak)
        visitor->weak(visitor, key, value);
    else
        visit_entry_strongly(visitor, key, value);
}

/* Whether an entry holds no reference at all. */
INLINE bool is_empty_entry(const struct codec *codec, const slot_word *key, const slot_word *value)
{
    return !is_reference(codec, LOAD(key)) && !(value && is_reference(codec, LOAD(value)));
}

/* The key goes last, and releases: whoever finds it cleared finds the value so too. */
INLINE void clear_entry(const struct codec *codec, slot_word *key, slot_word *value)
{
    if (value)
        STORE(value, codec->cleared_word);
    STORE_RELEASE(key, codec->cleared_word);
}

/* For a visitor that has no use for strong references. */
static inline uintptr_t ignore_reference(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    (void)visitor;
    (void)slot;
    return object;
}

/* The entries whose keys lie among words `from` (a multiple of 64) to `to`. */
static inline void visit_weak_fields(lxr_visitor *visitor, const struct type *type,
                                     uintptr_t object, size_t from, size_t to)
{
    const struct type_details *details = type->details;
    if (!details->has_weak_fields)
        return;
    FOR_EACH_OF (slot, &details->weak, object, from, MIN(to, details->pairs_word))
        visit_entry(visitor, slot, NULL);
    if (details->pairs_word >= to)
        return;
    size_t end = MIN(to, object_words(object, header_bits(object)) - 1);
    size_t first = MAX(from, details->pairs_word);
    for (size_t key = first + (first - details->pairs_word) % 2; key < end; key += 2)
        visit_entry(visitor, (slot_word *)object + key, (slot_word *)object + key + 1);
}

INLINE void visit_by_callback(lxr_visitor *visitor, const struct type *type, uintptr_t object)
{
    if (type->details->trace)
        type->details->trace((void *)object, visitor);
}

/* All of them. The mutators must be stopped, or the object dead. */
static inline void each_reference(const struct heap *heap, uintptr_t object, lxr_visitor *visitor)
{
    uint32_t bits = header_bits(object);
    const struct type *type = type_of(heap->types, bits);
    size_t words = object_words(object, bits);
    FOR_EACH_FIELD (slot, type, object, 0, type_has_fields(type) ? words : 0)
        visit_slot(visitor, slot);
    visit_weak_fields(visitor, type, object, 0, words);
    visit_by_callback(visitor, type, object);
}

#endif
