/* Chooses the blocks to empty: those that the selector ranks highest, as far as there is room for
 * their survivors. For a reclaimer, in a pause. */
#ifndef LXR_SELECTION_H
#define LXR_SELECTION_H

#include "collect/policies.h"
#include "lib/blocks.h"
#include "lib/round.h"

struct selection {
    const struct blocks *blocks;
    const struct round *round;
    struct block_ranking *ranking;
    lxr_candidate *candidates;
    uint8_t *priorities; /* by candidate; 0 for one that is not chosen */
    size_t count;
};

struct room {
    size_t clean_bytes;
    bool in_holes;      /* copies may also go to the holes of the blocks that are not chosen */
    size_t limit_bytes; /* of the blocks chosen */
};

void selection_connect(struct selection *self, struct heap *heap);

/* Fills the candidates and their priorities, and returns how many are chosen. `occupancy` is the
 * advice for the selector. */
size_t selection_choose(struct selection *self, double occupancy, struct room room);

#endif
