/* Deferred, coalescing reference counting. A mature object's count is at least the number of
 * mature fields that referred to it at the last pause, plus one if roots did, plus its pending
 * decrements; or it is stuck. Young objects have no count, and die by never getting one. */
#ifndef LXR_RC_H
#define LXR_RC_H

#include "lib/promotion.h"

struct rc {
    struct promoter promoter; /* first: the closure's steps get its address */
    unsigned width;           /* the index of 2, 4 or 8 bits */
    bool lazy;
    unsigned backlog;

    struct counts counts;
    struct channel *decrements; /* objects, and chunks of dying large objects */
    struct channel *orphans;    /* decrements that other workers must not get yet */
    struct channel *old_roots;  /* the distinct targets of the last pause's roots */
    struct channel *new_roots;  /* and of this one's */
    struct finalized finalized; /* objects whose entry in the finalizer queue held a count */
};

size_t rc_increment_step(void *state, struct worker *worker);

/* The phases. */
void rc_count_roots(void *state, struct worker *worker);
void rc_increment(void *state, struct worker *worker);
void rc_decrement(void *state, struct worker *worker);

#endif
