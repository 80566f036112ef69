/* What keeps objects alive from outside the heap. A pause holds the lock throughout. The
 * functions that are called outside pauses take it themselves. */
#ifndef LXR_ROOTS_H
#define LXR_ROOTS_H

#include "roots/root_set.h"
#include "threads/mutator.h"

#include <lxr/runtime.h>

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

struct hooks {
    struct hook_queues queues;
    struct batch *running;
};

struct roots {
    struct heap *heap;
    struct world *world;
    const struct mature_objects *mature; /* NULL if nothing is ever reclaimed */
    bool conservative;

    struct lock lock;
    struct root_set set;
    struct root_source *sources;
    size_t source_count;
    size_t source_capacity;
    struct pins pins;
    struct hooks hooks;
    void (*notify)(void *data); /* of new entries in the finalizer queue */
    void *notify_data;
    struct lxr_stack *stacks;
    struct channel *candidates; /* words on stacks that may point into young objects */
};

/* ---- roots.c ---- */

/* As a plugin's `attach` and `connect`. */
void roots_open(struct roots *roots, struct world *world, bool conservative);
void roots_connect(struct roots *roots);
void roots_close(struct roots *roots);

/* `callback` is NULL for a range. The first returns false without memory, and the second if there
 * is no such source. */
bool roots_add(struct roots *roots, lxr_root_callback *callback, void *data, size_t count);
bool roots_remove(struct roots *roots, lxr_root_callback *callback, const void *data);

/* In a pause: fills the channels of the root set; empties them; asserts the invariants. */
void roots_find(struct roots *roots, struct worker *worker);
void roots_end_round(struct roots *roots);
void roots_check(const struct roots *roots);

/* Makes room for one more element in a malloc'ed array. */
bool grow_array(void *array, size_t *capacity, size_t count, size_t element_bytes);

/* In the child of a fork, while the mutators of the other threads are still listed: drops the roots
 * on those threads' stacks, which the C library will reuse. */
void roots_forget_threads(struct roots *roots);

/* ---- pins.c ---- */

/* Pins nest. The first returns false without memory, and the second if the object has no pin. */
bool pins_add(struct roots *roots, uintptr_t object);
bool pins_remove(struct roots *roots, uintptr_t object);
void pins_check(const struct pins *pins);

/* ---- finalizers.c ---- */

/* Returns how many finalizers this epoch has added, or 0 without memory. */
size_t finalizers_add(struct roots *roots, uintptr_t object);

/* Takes an object off the queue, or returns 0. */
uintptr_t finalizers_take(struct roots *roots);

void finalizers_set_notify(struct roots *roots, void (*notify)(void *data), void *data);

/* ---- hooks.c ---- */

/* The heap whose destroy hook this thread is running, or NULL. */
extern THREAD_LOCAL struct heap *hook_heap;

void hooks_open(struct roots *roots);

INLINE bool hooks_are_waiting(const struct roots *roots)
{
    return !channel_is_empty(roots->hooks.queues.doomed);
}

/* Whether hooks are waiting, or some thread is running them. It is exact only under the lock. */
bool hooks_are_pending(const struct roots *roots);

/* Runs a packet of hooks, with no lock held. Returns false if none were waiting. */
bool hooks_run_some(struct roots *roots);

/* When the heap ends, and its threads have: runs every hook that has not run. */
void hooks_run_all(struct roots *roots);

/* In the child of a fork: gives up the hooks that other threads had begun on. */
void hooks_forget_threads(struct roots *roots);

/* ---- conservative.c ---- */

struct lxr_stack *stacks_add(struct roots *roots, uintptr_t low, size_t bytes);
void stacks_remove(struct roots *roots, struct lxr_stack *stack);

/* Reads a word that may be in a red zone, or that a blocked thread is writing to. */
uintptr_t stack_word(uintptr_t address);

/* In a pause. Pins the object around an address, if there is one, or leaves that to
 * conservative_finish. */
void conservative_pin(struct roots *roots, struct worker *worker, uintptr_t address);
void conservative_scan_stacks(struct roots *roots, struct worker *worker);
void conservative_finish(struct roots *roots, struct worker *worker);

#endif
