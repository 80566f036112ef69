/* Resolves weak entries and finalizers at the end of a transitive closure that runs within a pause,
 * whether it promotes young objects or marks all of them. An entry is a weak word, or the key and
 * the value of an ephemeron. */
#ifndef LXR_WEAK_H
#define LXR_WEAK_H

#include "heap/visitor.h"
#include "roots/root_set.h"

struct closure {
    void *context;

    /* Whether the closure has reached the object, by the address that it had before. */
    bool (*has_reached)(void *context, uintptr_t object);

    /* Follows one more reference to the object, and returns its present address. */
    uintptr_t (*reach)(void *context, struct worker *worker, uintptr_t object);

    /* Optional: takes one step, and returns whether that has ended the closure. A link of a chain
     * of ephemerons needs no more, and it costs far less than `finish`. */
    bool (*step)(void *context, struct worker *worker);

    /* Runs the closure to its end. */
    void (*finish)(void *context, struct worker *worker);

    struct channel *entries; /* pairs: the slots of a key and of its value, which may be NULL */
    struct channel *to_tidy; /* objects whose `weak_cleared` is to run once those are resolved */
    struct channel *reached; /* while `records_reached`: the old address of each object reached */
    bool records_reached;
};

/* Opens its channels, which closures that never run at the same time share. */
void closure_attach(struct closure *closure, struct heap *heap);
void closure_check(const struct closure *closure);

/* For each entry of an object that the closure reaches. Returns whether it holds a reference. */
INLINE bool defer_entry(const struct closure *closure, struct worker *worker, slot_word *key,
                        slot_word *value)
{
    if (is_empty_entry(&worker->heap->codec, key, value))
        return false;
    lane_push_pair(lane_of(worker, closure->entries), (uintptr_t)key, (uintptr_t)value);
    return true;
}

/* After a callback that has deferred some. */
INLINE void queue_weak_cleared(const struct closure *closure, struct worker *worker,
                               const struct type *type, uintptr_t object)
{
    if (type->details->weak_cleared)
        lane_push(lane_of(worker, closure->to_tidy), object);
}

/* Clears the entries whose keys the closure does not reach; or with `late_clearing`, leaves them to
 * the next. */
void resolve_entries(struct closure *closure, struct worker *worker);

/* After that: queues the finalizable objects from entry `first` up to entry `end` that it has not
 * reached, and reaches them all. */
void resolve_finalizers(struct closure *closure, struct worker *worker,
                        struct finalizers *finalizers, size_t first, size_t end);

/* Moves the unreached among those entries to their front, and returns how many they are. */
size_t gather_unreached(struct finalizers *finalizers, size_t first, size_t end,
                        bool (*has_reached)(void *context, uintptr_t object), void *context);

#endif
