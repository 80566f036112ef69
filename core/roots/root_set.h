/* The roots as identifiers and reclaimers see them, and what the core needs of an identifier. */
#ifndef LXR_ROOT_SET_H
#define LXR_ROOT_SET_H

#include "heap/component.h"

/* Objects with finalizers: first the queue, which is a root; then those that were mature at the
 * last pause; then this epoch's. In a pause, plugins may replace an entry by its new address. */
struct finalizers {
    uintptr_t *objects;
    size_t queued_end;
    size_t seen_end;
    size_t count;
    size_t capacity;

    /* While a trace judges the mature entries beside the mutators, which it does under the lock:
     * behind the queue come so many that it has found dead, and then those it has yet to look at.
     */
    size_t dead_count;
    size_t unjudged_count;
    struct lock lock;

    bool was_emptied; /* the queue, since the last trace began */
};

/* The core provides this. The phase "roots" fills the channels, and end_round empties them. */
struct root_set {
    struct channel *slots;  /* the precise roots that hold references */
    struct channel *pinned; /* objects that must stay alive and in place for this round */
    struct channel
        *untagged; /* if the heap has `checks`: roots with an address of it, but no tag */

    /* Those that must do so until further notice, which a round need not look at again. All three
     * change only in the phase "roots". */
    struct bitmap held;
    size_t held_count;
    struct channel *newly_held;
    struct channel *released;

    uint64_t scanned_words; /* by the latest round */
    uint64_t queued_bytes;  /* that following those roots takes in queues */
    struct finalizers finalizers;
};
INTERFACE(root_set, "root-set")

/* In time proportional to the heap's size. */
static inline void each_set_in_heap(const struct heap *heap, struct bitmap map,
                                    object_visitor *visit, void *context)
{
    each_set_in(map, heap->codec.base, heap->open_end[PART_BLOCKS], visit, context);
    each_set_in(map, heap->large_base, heap->open_end[PART_LARGE], visit, context);
}

static inline void each_held(const struct heap *heap, const struct root_set *roots,
                             object_visitor *visit, void *context)
{
    if (roots->held_count)
        each_set_in_heap(heap, roots->held, visit, context);
}

/* As a trace begins: whether what the queue keeps should count as alive, and so earn the heap more
 * room. It does once the program has let it stand through a whole trace. */
INLINE bool finalizers_are_neglected(struct finalizers *finalizers)
{
    bool are_neglected = !finalizers->was_emptied;
    finalizers->was_emptied = !finalizers->queued_end;
    return are_neglected;
}

INLINE void finalizers_exchange(struct finalizers *finalizers, size_t a, size_t b)
{
    uintptr_t object = finalizers->objects[a];
    finalizers->objects[a] = finalizers->objects[b];
    finalizers->objects[b] = object;
}

/* In a pause: moves the entries from `first` to `dead_end` to the queue, and records that those up
 * to `end` are mature. */
INLINE void finalizers_queue(struct finalizers *finalizers, size_t first, size_t dead_end,
                             size_t end)
{
    ASSERT(finalizers->queued_end <= first && end <= finalizers->count,
           "only unqueued entries are judged");
    for (size_t i = first; i < dead_end; i++) { /* the first of each part in between makes way */
        size_t dead = finalizers->queued_end + i - first;
        size_t unjudged = dead + finalizers->dead_count;
        finalizers_exchange(finalizers, i, unjudged + finalizers->unjudged_count);
        finalizers_exchange(finalizers, unjudged + finalizers->unjudged_count, unjudged);
        finalizers_exchange(finalizers, unjudged, dead);
    }
    STORE(&finalizers->queued_end, finalizers->queued_end + dead_end - first);
    STORE(&finalizers->seen_end, MAX(finalizers->seen_end, end));
}

/* The way of an object that has a destroy hook. The core provides this.
 *
 * Once dead it is *doomed*: nothing can name it, but it keeps its memory until the hook has run. */
struct hook_queues {
    struct channel *young;     /* this epoch's; a plugin dooms those that do not survive */
    struct channel *unsettled; /* earlier epochs', until their survivors are known */
    struct channel *doomed;    /* those whose hooks the core has to run */
    struct channel *destroyed; /* the same afterwards, whose memory a plugin frees */
};
INTERFACE(hook_queues, "destroy-hooks")

/* Each item of those queues is a *run*: adjacent objects in one block, with their size in words; or
 * a large object, with 0. The size outlasts the headers, which hooks may overwrite. */
#define RUN_WORDS_SHIFT 48
#define MAX_RUN_BYTES (8 * KIB) /* of several objects */

INLINE uintptr_t run_of(uintptr_t start, size_t bytes)
{
    return start | bytes / WORD_BYTES << RUN_WORDS_SHIFT;
}

INLINE uintptr_t run_start(uintptr_t run)
{
    return run & low_bits(RUN_WORDS_SHIFT);
}

INLINE size_t run_bytes(uintptr_t run)
{
    return (run >> RUN_WORDS_SHIFT) * WORD_BYTES;
}

/* A plugin that reclaims provides this. Without it nothing dies, and no stack is scanned. */
struct mature_objects {
    void *state;

    /* In a pause, for objects that are not known to be dead: the one whose memory includes an open
     * address, or 0; and a visit to each. */
    uintptr_t (*around)(void *state, uintptr_t address);
    void (*each)(void *state, object_visitor *visit, void *context);

    /* At any time: as `around`, but only for an address in an object that is reachable. */
    uintptr_t (*around_live)(void *state, uintptr_t address);

    /* Optional, in a pause: whether any mature object may move in this round, and whether this one
     * may. With these, the core may hold the object of a root that stands still. */
    bool (*may_move_any)(void *state);
    bool (*may_move)(void *state, uintptr_t object);

    /* When the heap ends: and the doomed have been destroyed: visits the mature objects with hooks.
     */
    void (*each_hooked)(void *state, object_visitor *visit, void *context);
};
INTERFACE(mature_objects, "mature-objects")

/* Provided by a plugin that needs to know the objects that leave the finalizer queue. */
struct finalized {
    struct channel *channel;
};
INTERFACE(finalized, "finalized")

#endif
