/* The backup trace: snapshot-at-the-beginning marking of mature objects, over any number of epochs,
 * which reclaims cycles and stuck counts. It hears of overwritten values from the decrements. */
#ifndef LXR_SATB_H
#define LXR_SATB_H

#include "kit/settle.h"
#include "kit/vtables.h"

struct satb {
    bool concurrent;

    struct heap *heap;
    struct channel *strides; /* what is left to sweep, or to clear */
    struct closure closure;
};

/* marking.c */
void satb_seed(struct satb *self, struct worker *worker);
bool satb_drain(struct satb *self, struct worker *worker);
bool satb_try_to_end(struct satb *self, struct worker *worker);

/* sweeping.c */
size_t satb_sweep_step(void *state, struct worker *worker);
size_t satb_clear_step(void *state, struct worker *worker);

#endif
