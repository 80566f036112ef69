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
    struct last_roots last;
    size_t older; /* the next in its bucket, numbered from 1 */
    bool is_removed;
    bool is_plain;   /* a range of pointers without tags, which pin */
    bool is_frozen;  /* the program does not change it */
    bool is_resting; /* frozen and all settled, so that pauses skip it */

    /* For the child of a fork. */
    bool on_own_stack;  /* `data` is on the stack of `thread`, which is not the main one */
    pthread_t thread;   /* that added it */
    uintptr_t lost_low; /* that thread's stack, once the thread is gone */
    size_t lost_bytes;
};

/* In the order of their adding, with an index by `data`. */
struct sources {
    struct root_source *all;
    size_t count;
    size_t removed_count;
    size_t capacity;
    size_t *buckets;       /* as many as `capacity` */
    struct bitmap resting; /* by index; it lies behind the buckets */
};

struct pins {
    struct bitmap pinned; /* as the program has it; a pause brings root_set.held into line */
    struct lane changed;  /* objects whose bit has changed since the last pause */

    /* An open-addressed table of the pins beyond an object's first. */
    struct pin {
        uintptr_t object;
        size_t depth;
    } * entries;
    size_t capacity;
    size_t count;
};

/* Hooks run a wave at a time, so that those of later deaths cannot hold earlier ones up. */
struct hooks {
    struct hook_queues queues;
    struct channel *wave; /* all that was doomed when the previous wave had been handed out */
    uint64_t wave_number;
    struct batch *running;
};

/* In the child of a fork by another thread: the roots of the main thread. That thread is gone, but
 * its stack stays, and the child may go on using the locals there. */
struct inherited {
    struct lxr_stack stack;
    void **slots; /* the roots on that stack which it had pushed */
    size_t count;
};

struct roots {
    struct heap *heap;
    struct world *world;
    const struct mature_objects *mature; /* NULL if nothing is ever reclaimed */
    bool conservative;

    struct lock lock;
    struct root_set set;
    struct sources sources;
    size_t precise_count; /* of the roots that the last round visited */
    struct pins pins;
    struct hooks hooks;
    void (*notify)(void *data); /* of new entries in the finalizer queue */
    void *notify_data;
    struct lxr_stack **stacks; /* of fibers: first those that rest */
    size_t resting_stack_count;
    size_t resting_words; /* that list what resting stacks and sources hold */
    size_t stack_count;
    size_t stack_capacity;
    struct inherited inherited;
    struct channel *waiting;    /* in a pause: work for scanning the fibers */
    struct channel *candidates; /* words on stacks that may point into young objects */
};

/* Where a root is kept. */
struct root_origin {
    enum root_kind {
        ROOT_LOCALS,
        ROOT_RANGE,
        ROOT_CALLBACK,
        ROOT_PINS,
        ROOT_STACKS,
        ROOT_FINALIZERS
    } kind;
    uintptr_t identity; /* the address of the mutator, the range or the callback; else 0 */
};

/* `slot` is NULL for a root that pins. */
typedef void root_visitor(void *context, struct root_origin origin, const slot_word *slot,
                          uintptr_t object);

/* ---- roots.c ---- */

/* As a plugin's `attach` and `connect`. */
void roots_open(struct roots *roots, struct world *world, bool conservative);
void roots_connect(struct roots *roots);
void roots_close(struct roots *roots);

/* In a pause: fills the channels of the root set; empties them; asserts the invariants. */
void roots_find(struct roots *roots, struct worker *worker);
void roots_end_round(struct roots *roots);
void roots_check(const struct roots *roots);

/* In a pause, after its last round: visits every root, those of one origin together; and every
 * object that is not known to be dead. */
void roots_each(struct roots *roots, struct worker *worker, root_visitor *each, void *context);
void each_object(const struct roots *roots, object_visitor *each, void *context);

/* In the child of a fork, while the mutators of the other threads are still listed: drops the roots
 * on the stacks that the C library will reuse, and inherits those on the main thread's. */
void roots_forget_threads(struct roots *roots);

/* ---- sources.c ---- */

/* `callback` is NULL for a range. The first returns false and sets errno if it fails, and the
 * second, which removes the latest, if there is no such source. Both take constant time on average.
 */
bool sources_add(struct roots *roots, struct root_source source);
bool sources_remove(struct roots *roots, lxr_root_callback *callback, const void *data);

/* For all that have this `data`. Returns whether there are any. */
bool sources_set_frozen(struct roots *roots, const void *data, bool is_frozen);

/* With the lock held. */
void sources_set_resting(struct roots *roots, struct root_source *source, bool is_resting);

/* For roots_forget_threads: first for each lost thread but the main one, and then once. */
void sources_forget_stack(struct roots *roots, const struct mutator *lost);
void sources_drop_forgotten(struct roots *roots);

/* ---- settling.c ---- */

/* One round's visit to a sequence of roots: a thread's, a range's or a callback's. */
struct settler {
    struct roots *roots;
    struct lane *slots;  /* gets those that the round has to follow */
    struct lane *pinned; /* and the objects of those that cannot be updated */
    struct lane *untagged;
    size_t followed_count; /* of either */
    bool is_on;
    bool checks_moves;
    struct last_roots *last;
    size_t position;
};

struct settler settler_new(struct roots *roots, struct worker *worker);
void settler_begin(struct settler *settler, struct last_roots *last);
void settler_visit(struct settler *settler, slot_word *slots, size_t count);
void settler_visit_each(struct settler *settler, void *const *slots, size_t count);
void settler_visit_object(struct settler *settler, uintptr_t address);
void settler_end(struct settler *settler);

/* With the lock held, for a sequence that ends. */
void last_roots_release(struct roots *roots, struct last_roots *last);

/* ---- pins.c ---- */

/* Pins nest. The first returns false without memory, and the second if the object has no pin. */
bool pins_add(struct roots *roots, uintptr_t object);
bool pins_remove(struct roots *roots, uintptr_t object);

/* pins_add with the lock held. */
bool pins_add_locked(struct roots *roots, uintptr_t object);

/* With the lock held, for a pin that the library has added. */
void pins_release_own(struct roots *roots, uintptr_t object);
void pins_check(const struct roots *roots);

/* In a pause: updates the held objects of the root set. */
void pins_publish(struct roots *roots, struct worker *worker);

/* ---- finalizers.c ---- */

/* Returns false without memory. */
bool finalizers_add(struct roots *roots, uintptr_t object);

/* Takes an object off the queue, or returns 0. */
uintptr_t finalizers_take(struct roots *roots);

void finalizers_set_notify(struct roots *roots, void (*notify)(void *data), void *data);

/* ---- hooks.c ---- */

/* The hooks that this thread is running. */
struct running_hooks {
    struct heap *heap;   /* NULL if there are none */
    uint64_t lost_bytes; /* external ones, which they have reported */
};
extern THREAD_LOCAL struct running_hooks running_hooks;

/* The service `tell_cleared`. */
void hooks_tell_cleared(struct heap *heap, uintptr_t object);

void hooks_open(struct roots *roots);

INLINE bool hooks_are_waiting(const struct roots *roots)
{
    return !channel_is_empty(roots->hooks.queues.doomed) || !channel_is_empty(roots->hooks.wave);
}

/* Whether hooks are waiting, or some thread is running them. It is exact only under the lock. */
bool hooks_are_pending(const struct roots *roots);

/* The number of the last wave that has a hook which is pending now; and whether all hooks of the
 * waves up to `wave` have run. */
uint64_t hooks_last_wave(struct roots *roots);
bool hooks_have_run(struct roots *roots, uint64_t wave);

/* Runs a batch of hooks, with no lock held. Returns false if none were waiting. */
bool hooks_run_some(struct roots *roots);

/* When the heap ends, and its threads have: runs every hook that has not run. */
void hooks_run_all(struct roots *roots);

/* In the child of a fork: gives up the hooks that other threads had begun on. */
void hooks_forget_threads(struct roots *roots);

/* ---- fibers.c ---- */

struct lxr_stack *stacks_add(struct roots *roots, uintptr_t low, size_t bytes);
void stacks_remove(struct roots *roots, struct lxr_stack *stack);

void stacks_set_frozen(struct roots *roots, struct lxr_stack *stack, bool is_frozen);

/* For a running mutator that has come back to the stack; and the same with the lock held. */
void stacks_note_resumed(struct roots *roots, struct lxr_stack *stack);
void stacks_wake_locked(struct roots *roots, struct lxr_stack *stack);

/* In a pause, before anything is pinned. */
void stacks_put_to_rest(struct roots *roots, struct worker *worker);

/* ---- conservative.c ---- */

/* Reads a word that may be in a red zone, or that a blocked thread is writing to. */
uintptr_t stack_word(uintptr_t address);

/* In a pause. Pins the object around an address, if there is one, or leaves that to
 * conservative_finish. */
void conservative_pin(struct roots *roots, struct worker *worker, uintptr_t address);
void conservative_scan_stacks(struct roots *roots, struct worker *worker);
void conservative_scan_left(struct roots *roots, struct worker *worker, struct lxr_stack *stack);
void conservative_finish(struct roots *roots, struct worker *worker);

#endif
