/* Mature evacuation. When a trace starts, the selected blocks are withheld from allocators and
 * grouped into sets. The trace, logged slots and promotions remember the references into them. Once
 * the trace has been swept, pauses move a few sets each and update those references. */
#ifndef LXR_MATURE_EVAC_H
#define LXR_MATURE_EVAC_H

#include "lib/copier.h"
#include "lib/selection.h"

enum grouping { SETS_REGIONS, SETS_SINGLE };

struct set {
    uint32_t blocks; /* 0 if there is no set here */
    uint64_t live_bytes;
    uint64_t slot_count;
    struct channel slots;
    struct lane lane;
};

struct mature_evac {
    double occupancy;
    double waste;
    bool skips;
    unsigned grouping;
    uint64_t region_bytes;
    uint64_t budget_ns;

    struct remembering remembering;
    struct heap *heap;
    struct blocks *blocks;
    const struct liveness *liveness;
    const struct round *round;
    const struct barrier *barrier;
    struct root_set *roots;
    struct selection selection;
    struct copier copier;

    struct set *sets; /* one for each region of the address space */
    struct lock lock; /* of their slots */
    size_t set_end;
    size_t pending_sets;
    uint64_t remembered_slots; /* in all of them */
    double unit_ns;            /* learnt: the cost of a remembered slot, or of 32 bytes moved */
    uint64_t moved_young_before_bytes; /* by the start of the latest trace */
    bool counters_are_dirty;

    /* The work of one pause. */
    struct channel *taken; /* blocks */
    struct channel *emptied;
    struct channel *slots;
    struct channel *copies;
    struct channel *holders; /* remembered objects whose callbacks have to run */
};

/* sets.c */
void sets_choose(struct mature_evac *self, struct worker *worker);
void sets_drop_all(struct mature_evac *self, struct worker *worker);
void sets_sort_remembered(struct mature_evac *self, struct worker *worker);

/* Takes sets for this pause: flags their blocks as moving, and queues them and their slots. Returns
 * their cost in units. */
uint64_t sets_take(struct mature_evac *self, struct worker *worker);

/* moving.c: empties the blocks that were taken, and gives them back to the space. */
void evacuate(struct mature_evac *self, struct worker *worker);

#endif
