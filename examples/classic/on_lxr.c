/* Steps 1 to 4: all that takes the place of mark_sweep.c. */
#include "objects.h"

lxr_mutator *mutator;
static lxr_heap *heap;
static lxr_type types[KINDS];

static const lxr_layout layouts[KINDS] = {
#if STEP >= 3
    [PAIR] = {"pair", .refs_from = offsetof(struct pair, first)},
    [STRING] = {.name = "string"},
#else
    [PAIR] = {"pair", .trace = mark_children, .destroy = free_contents},
    [STRING] = {"string", .trace = mark_children, .destroy = free_contents},
#endif
#if STEP >= 4
    [LIST] = {"list", (const size_t[]){offsetof(struct list, items)}, .ref_count = 1},
    [MAP] = {"map", (const size_t[]){offsetof(struct list, items)}, .ref_count = 1},
    [ITEMS] = {"items", .refs_from = offsetof(struct items, at)},
#else
    [LIST] = {"list", .trace = mark_children, .destroy = free_contents},
    [MAP] = {"map", .trace = mark_children, .destroy = free_contents},
#endif
    [FIBER] = {"fiber", .trace = mark_children, .destroy = free_contents, .fixed_address = true},
    [NAMES] = {"names", .trace = mark_children, .destroy = free_contents},
};

void heap_open(void)
{
    lxr_error error;
    lxr_options options = {.fixed_addresses = STEP < 4, .destroy_on_mutators = true};
    heap = lxr_heap_create(&options, &error);
    if (!heap)
        die(error.message);
    for (enum kind kind = 0; kind < KINDS; kind++)
        types[kind] = lxr_type_define(heap, &layouts[kind]);
    mutator = lxr_attach(heap);
    if (!mutator || !lxr_root_callback_add(heap, mark_roots, NULL))
        die("out of memory");
}

void heap_close(void)
{
    lxr_heap_destroy(heap);
}

void *allocate(enum kind kind, size_t bytes)
{
    struct object *object = lxr_alloc(mutator, types[kind], bytes);
    if (!object)
        die("out of memory");
    object->header.user = kind;
    return object;
}

void note_malloc(ptrdiff_t bytes)
{
    lxr_external_bytes(mutator, bytes);
}
