/* What a program's callbacks call. Each passes the reference on to the visitor at work. */
#include "heap/visitor.h"

#include <lxr/runtime.h>

#define GROUP_WORDS 8 /* that are tested together, as most of a list of numbers can be skipped */

/* Returns the object's present address. */
INLINE uintptr_t take(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    if (visitor->gathered)
        lane_push(visitor->gathered, object);
    else if (visitor->known != visitor->known_end && *visitor->known == object)
        visitor->known++;
    else
        return visitor->reach(visitor, object, slot);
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

INLINE bool has_references(const struct codec *codec, const slot_word *group)
{
    bool has_any = false;
#pragma GCC unroll 8
    for (size_t i = 0; i < GROUP_WORDS; i++)
        has_any |= is_reference(codec, LOAD(&group[i]));
    return has_any;
}

/* Each of these two takes words for as long as that needs no call, and returns the next. */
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
    visitor->known = known;
    return slot;
}

INLINE void take_words(lxr_visitor *visitor, struct codec codec, slot_word *slot, size_t count)
{
    for (const slot_word *end = slot + count; slot < end;) {
        while (end - slot > GROUP_WORDS && !has_references(&codec, slot))
            slot += GROUP_WORDS;
        const slot_word *stop = slot + MIN(end - slot, 16 * GROUP_WORDS);
        while (slot < stop) {
            slot = visitor->gathered ? gather(visitor->gathered, &codec, slot, stop)
                                     : skip_known(visitor, &codec, slot, stop);
            if (slot < stop)
                take_word(visitor, &codec, slot++);
        }
    }
}

static __attribute__((noinline)) void visit_any(lxr_visitor *visitor, slot_word *slots,
                                                size_t count)
{
    if (visitor->words)
        visitor->words(visitor, slots, count);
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

INLINE uintptr_t take_plain(lxr_visitor *visitor, uintptr_t address, slot_word *slot,
                            const char *function)
{
    visitor->count++;
    if (address - visitor->codec->base >= visitor->codec->span_bytes)
        return address;
    if (address % WORD_BYTES)
        fatal("%s: %p is not an object; pass its address without a tag", function, (void *)address);
    return take(visitor, address, slot);
}

void lxr_visit_object(lxr_visitor *visitor, const void *object)
{
    if (take_plain(visitor, (uintptr_t)object, NULL, __func__) != (uintptr_t)object)
        fatal(
            "lxr_visit_object: %p has moved; give its type a fixed_address, or pass the word that "
            "refers to it to lxr_visit",
            object);
}

void lxr_visit_plain(lxr_visitor *visitor, void *slots, size_t count)
{
    for (slot_word *slot = slots; count--; slot++) {
        uintptr_t object = LOAD(slot);
        uintptr_t present = take_plain(visitor, object, slot, __func__);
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
