/* What a program may ask about an object or a type. */
#include "api/api.h"

void *lxr_object_around(lxr_mutator *fast, const void *pointer)
{
    struct mutator *m = OWNED(fast);
    const struct mature_objects *mature = heap_of(m)->roots.mature;
    uintptr_t address = (uintptr_t)pointer;
    if (!is_open(m->heap, address))
        return NULL;
    uintptr_t object = mature ? mature->around_live(mature->state, address) : 0;
    object = object ? object : find_young(m->world, address);
    /* It may have been promoted between those two looks. */
    return (void *)(object || !mature ? object : mature->around_live(mature->state, address));
}

size_t lxr_object_bytes(const void *object)
{
    return object_words((uintptr_t)object, header_bits((uintptr_t)object)) * WORD_BYTES;
}

lxr_type lxr_object_type(lxr_heap *heap, const void *object)
{
    const struct heap *known = &heap->storage.heap;
    return public_type(known->types, header_bits(checked_object(known, object, __func__)));
}

const char *lxr_type_name(lxr_heap *heap, lxr_type type)
{
    const struct type_table *table = &heap->storage.types;
    return is_program_type(table, type) ? type_name(table->entries, type) : NULL;
}
