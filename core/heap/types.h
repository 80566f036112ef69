/* The table of types, which grows in place so that the collector reads it without a lock. */
#ifndef LXR_TYPES_H
#define LXR_TYPES_H

#include "heap/heap.h"

#include <lxr/lxr.h>

/* Set in a type that has LXR_TYPE_SLOW for its destroy hook alone. */
#define TYPE_ONLY_HOOKED (LXR_TYPE_SLOW >> 1)

struct type_table {
    struct lock lock; /* of defining */
    struct type *entries;
    size_t count;
};

void types_open(struct type_table *table, struct heap *heap);
void types_close(struct type_table *table);

/* Aborts if the layout is bad. Returns LXR_NO_TYPE without memory or room. */
lxr_type types_define(struct type_table *table, struct heap *heap, const lxr_layout *given);

/* The type as the program knows it, from a header. */
INLINE lxr_type public_type(const struct type *types, uint32_t bits)
{
    const struct type_details *details = type_of(types, bits)->details;
    return details ? details->handle : LXR_NO_TYPE;
}

/* Acquires the type's layout from types_define, which another thread may have called. */
INLINE bool is_program_type(const struct type_table *table, lxr_type type)
{
    return type_handle(type) > EPHEMERON_TYPE &&
           type_handle(type) >> HEADER_TYPE_SHIFT < LOAD_ACQUIRE(&table->count) &&
           type == type_of(table->entries, type)->details->handle;
}

#endif
