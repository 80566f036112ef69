/* Deferred, coalescing reference counting. A mature object's count is at least the number of
 * mature fields that referred to it at the last pause, plus one if roots did, plus its pending
 * decrements; or it is stuck. Young objects have no count, and die by never getting one. */
#ifndef LXR_RC_H
#define LXR_RC_H

#include "leases.h"

#include "kit/settle.h"
#include "kit/vtables.h"

struct rc {
    unsigned width; /* the index of 2, 4 or 8 bits */
    bool lazy;
    unsigned backlog;

    struct heap *heap;
    struct counts counts;
    struct channel *increments; /* slots, and chunks of promoted large objects */
    struct channel *repeats;    /* copies, whose further increments wait until copying is done */
    struct channel *decrements; /* objects, and chunks of dying large objects */
    struct channel *rooted;     /* the distinct targets of the last pause's roots */
    struct channel *rooting;    /* and of this one's */
    struct lease *leases;
    struct closure closure;
};

/* Slots that copy_run took from the lane but did not increment. Their counts are being fetched. */
#define MAX_LEFTOVERS 32
struct leftovers {
    size_t count;
    slot_word *slots[MAX_LEFTOVERS];
};

/* Increments from the top of the worker's lane while that is easy. Returns how many it did. */
size_t copy_run(struct rc *self, struct worker *worker, struct leftovers *left);

void rc_count_roots(void *state, struct worker *worker);
void rc_increment(void *state, struct worker *worker);
void rc_settle(void *state, struct worker *worker);
void rc_decrement(void *state, struct worker *worker);

#endif
