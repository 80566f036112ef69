/* All that the interpreter asks of a collector. heap_lxr.c and heap_libgc.c each provide it. */
#ifndef SCHEME_HEAP_H
#define SCHEME_HEAP_H

#include "value.h"

void heap_start(void);

/* Collects everything that is unreachable, and returns the size of the rest. */
size_t heap_live_bytes(void);

/* A reference to `object` that does not keep it alive; `weak_get` then returns 0. */
value weak_new(value object);
value weak_get(value weak);

/* A hash of an object or pair that stays the same when it moves. */
uint64_t identity_hash(value object);

/* `store`, for `count` consecutive fields. The ranges of `store_copy` may overlap. */
void store_copy(void *object, value *slots, const value *from, size_t count);
void store_fill(void *object, value *slots, value v, size_t count);

/* What the collector asks of the interpreter: every value outside the heap and the C stack. */
typedef void root_visitor(void *context, value *first, size_t count);
void visit_roots(root_visitor *visit, void *context);
_Noreturn void out_of_memory(void);

#ifdef SCHEME_LIBGC

enum { GRANULE_BYTES = 16, FREE_LIST_COUNT = 17 };

/* By whether the objects hold values, then by granules; linked through their first words. */
extern void *free_lists[2][FREE_LIST_COUNT];
void *allocate_slow(bool has_values, size_t granules);

static inline void *try_allocate(enum type type, size_t bytes)
{
    bool has_values = type < FLONUM;
    size_t granules = (bytes + GRANULE_BYTES - 1) / GRANULE_BYTES;
    void *object = granules < FREE_LIST_COUNT ? free_lists[has_values][granules] : NULL;
    if (RARELY(!object))
        return allocate_slow(has_values, granules);
    __builtin_memcpy(&free_lists[has_values][granules], object, sizeof(void *));
    __builtin_memset(object, 0, sizeof(void *));
    return object;
}

static inline void store(void *object, value *slot, value v)
{
    (void)object;
    *slot = v;
}

#else

#include <lxr/lxr.h>

extern lxr_mutator *mutator;
extern lxr_type heap_types[TYPE_COUNT];

static inline void *try_allocate(enum type type, size_t bytes)
{
    return lxr_alloc(mutator, heap_types[type], bytes);
}

static inline void store(void *object, value *slot, value v)
{
    lxr_store(mutator, object, slot, (void *)v);
}

#endif

/* May collect. Fields that hold values start as 0; other fields must be set by the caller. */
static inline void *allocate(enum type type, size_t bytes)
{
    struct header *object = try_allocate(type, bytes);
    if (RARELY(!object))
        out_of_memory();
    if (type != PAIR)
        object->type = type;
    return object;
}

static inline value cons(value first, value rest)
{
    struct pair *pair = allocate(PAIR, sizeof *pair);
    pair->car = first;
    pair->cdr = rest;
    return (value)pair + TAG_PAIR;
}

static inline value flonum(double number)
{
    struct flonum *object = allocate(FLONUM, sizeof *object);
    object->number = number;
    return (value)object;
}

#endif
