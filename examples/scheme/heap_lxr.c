/* The heap, on lxr. The interpreter is the only mutator, so no pause ever waits for it: it needs
 * neither safepoint polls nor lxr_blocking. */
#include "heap.h"

#include <stdlib.h>

_Static_assert(sizeof(struct header) == sizeof(lxr_header) &&
                   offsetof(struct header, type) == offsetof(lxr_header, user),
               "an object's type is kept in the program's half of the header");

static lxr_heap *heap;
lxr_mutator *mutator;
lxr_type heap_types[TYPE_COUNT];

static const lxr_layout layouts[TYPE_COUNT] = {
    [PAIR] = {.name = "pair", .refs_from = offsetof(struct pair, car)},
    [BOX] = {.name = "box", .refs_from = offsetof(struct box, content)},
    [VECTOR] = {.name = "vector", .refs_from = offsetof(struct vector, items)},
    [RECORD] = {.name = "record", .refs_from = offsetof(struct record, slots)},
    [CLOSURE] = {.name = "closure", .refs_from = offsetof(struct closure, captured)},
    [SEGMENT] = {.name = "segment", .refs_from = offsetof(struct segment, below)},
    [ALIAS] = {.name = "alias", .refs_from = offsetof(struct alias, name)},
    [PORT] = {.name = "port", .refs_from = offsetof(struct port, buffer)},
    [FLONUM] = {.name = "flonum"},
    [STRING] = {.name = "string"},
    [SYMBOL] = {.name = "symbol"},
    [BYTEVECTOR] = {.name = "bytevector"},
    [PRIMITIVE] = {.name = "primitive"},
};

static void visit_range(void *visitor, value *first, size_t count)
{
    lxr_visit(visitor, first, count);
}

static void find_roots(lxr_visitor *visitor, void *data)
{
    (void)data;
    visit_roots(visit_range, visitor);
}

void heap_start(void)
{
    /* A word that ends in 00 is a reference, and a move keeps the bit that marks a pair. */
    lxr_options options = {
        .conservative_stacks = true, .tag_mask = 3, .address_mask = ~(uint64_t)TAG_MASK};
    lxr_error error;
    heap = lxr_heap_create(&options, &error);
    if (!heap) {
        fprintf(stderr, "error: %s\n", error.message);
        exit(EXIT_FAILURE);
    }
    for (size_t type = 0; type < TYPE_COUNT; type++) {
        heap_types[type] = lxr_type_define(heap, &layouts[type]);
        if (heap_types[type] == LXR_NO_TYPE)
            out_of_memory();
    }
    mutator = lxr_attach(heap);
    if (!mutator || !lxr_root_callback_add(heap, find_roots, NULL))
        out_of_memory();
}

size_t heap_live_bytes(void)
{
    lxr_stats stats;
    lxr_collect(mutator);
    lxr_stats_read(heap, &stats);
    return stats.mature_bytes;
}

value weak_new(value object)
{
    lxr_weak *weak = lxr_weak_new(mutator, (void *)object);
    if (!weak)
        out_of_memory();
    return (value)weak;
}

value weak_get(value weak)
{
    return (value)lxr_weak_get(mutator, (const lxr_weak *)weak);
}

uint64_t identity_hash(value object)
{
    return lxr_hash(mutator, (void *)(object & ~(value)TAG_MASK));
}

void store_copy(void *object, value *slots, const value *from, size_t count)
{
    lxr_copy(mutator, object, slots, from, count);
}

void store_fill(void *object, value *slots, value v, size_t count)
{
    lxr_fill(mutator, object, slots, (void *)v, count);
}
