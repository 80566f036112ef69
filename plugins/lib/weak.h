/* Resolves ephemerons and finalizers at the end of a transitive closure, whether that promotes
 * young objects or marks all of them. In a pause. */
#ifndef LXR_WEAK_H
#define LXR_WEAK_H

#include "roots/root_set.h"

struct closure {
    void *context;

    /* Whether the closure has reached the object, by the address that it had before. */
    bool (*has_reached)(void *context, uintptr_t object);

    /* Follows one more reference to the object, from `slot` or, if that is NULL, from outside the
     * heap. Returns its present address. */
    uintptr_t (*reach)(void *context, struct worker *worker, uintptr_t object, slot_word *slot);

    /* Runs the closure to its end. */
    void (*finish)(void *context, struct worker *worker);

    struct channel *ephemerons; /* gets those that the closure reaches, unscanned */
    struct channel
        *reached; /* while `records_reached`, gets the old address of each object reached */
    bool records_reached;
};

/* Clears the ephemerons whose keys the closure does not reach. Then queues the finalizable objects
 * from entry `first` up to entry `end` that it has not reached, and reaches them all. */
void resolve_weak(struct closure *closure, struct worker *worker, struct finalizers *finalizers,
                  size_t first, size_t end);

#endif
