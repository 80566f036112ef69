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

/* The selector is advised to empty the blocks below `occupancy`; or none, unless those come to
 * `least_bytes`. It need not obey. */
struct advice {
    double occupancy;
    size_t least_bytes;
};

void selection_connect(struct selection *self, struct heap *heap);

/* Fills the candidates and their priorities, and returns how many are chosen. */
size_t selection_choose(struct selection *self, struct advice advice, struct room room);

#endif
