/* What keeps objects alive from outside the heap. Guarded by the registry lock. */
#ifndef LXR_ROOTS_H
#define LXR_ROOTS_H

#include "kit/heap.h"

#include <lxr/runtime.h>

struct lxr_stack {
    uintptr_t low;
    uintptr_t high;
    uintptr_t pointer; /* while it is switched away from; else 0 */
    void *fake_stack;
    bool running; /* in a pause: a mutator is on it */
    struct lxr_stack *next;
    struct lxr_stack **link;
};

/* A range of slots, or a callback and its data. */
struct root_source {
    lxr_root_callback *callback;
    void *data;
    size_t count;
};

/* An open-addressed table. */
struct pins {
    struct pin {
        uintptr_t object;
        size_t depth;
    } * entries;
    size_t capacity;
    size_t count;
};

struct roots {
    struct root_source *sources;
    size_t source_count;
    size_t source_capacity;
    struct pins pins;
    struct lxr_stack *stacks;
    struct channel *candidates; /* words on stacks that may point into young objects */
};

/* The phase. */
void roots_find(void *state, struct worker *worker);

/* Makes room for one more element in a malloc'ed array. */
bool grow_array(void *array, size_t *capacity, size_t count, size_t element_bytes);

/* conservative.c */
bool stack_of_this_thread(struct lxr_stack *stack);
void stacks_scan(lxr_heap *heap, struct worker *worker);

#endif
