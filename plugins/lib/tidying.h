/* Runs an object's `weak_cleared` hook, in a collector that has a barrier. The hook moves and drops
 * references without that barrier, so this tells the counts, the trace and the remembered sets. */
#ifndef LXR_TIDYING_H
#define LXR_TIDYING_H

#include "lib/promotion.h"

struct tidier {
    const struct promotion *promotion;
    const struct tracing *tracing;
    const struct remembering *remembering; /* may be NULL */
    const struct blocks *blocks;
};

/* For the leader of a pause, once promotion has ended and the copiers are closed. */
void tidy(const struct tidier *self, struct worker *worker, uintptr_t object);

#endif
