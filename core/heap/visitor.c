/* What a program's callbacks call. Each passes the reference on to the visitor at work. */
#include "heap/visitor.h"

#include <lxr/runtime.h>

#define GROUP_WORDS 32 /* that are tested or compared at a time */

/* Returns the object's present address. */
INLINE uintptr_t take(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    if (visitor->known != visitor->known_end && *visitor->known == object) {
        visitor->known++;
        visitor->misses = 0;
    } else if (visitor->gathered && !visitor->compares) {
        lane_push(visitor->gathered, object);
    } else {
        return visitor->reach(visitor, object, slot);
    }
    return object;
}

INLINE void take_word(lxr_visitor *visitor, const struct codec *codec, slot_word *slot)
{
    uintptr_t word = LOAD(slot);
    if (!is_reference(codec, word))
        return;
    uintptr_t object = referent(codec, word);
    uintptr_t present = take(visitor, object, slot);
    if (present != object)
        STORE(slot, word - object + present);
}

/* A quick test for a list of numbers. A reference leaves no bit in `foreign`, and only 0 gets its
 * top bit set by the subtraction. */
INLINE bool may_have_references(const struct codec *codec, const slot_word *group)
{
    typedef uint64_t two_words __attribute__((vector_size(16), aligned(8), may_alias));
    const uint64_t offset_bits = (~0ULL >> __builtin_clzll(codec->span_bytes)) & -WORD_BYTES;
    two_words found = {0};
#pragma GCC unroll 16
    for (size_t i = 0; i < GROUP_WORDS; i += 2) {
        two_words foreign =
            ((*(const two_words *)&group[i] & codec->tested_mask) - codec->lowest) & ~offset_bits;
        found |= (foreign - 1) & ~foreign;
    }
    return (found[0] | found[1]) >> 63;
}

/* Each of these three takes words for as long as that needs no call, and returns the next. */
INLINE slot_word *gather(struct lane *lane, const struct codec *codec, slot_word *slot,
                         const slot_word *end)
{
    uintptr_t *top = lane->top;
    for (end = slot + MIN(end - slot, lane->end - top); slot < end; slot++) {
        uintptr_t word = LOAD(slot);
        *top = referent(codec, word);
        top += is_reference(codec, word);
    }
    lane->top = top;
    return slot;
}

INLINE slot_word *skip_known(lxr_visitor *visitor, const struct codec *codec, slot_word *slot,
                             const slot_word *end)
{
    const uintptr_t *known = visitor->known;
    for (end = slot + MIN(end - slot, visitor->known_end - known); slot < end; slot++) {
        uintptr_t word = LOAD(slot);
        bool refers = is_reference(codec, word);
        if (RARELY(refers & (*known != referent(codec, word))))
            break;
        known += refers;
    }
    visitor->misses = known == visitor->known ? visitor->misses : 0;
    visitor->known = known;
    return slot;
}

/* Which words have changed is hard to predict, so there is no branch on it. */
INLINE slot_word *replace_known(lxr_visitor *visitor, const struct codec *codec, slot_word *slot,
                                const slot_word *end)
{
    const uintptr_t *known = visitor->known;
    uintptr_t *gained = visitor->gathered->top;
    uintptr_t *lost = visitor->lost->top;
    size_t misses = visitor->misses;
    ptrdiff_t room = MIN(visitor->gathered->end - gained, visitor->lost->end - lost);
    for (end = slot + MIN(MIN(end - slot, room), visitor->known_end - known);
         slot < end && *known % WORD_BYTES == 0; slot++) {
        uintptr_t word = LOAD(slot);
        size_t refers = is_reference(codec, word);
        size_t differs = refers & ((*gained = referent(codec, word)) != (*lost = *known));
        gained += differs;
        lost += differs;
        known += refers;
        misses = (misses + differs) & (refers - differs - 1);
    }
    visitor->known = known;
    visitor->gathered->top = gained;
    visitor->lost->top = lost;
    visitor->misses = misses;
    return slot;
}

INLINE void take_words(lxr_visitor *visitor, struct codec codec, slot_word *slot, size_t count)
{
    for (const slot_word *end = slot + count; slot < end;) {
        while (!codec.tags && end - slot >= GROUP_WORDS && !is_reference(&codec, *slot) &&
               !may_have_references(&codec, slot))
            slot += GROUP_WORDS;
        const slot_word *stop = slot + MIN(end - slot, 4 * GROUP_WORDS);
        if (visitor->compares)
            slot = skip_known(visitor, &codec, slot, stop);
        else if (visitor->gathered)
            slot = gather(visitor->gathered, &codec, slot, stop);
        else
            while (slot < stop)
                take_word(visitor, &codec, slot++);
        if (slot == stop)
            continue;
        take_word(visitor, &codec, slot++);
        if (visitor->lost && visitor->gathered && visitor->misses)
            slot = replace_known(visitor, &codec, slot, slot + MIN(end - slot, GROUP_WORDS));
    }
}

static __attribute__((noinline)) void visit_any(lxr_visitor *visitor, slot_word *slots,
                                                size_t count)
{
    if (visitor->words)
        visitor->words(visitor, slots, count);
    else if (!count) /* `slots` may be NULL */
        return;
    else if (visitor->codec->tags)
        take_words(visitor, *visitor->codec, slots, count);
    else
        take_words(visitor, without_tags(*visitor->codec), slots, count);
}

/* Most calls are for a word or two. */
void lxr_visit(lxr_visitor *visitor, void *slots, size_t count)
{
    visitor->count += count;
    if (count - 1 >= 2 || RARELY(visitor->words || visitor->codec->tags)) {
        visit_any(visitor, slots, count);
        return;
    }
    take_word(visitor, visitor->codec, slots);
    if (count == 2)
        take_word(visitor, visitor->codec, (slot_word *)slots + 1);
}

void lxr_visit_object(lxr_visitor *visitor, const void *object)
{
    uintptr_t address = (uintptr_t)object;
    visitor->count++;
    if (address - visitor->codec->base >= visitor->codec->span_bytes)
        return;
    if (address % WORD_BYTES)
        fatal("lxr_visit_object: %p is not an object; pass its address without a tag", object);
    if (take(visitor, address, NULL) != address)
        fatal(
            "lxr_visit_object: %p has moved; give its type a fixed_address, or pass the word that "
            "refers to it to lxr_visit",
            object);
}

void lxr_visit_plain(lxr_visitor *visitor, void *slots, size_t count)
{
    visitor->count += count;
    for (slot_word *slot = slots; count--; slot++) {
        uintptr_t object = plain_object(visitor->codec, LOAD(slot));
        uintptr_t present = object ? take(visitor, object, slot) : 0;
        if (present != object)
            STORE(slot, present);
    }
}

void lxr_visit_weak(lxr_visitor *visitor, void *key, void *value)
{
    if (visitor->words && !visitor->weak)
        fatal("lxr_visit_weak: a root cannot be weak; visit the word from the trace callback of an "
              "object that is a root");
    visitor->count++;
    if (visitor->words || !is_empty_entry(visitor->codec, key, value))
        visit_entry(visitor, key, value);
}

void *lxr_visitor_data(const lxr_visitor *visitor)
{
    return CONTAINER_OF(visitor->codec, const struct heap, codec)->data;
}
