/* The embedding interface of lxr, for C11 and C++11 with gcc or clang.
 *
 * Every declaration says who may call it:
 *   any thread   attached or not
 *   owner        only the thread that attached `m`, and not from inside lxr_blocking
 * A *safepoint* is a call during which a collection may run. It may move or reclaim any object
 * that no root names. Misuse aborts with a message. */
#ifndef LXR_LXR_H
#define LXR_LXR_H

#include <lxr/base.h>
#include <lxr/fast_paths.h>
#include <lxr/runtime.h>
#include <lxr/stats.h>

LXR_BEGIN_DECLARATIONS

/* One form of a reference: a word `w` with `(w & mask) == bits`, whose address points `offset`
 * bytes, a multiple of 8, past the start of the object's header. */
typedef struct lxr_tag {
    uint64_t mask;
    uint64_t bits;
    size_t offset;
} lxr_tag;
#define LXR_MAX_TAGS 16

/* Zero selects the default of every field. Later releases append fields. */
typedef struct lxr_options {
    const char *config;       /* an INI file; LXR_CONFIG wins over it */
    const char *set;          /* overrides, as "heap.size=64M;collector.workers=2" */
    bool conservative_stacks; /* stacks and registers are roots, and pin what they name */

    /* Tagged references. A word `w` in a reference field or root is a reference if
     * `(w & tag_mask) == tag_bits` and `w & address_mask` is 8-aligned and inside the heap.
     * A move keeps the bits outside `address_mask`. Zero stands for all ones in `address_mask`. */
    uint64_t tag_mask;
    uint64_t tag_bits;
    uint64_t address_mask;

    /* For threads that are attached to several heaps: a safepoint of any of them is one of this
     * heap too, so that no wait for another heap holds this one up. */
    bool shared_safepoints;

    bool fixed_addresses;     /* no object ever moves */
    bool destroy_on_mutators; /* no thread of the collector's runs a destroy hook */

    /* For several forms of reference, or an offset: in place of `tag_mask` and `tag_bits`. The
     * first that fits a word counts. */
    const lxr_tag *tags;
    size_t tag_count;

    /* What a cleared weak entry holds and reads as, in place of NULL. It must be no reference. */
    uint64_t cleared_word;

    void *data; /* the program's: see lxr_visitor_data and lxr_hook_data */

    /* A weak entry stays for as long as a finalizer can bring its key back, as interning needs. */
    bool late_clearing;
} lxr_options;

/* Where a type's references are, and what else the collector has to know of it. Offsets are in
 * bytes from the header. Later releases append fields. */
typedef struct lxr_layout {
    const char *name;
    const size_t *refs; /* offsets of reference fields */
    size_t ref_count;
    size_t refs_from; /* if not 0: every word from this offset to the end */

    /* Visits the object's other references, wherever they are, with lxr_visit and its like. Call
     * lxr_will_write before changing anything that it reads. It runs on any thread, from the first
     * safepoint after the allocation, and once more as the object dies. It may read the object,
     * memory that the object owns, and fields that never change, past the header, of the objects
     * that it visits. It must not write or wait, and of the rest of the library may call only
     * lxr_visitor_data, lxr_object_bytes and lxr_object_type. */
    void (*trace)(void *object, lxr_visitor *visitor);

    /* Frees what a dead object owns: once, at the latest in lxr_heap_destroy. The object is intact,
     * but those that it refers to may be gone. It runs with no lock of the library's held: on the
     * collector's thread, or on an attached one at a safepoint, as when that helps the collector.
     * Of the library it may call only lxr_external_bytes, lxr_hook_data, and functions for any
     * thread. */
    void (*destroy)(void *object);

    bool fixed_address; /* objects of this type never move */
    size_t alignment;   /* of the header: 8, which is the default, or 16 */

    /* Weak fields, which become NULL when their target dies. A type has at most one of `refs_from`,
     * `weak_from` and `ephemerons_from`. */
    const size_t *weak_refs;
    size_t weak_ref_count;
    size_t weak_from;       /* if not 0: every word from this offset to the end */
    size_t ephemerons_from; /* if not 0: pairs of a key and a value, from here to the end */

    /* Runs in a pause, on any thread, after words that `trace` visited weakly may have been
     * cleared. With plain stores it may move references among the object's fields and the words
     * that `trace` visits, each key with its value, and drop references, but add none. Otherwise as
     * `trace`. */
    void (*weak_cleared)(void *object);

    /* Reference fields that hold plain pointers, although the heap has tags. They are stored like
     * other fields, and cost as much as a `trace` callback. */
    const size_t *plain_refs;
    size_t plain_ref_count;
} lxr_layout;

/* The exported halves of lxr_heap_create and lxr_type_define. The first argument is the size of the
 * caller's struct, so that the struct can grow. Foreign callers use these. */
LXR_API lxr_heap *lxr_heap_create_sized(size_t options_bytes, const lxr_options *options,
                                        lxr_error *error);
LXR_API lxr_type lxr_type_define_sized(size_t layout_bytes, lxr_heap *heap,
                                       const lxr_layout *layout);

LXR_BEGIN_SHADOWING_

/* Creates a heap. Any thread. Either argument may be NULL. Returns NULL and fills `error` if the
 * configuration is bad, or the kernel refuses memory. */
LXR_INLINE lxr_heap *lxr_heap_create(const lxr_options *options, lxr_error *error)
{
    return lxr_heap_create_sized(sizeof *options, options, error);
}

/* Defines a type from a copy of `layout`. Any thread, at any time; not a safepoint. Returns
 * LXR_NO_TYPE after LXR_MAX_TYPES types, or without memory. A bad layout is misuse. */
LXR_INLINE lxr_type lxr_type_define(lxr_heap *heap, const lxr_layout *layout)
{
    return lxr_type_define_sized(sizeof *layout, heap, layout);
}

LXR_END_SHADOWING_

/* Frees the heap and all its objects. It runs their destroy hooks, but finalizes none. Any thread,
 * once every other thread has detached; the caller's own mutator is detached for it, as are those
 * that have left. NULL is ignored. */
LXR_API void lxr_heap_destroy(lxr_heap *heap);

/* Lets the calling thread use the heap; waits for a pause in progress. Once per thread and heap.
 * Returns NULL and sets errno if the system refuses something, as a rule memory. */
LXR_API lxr_mutator *lxr_attach(lxr_heap *heap);

/* Ends the thread's use of the heap, dropping any roots it still has pushed. Owner; not a
 * safepoint. A thread that exits is detached for it, after one round of the destructors of its
 * keys. */
LXR_API void lxr_detach(lxr_mutator *m);

/* For a library that returns to its host. After lxr_leave the mutator belongs to no thread, and
 * collections go on without it, until any thread calls lxr_enter. Owner; a safepoint. No roots may
 * be pushed, and no stack is scanned.
 *
 * lxr_enter waits for a pause in progress, and fails as lxr_attach does. The owner may call it too,
 * and the matching lxr_leave then does nothing, so the pairs nest. */
LXR_API void lxr_leave(lxr_mutator *m);
LXR_API bool lxr_enter(lxr_mutator *m);

/* Makes `count` consecutive words at `slots`, outside the heap, roots. Any thread; not a
 * safepoint. Only attached threads may then use them. Returns false and sets errno as lxr_attach
 * does. */
LXR_API bool lxr_roots_add(lxr_heap *heap, void *slots, size_t count);

/* The same for plain pointers in a heap with tags. They pin their objects. */
LXR_API bool lxr_roots_add_plain(lxr_heap *heap, void *slots, size_t count);

/* Undoes one lxr_roots_add of `slots`. Any thread; not a safepoint. False if there was none. */
LXR_API bool lxr_roots_remove(lxr_heap *heap, void *slots);

/* Returns `fn(arg)`, and lets collections run meanwhile. `fn` must leave the heap, its objects
 * and its roots alone. Wrap every wait in it. Owner; a safepoint. Keeps the errno of `fn`.
 * An exception may leave it; after a longjmp out of it, call lxr_restore. */
LXR_API void *lxr_blocking(lxr_mutator *m, void *(*fn)(void *), void *arg);

/* Returns `fn(arg)`, which may use the heap, from inside lxr_blocking: for the callbacks of an
 * event loop. The two nest to any depth. Outside lxr_blocking it just calls `fn`. Only the thread
 * that attached `m`; a safepoint. Keeps the errno of `fn`. An exception may leave it, and inside
 * lxr_blocking pops the roots that `fn` left pushed. */
LXR_API void *lxr_reenter(lxr_mutator *m, void *(*fn)(void *), void *arg);

/* A mutator's pushed roots, and whether it is inside lxr_blocking. With conservative stacks it also
 * keeps alive what the registers named, so it has to stay in a local variable. */
typedef struct lxr_checkpoint {
    uintptr_t opaque[24];
} lxr_checkpoint;

/* Call lxr_save before a setjmp or a try, and lxr_restore first thing in the handler, any number of
 * times. It pops the roots that were pushed since, leaves or enters lxr_blocking as needed, and
 * goes back to the same depth of lxr_enter and of lxr_no_pause_begin.
 * Take one checkpoint for each heap. Only the thread that attached `m`, also inside lxr_blocking;
 * but with `shared_safepoints`, lxr_save inside another heap's lxr_blocking is misuse. So is having
 * popped older roots. lxr_restore is a safepoint unless the thread is outside lxr_blocking both
 * before and after. */
LXR_API lxr_checkpoint lxr_save(lxr_mutator *m);
LXR_API void lxr_restore(lxr_mutator *m, lxr_checkpoint checkpoint);

/* Collects in one pause: on return, all that was unreachable is reclaimed, its destroy hooks have
 * run, and free memory beyond half of what is left is back with the kernel. Owner; a safepoint. */
LXR_API void lxr_collect(lxr_mutator *m);

/* Until as many calls of lxr_enable, no pause begins but those of lxr_collect, lxr_heap_walk and
 * lxr_heap_snapshot. The heap grows meanwhile, and refuses allocations at its largest size. Any
 * thread; not safepoints. */
LXR_API void lxr_disable(lxr_heap *heap);
LXR_API void lxr_enable(lxr_heap *heap);

/* Until as many ends, the thread's allocations are not safepoints. The heap grows or refuses them
 * as above, and pauses wait for one of the thread's other safepoints, such as lxr_safepoint. Owner;
 * not safepoints. */
LXR_API void lxr_no_pause_begin(lxr_mutator *m);
LXR_API void lxr_no_pause_end(lxr_mutator *m);

/* Asks for a trace, which finds all that is unreachable now, and does not wait for it. It begins
 * in a pause at the next safepoint. Owner; not a safepoint. */
LXR_API void lxr_request_trace(lxr_mutator *m);

/* Does the collector's work on this thread until there is none, or until about `deadline_ns` on
 * CLOCK_MONOTONIC. It pauses early if that is expected to fit. Returns whether work is left. Owner;
 * a safepoint. */
LXR_API bool lxr_idle(lxr_mutator *m, uint64_t deadline_ns);

/* Gives the triggers a value to read by `name`, and records it. If the value is new, they are
 * polled at once, and a pause that they ask for starts at the next safepoint. Any thread; not a
 * safepoint. Returns false if `name` is empty or longer than 63 bytes, or would be the heap's 65th.
 */
LXR_API bool lxr_publish(lxr_heap *heap, const char *name, double value);

/* Takes the triggers and the heap's sizes from a configuration, resolved as by lxr_heap_create.
 * NULL for `config` or `set` keeps the heap's present one; what is given here wins over the
 * environment. Any thread; not a safepoint. If the configuration is bad, or changes what a running
 * heap cannot, returns false, fills `error` and changes nothing. */
LXR_API bool lxr_reconfigure(lxr_heap *heap, const char *config, const char *set, lxr_error *error);

/* The library's version, as "2.0.0". Any thread. */
LXR_API const char *lxr_version(void);

LXR_END_DECLARATIONS

#endif
