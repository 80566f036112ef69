/* What a language runtime needs beyond allocating and storing. Include <lxr/lxr.h>, not this file.
 *
 * An `object` is the plain address of a header. A `value`, `key` or `target` is a word as a
 * reference field would hold it: tagged, if the heap has tags. */
#ifndef LXR_RUNTIME_H
#define LXR_RUNTIME_H

#include <lxr/base.h>

LXR_BEGIN_DECLARATIONS

/* ---- Bulk and atomic stores. Owner; never safepoints; they cannot fail. ---- */

/* Copies `count` references from `from` to the fields of `object` at `slots`; they may overlap. */
LXR_API void lxr_copy(lxr_mutator *m, void *object, void *slots, const void *from, size_t count);

/* Stores `value` in `count` fields of `object` from `slots`. */
LXR_API void lxr_fill(lxr_mutator *m, void *object, void *slots, void *value, size_t count);

/* Sequentially consistent. lxr_exchange returns the old value; lxr_compare_exchange returns
 * whether it stored, and otherwise puts the value it found in the word at `expected`. */
LXR_API void *lxr_exchange(lxr_mutator *m, void *object, void *slot, void *value);
LXR_API bool lxr_compare_exchange(lxr_mutator *m, void *object, void *slot, void *expected,
                                  void *value);

/* ---- References that a callback finds: lxr_layout.trace, and roots ---- */

/* Visits `count` words, and updates those whose objects move. */
LXR_API void lxr_visit(lxr_visitor *visitor, void *slots, size_t count);

/* The same for plain pointers in a heap with tags. A root callback thereby pins their objects. */
LXR_API void lxr_visit_plain(lxr_visitor *visitor, void *slots, size_t count);

/* Visits a reference that cannot be updated. A root callback thereby pins `object`; for `trace` it
 * must have a fixed address. NULL and addresses outside the heap are ignored. */
LXR_API void lxr_visit_object(lxr_visitor *visitor, const void *object);

/* For `trace` only. Visits a weak word; or, with a `value`, an ephemeron. A pause sets both to NULL
 * once the key's object is dead, so they cannot be temporaries. The program reads them plainly. */
LXR_API void lxr_visit_weak(lxr_visitor *visitor, void *key, void *value);

/* lxr_options.data: for a trace or root callback; and for a `destroy` or `weak_cleared` hook. */
LXR_API void *lxr_visitor_data(const lxr_visitor *visitor);
LXR_API void *lxr_hook_data(void);

/* lxr_will_replace for ranges of words, which are read during the call. */
LXR_API void lxr_will_replace_words(lxr_mutator *m, void *object, const void *lost,
                                    size_t lost_count, const void *gained, size_t gained_count);

/* Finds roots, such as a VM's own stack. It runs at least once in every pause, on any thread, with
 * all mutators stopped. It may call only the lxr_visit functions. The collector reads and
 * updates the visited words until the pause ends. */
typedef void lxr_root_callback(lxr_visitor *visitor, void *data);

/* Any thread; not safepoints. Adding fails as lxr_roots_add does, and removing if it was never
 * added. */
LXR_API bool lxr_root_callback_add(lxr_heap *heap, lxr_root_callback *callback, void *data);
LXR_API bool lxr_root_callback_remove(lxr_heap *heap, lxr_root_callback *callback, void *data);

/* Says that the ranges at `roots`, and the callbacks with that `data`, will name the same objects
 * until they are thawed. Pauses soon skip them, and those objects then do not move. Any thread; not
 * safepoints. False if there is no such range or callback. */
LXR_API bool lxr_roots_freeze(lxr_heap *heap, const void *roots);
LXR_API bool lxr_roots_thaw(lxr_heap *heap, const void *roots);

/* ---- Fibers, for heaps with conservative stacks ---- */

typedef struct lxr_stack lxr_stack;

/* Has the `bytes` from `lowest` scanned like a thread's stack, until it is removed. They may
 * include guard pages, and a thread may attach while it runs on them. Remove a stack before its
 * memory is freed or replaced. Any thread; not safepoints. Adding returns NULL without memory. */
LXR_API lxr_stack *lxr_stack_add(lxr_heap *heap, void *lowest, size_t bytes);
LXR_API void lxr_stack_remove(lxr_heap *heap, lxr_stack *stack);

/* Saves the registers and extent of the running stack `from` (NULL for the thread's own), and
 * calls `fn(arg)`, which switches stacks, say with swapcontext. Returns when `from` is resumed,
 * by any attached thread. Owner; a safepoint, as other fibers run. */
LXR_API void lxr_stack_switch(lxr_mutator *m, lxr_stack *from, void (*fn)(void *), void *arg);

/* Says that nothing writes to the stack while it waits in lxr_stack_switch, until it is thawed.
 * Pauses then skip it once it has waited through two. Any thread; not safepoints. */
LXR_API void lxr_stack_freeze(lxr_heap *heap, lxr_stack *stack);
LXR_API void lxr_stack_thaw(lxr_heap *heap, lxr_stack *stack);

/* ---- Identity. Owner; not safepoints. ---- */

/* Keeps `object` alive and in place until as many unpins. Pinning fails without memory;
 * unpinning what is not pinned is misuse. */
LXR_API bool lxr_pin(lxr_mutator *m, void *object);
LXR_API void lxr_unpin(lxr_mutator *m, void *object);

/* A well-mixed hash that stays the same when `object` moves. */
LXR_API uint64_t lxr_hash(lxr_mutator *m, void *object);

/* ---- Looking at objects. Not safepoints. ---- */

/* The object that includes `address`, or NULL if that is outside the heap. Inside the heap it must
 * be in an object that the program can reach, or the result is NULL or garbage. Owner. */
LXR_API void *lxr_object_around(lxr_mutator *m, const void *address);

/* The size that was allocated, rounded up as by lxr_alloc; and the type, which is LXR_NO_TYPE for
 * a weak reference or ephemeron. Any thread that may read the object, also in its callbacks. */
LXR_API size_t lxr_object_bytes(const void *object);
LXR_API lxr_type lxr_object_type(lxr_heap *heap, const void *object);

/* The name from the type's layout, which lasts as long as the heap; or NULL if the heap has no such
 * type. Any thread. */
LXR_API const char *lxr_type_name(lxr_heap *heap, lxr_type type);

/* ---- Weak fields: those of lxr_layout's weak_refs, weak_from and ephemerons_from ----
 * Owner; never safepoints. An ephemeron's key and value clear together; read the key first. */

LXR_API void lxr_weak_store(lxr_mutator *m, void *object, void *slot, void *value);
LXR_API void *lxr_weak_load(lxr_mutator *m, const void *slot);

/* ---- Weak references and ephemerons ----
 * Both are immutable heap objects: store and root them like any other. Those that the
 * program can reach clear before their target is queued for finalization, unless the heap has
 * `late_clearing`. A target that is no reference never clears. Owner. */

typedef struct lxr_weak lxr_weak;
typedef struct lxr_ephemeron lxr_ephemeron;

/* Safepoints, which root their arguments meanwhile. They return NULL when the heap is full.
 * An ephemeron keeps `value` alive only while something else keeps `key` alive. */
LXR_API lxr_weak *lxr_weak_new(lxr_mutator *m, void *target);
LXR_API lxr_ephemeron *lxr_ephemeron_new(lxr_mutator *m, void *key, void *value);

/* Not safepoints. They return NULL once the reference has cleared. */
LXR_API void *lxr_weak_get(lxr_mutator *m, const lxr_weak *weak);
LXR_API void *lxr_ephemeron_key(lxr_mutator *m, const lxr_ephemeron *ephemeron);
LXR_API void *lxr_ephemeron_value(lxr_mutator *m, const lxr_ephemeron *ephemeron);

/* ---- Finalization. Owner; not safepoints. ---- */

/* Has `object` queued, intact, when it becomes unreachable: once per call, cycles included, in no
 * particular order. Returns false without memory. */
LXR_API bool lxr_finalizer_add(lxr_mutator *m, void *object);

/* Takes an object from the queue, or returns NULL. It is an ordinary object again. */
LXR_API void *lxr_finalizer_take(lxr_mutator *m);

/* Has `notify(data)` called after each pause that adds to the queue, in place of any earlier
 * function; NULL for none. It runs on any thread, and must not call the library: it should set a
 * flag or wake a thread. Any thread; a call that is under way may end after this returns. */
LXR_API void lxr_finalizer_notify(lxr_heap *heap, void (*notify)(void *data), void *data);

/* ---- Accounting ---- */

/* Reports that heap objects own `bytes` more (or, if negative, fewer) outside the heap. Growth
 * counts as allocation for the triggers. Owner; not a safepoint. A destroy hook may report fewer
 * on any thread, and `m` is then ignored. */
LXR_API void lxr_external_bytes(lxr_mutator *m, int64_t bytes);

/* Collects, then calls `visit` for every object, with all other mutators stopped. `visit` may
 * read objects, and must not call the library. Weak references and ephemerons have LXR_NO_TYPE.
 * A stale word on a conservative stack may add a dead object, some of whose references are NULL.
 * Owner; a safepoint. */
typedef void lxr_object_callback(void *object, lxr_type type, size_t bytes, void *data);
LXR_API void lxr_heap_walk(lxr_mutator *m, lxr_object_callback *visit, void *data);

/* Collects, then writes every object's type, size and references to the file `path`, for `lxr heap`
 * and Chrome's DevTools. All other mutators stay stopped meanwhile. Owner; a safepoint. If the file
 * cannot be written, returns false, fills `error` (which may be NULL) and leaves `path` as it was.
 */
LXR_API bool lxr_heap_snapshot(lxr_mutator *m, const char *path, lxr_error *error);

LXR_END_DECLARATIONS

#endif
