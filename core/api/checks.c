/* The checks that the public calls make under the observer `verify`. */
#include "api/api.h"

/* A forgotten root is near the top when the next call comes, so these suffice. */
#define CHECKED_ROOTS 8

void check_store(const struct heap *heap, uintptr_t object, const slot_word *slots, size_t count)
{
    if (!is_open(heap, (uintptr_t)slots) || !is_open(heap, object))
        fatal("verify: a store outside the heap, to %p of object %p; write roots and other memory "
              "plainly",
              (const void *)slots, (void *)object);
    uint32_t bits = header_bits(object);
    const struct type *type = type_of(heap->types, bits);
    if (bits & HEADER_FORWARDED || !type->details)
        fatal("verify: a store to %p, which has moved or been reclaimed; keep it in a root across "
              "safepoints",
              (void *)object);
    size_t first = word_index((uintptr_t)slots - object);
    for (size_t word = first; word - first < count; word++)
        if ((uintptr_t)slots % WORD_BYTES ||
            !(is_field(&type->strong, word, object_words(object, bits)) ||
              is_field(&type->details->plain, word, object_words(object, bits))))
            fatal("verify: a store at offset %td of %s object %p, which is not one of its "
                  "strong reference fields",
                  (const char *)(slots + (word - first)) - (const char *)object,
                  type->details->name, (void *)object);
}

/* A root below the caller's stack pointer was in a frame that has returned. Fibers, and a longjmp
 * that lxr_restore has not yet followed, leave such roots legally. */
void check_roots_popped(struct mutator *m, uintptr_t stack_pointer)
{
    if (LOAD(&heap_of(m)->roots.stack_count) || m->attachments->exiting ||
        !stack_holds(&m->own_stack, stack_pointer))
        return;
    size_t count = MIN(root_count(m), m->may_unwind ? m->lowest_checkpoint : SIZE_MAX);
    for (size_t i = saturating_subtract(count, CHECKED_ROOTS); i < count; i++) {
        uintptr_t slot = (uintptr_t)m->fast.root_base[i];
        if (slot < stack_pointer && stack_pointer - slot < MIB && stack_holds(&m->own_stack, slot))
            fatal("verify: root %zu of %zu, at %p, belongs to a function that has returned; it "
                  "forgot lxr_root_pop, or was left by a longjmp without lxr_restore",
                  i + 1, root_count(m), (void *)slot);
    }
}
