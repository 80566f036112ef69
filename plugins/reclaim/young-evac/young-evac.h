/* Young evacuation: the survivors of all-young blocks move when they are promoted, so that those
 * blocks are free again without a sweep. A survivor that finds no room stays in place. */
#ifndef LXR_YOUNG_EVAC_H
#define LXR_YOUNG_EVAC_H

#include "leases.h"

#include "lib/promotion.h"

struct young_evac {
    struct young_moves moves;
    struct heap *heap;
    const struct blocks *blocks;
    const struct promotion *promotion;
    struct copier copier;
    struct lease *leases;

    /* For the reserve. */
    uint64_t promoted_before_bytes;
    uint64_t allocated_before_bytes;
    double survivor_bytes; /* predicted */
};

/* copy_loop.c: young_moves.move_some. */
size_t copy_loop(void *state, struct worker *worker, struct leftovers *left);

#endif
