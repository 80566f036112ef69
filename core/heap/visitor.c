/* What a program's callbacks call. Each passes the reference on to the visitor at work. */
#include "heap/visitor.h"

#include <lxr/runtime.h>

static __attribute__((noinline)) void visit_any(lxr_visitor *visitor, slot_word *slots,
                                                size_t count)
{
    if (visitor->words) {
        visitor->words(visitor, slots, count);
        return;
    }
    for (size_t i = 0; i < count; i++)
        visit_slot(visitor, &slots[i]);
}

/* Callbacks that test a tag visit one word at a time, so that case is kept short. */
void lxr_visit(lxr_visitor *visitor, void *slots, size_t count)
{
    if (count != 1 || RARELY(visitor->words || visitor->codec->tags))
        visit_any(visitor, slots, count);
    else
        visit_slot(visitor, slots);
}

void lxr_visit_object(lxr_visitor *visitor, const void *object)
{
    uintptr_t address = (uintptr_t)object;
    if (address - visitor->codec->base >= visitor->codec->span_bytes)
        return;
    if (address % WORD_BYTES)
        fatal("lxr_visit_object: %p is not an object; pass its address without a tag", object);
    if (visitor->reach(visitor, address, NULL) != address)
        fatal(
            "lxr_visit_object: %p has moved; give its type a fixed_address, or pass the word that "
            "refers to it to lxr_visit",
            object);
}

void lxr_visit_weak(lxr_visitor *visitor, void *key, void *value)
{
    if (visitor->words && !visitor->weak)
        fatal("lxr_visit_weak: a root cannot be weak; visit the word from the trace callback of an "
              "object that is a root");
    if (visitor->words || !is_empty_entry(visitor->codec, key, value))
        visit_entry(visitor, key, value);
}
