/* The snapshot-at-the-beginning trace. It marks the mature objects that were reachable when it
 * began, over any number of epochs, and reclaims the rest. An object that loses a reference
 * meanwhile has to be shaded: see lib/tracing.h. */
#ifndef LXR_SATB_H
#define LXR_SATB_H

#include "lib/promotion.h"
#include "lib/round.h"

struct satb {
    struct tracing tracing;
    struct liveness liveness;
    struct weak_reads weak_reads;

    struct heap *heap;
    const struct blocks *blocks;
    const struct barrier *barrier;
    const struct sole_mutator *sole_mutator;
    const struct remembering *remembering; /* may be NULL */
    const struct round *round;
    struct root_set *roots;
    struct channel *strides; /* what is left to sweep, or to clear */
    struct closure closure;
};

/* ---- marking.c ---- */

void satb_seed(struct satb *self, struct worker *worker);
bool satb_drain(struct satb *self, struct worker *worker, uint64_t deadline_ns);
bool satb_try_to_end(struct satb *self, struct worker *worker);

/* ---- sweeping.c ---- */

size_t satb_sweep_step(void *state, struct worker *worker);
size_t satb_clear_step(void *state, struct worker *worker);

#endif
