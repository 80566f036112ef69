/* The interfaces through which an identifier lets a reclaimer move the objects that it reaches. */
#ifndef LXR_MOVING_H
#define LXR_MOVING_H

#include "lib/copier.h"

/* Slots whose referents the fast loop did not move. Their counts are being prefetched. */
#define MAX_LEFTOVERS 64
struct leftovers {
    size_t count;
    slot_word *slots[MAX_LEFTOVERS];
};

struct move {
    uintptr_t address; /* of the object, now that it is mature */
    bool promoted;     /* by this call, so the caller has to scan it */
};

/* Moves young objects out of the blocks that are BLOCK_MOVING, as the phase "select" left them. */
struct young_moves {
    void *state;

    /* The fast loop: takes slots from the worker's lane of promotion.slots, up to the first that
     * needs a slow path. Each either goes to `left`, or has its referent moved, counted and
     * scanned. Returns the number of the latter. */
    size_t (*move_some)(void *state, struct worker *worker, struct leftovers *left);

    /* Moves one object, unless that is done already. Without room it becomes mature in place. */
    struct move (*move)(void *state, struct worker *worker, uintptr_t object);

    /* Waits until the copy of an object that another worker has moved may be read. */
    void (*await_copy)(void *state, uintptr_t object);

    /* After the round's last move. */
    void (*finish)(void *state);
};
INTERFACE(young_moves, "young-moves")

/* The same for a trace within a pause, whose marks already say which worker may move an object. So
 * it copies with copy_object, and ends with copier_close. */
struct traced_moves {
    struct copier copier;
};
INTERFACE(traced_moves, "traced-moves")

#endif
