/* An object in the classic style: a callback finds its references, which are in memory from malloc,
 * and a hook frees that. */
#ifndef LXR_TESTS_VECTOR_H
#define LXR_TESTS_VECTOR_H

#include "support/rig.h"

#include <lxr/runtime.h>
#include <stdlib.h>
#include <string.h>

enum strength { STRONG_ITEMS, WEAK_ITEMS, EPHEMERON_ITEMS };

struct vector {
    lxr_header header;
    void **items;
    size_t length;
    enum strength strength;
    unsigned tidied; /* calls of weak_cleared */
};

static unsigned vectors_destroyed; /* atomic */

static void vector_trace(void *object, lxr_visitor *visitor)
{
    struct vector *vector = object;
    if (vector->strength == STRONG_ITEMS)
        lxr_visit(visitor, (void *)vector->items, vector->length);
    for (size_t i = 0; vector->strength == WEAK_ITEMS && i < vector->length; i++)
        lxr_visit_weak(visitor, (void *)&vector->items[i], NULL);
    for (size_t i = 0; vector->strength == EPHEMERON_ITEMS && i + 1 < vector->length; i += 2)
        lxr_visit_weak(visitor, (void *)&vector->items[i], (void *)&vector->items[i + 1]);
}

/* Whatever reads the items later finds them wrong. */
static void vector_free_items(const struct vector *vector)
{
    if (vector->items)
        explicit_bzero((void *)vector->items, vector->length * sizeof(void *));
    free((void *)vector->items);
}

static void vector_destroy(void *object)
{
    vector_free_items(object);
    __atomic_fetch_add(&vectors_destroyed, 1, __ATOMIC_RELAXED);
}

static void vector_tidy(void *object)
{
    ((struct vector *)object)->tidied++;
}

static inline lxr_type vector_type(const struct rig *r)
{
    return lxr_type_define(r->heap,
                           &(lxr_layout){"vector", .trace = vector_trace, .destroy = vector_destroy,
                                         .weak_cleared = vector_tidy});
}

/* Always moves the items. */
static inline void vector_resize(const struct rig *r, struct vector *vector, size_t length)
{
    void **items = (void **)calloc(length + 1, sizeof *items);
    REQUIRE(items);
    lxr_will_write(r->m, vector);
    for (size_t i = 0; i < length && i < vector->length; i++)
        items[i] = vector->items[i];
    vector_free_items(vector);
    vector->items = items;
    vector->length = length;
}

static inline struct vector *vector_new(const struct rig *r, lxr_type type, enum strength strength,
                                        size_t length)
{
    struct vector *vector = lxr_alloc(r->m, type, sizeof *vector);
    REQUIRE(vector);
    vector->strength = strength;
    vector_resize(r, vector, length);
    return vector;
}

static inline void vector_set(const struct rig *r, struct vector *vector, size_t index, void *item)
{
    lxr_will_write(r->m, vector);
    vector->items[index] = item;
}

static inline void vector_replace(const struct rig *r, struct vector *vector, size_t index,
                                  void *item)
{
    lxr_will_replace(r->m, vector, vector->items[index], item);
    vector->items[index] = item;
}

static inline unsigned destroyed_count(void)
{
    return __atomic_load_n(&vectors_destroyed, __ATOMIC_RELAXED);
}

#endif
