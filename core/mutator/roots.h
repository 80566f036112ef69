/* What keeps objects alive from outside the heap. Guarded by the registry lock. */
#ifndef LXR_ROOTS_H
#define LXR_ROOTS_H

#include "kit/heap.h"
#include "threads/world.h"

#include <lxr/runtime.h>

struct lxr_stack {
    uintptr_t low;
    uintptr_t high;
    struct saved_stack left; /* while it is switched away from; else its pointer is 0 */
    bool running;            /* in a pause: a mutator is on it */
    bool trimmed;            /* `high` has been lowered past any guard pages */
    struct lxr_stack *next;
    struct lxr_stack **link;
};

/* A range of slots, or a callback and its data. */
struct root_source {
    lxr_root_callback *callback;
    void *data;
    size_t count;

    /* For the child of a fork. */
    pthread_t thread;   /* that added it */
    bool on_own_stack;  /* `data` is on that thread's */
    uintptr_t lost_low; /* that thread's stack, once the thread is gone */
    size_t lost_bytes;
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
    uint64_t list_bytes;        /* of these and the finalizers, at the latest pause */
    struct channel *candidates; /* words on stacks that may point into young objects */
    struct channel *weak_reads; /* objects that weak reads returned during a trace */
};

/* The phase. */
void roots_find(void *state, struct worker *worker);

/* Makes room for one more element in a malloc'ed array. */
bool grow_array(void *array, size_t *capacity, size_t count, size_t element_bytes);

/* In the child of a fork, while the mutators of the other threads are still listed: drops the roots
 * on those threads' stacks, which the C library will reuse. */
void roots_forget_threads(lxr_heap *heap);

/* ---- conservative.c ---- */

INLINE bool stack_holds(const struct lxr_stack *stack, uintptr_t address)
{
    return address >= stack->low && address < stack->high;
}

/* Sets the bounds only. Returns false without memory. */
bool stack_find(pthread_t thread, struct lxr_stack *stack);

/* Reads a word that may be in a red zone, or that a blocked thread is writing to. */
uintptr_t stack_word(uintptr_t address);

/* Pins the object around an address, if there is one, or leaves that to conservative_finish. */
void conservative_pin(lxr_heap *heap, struct worker *worker, uintptr_t address);
void conservative_scan_stacks(lxr_heap *heap, struct worker *worker);
void conservative_finish(lxr_heap *heap, struct worker *worker);

#endif
