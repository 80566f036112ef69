/* The Immix space (Blackburn and McKinley, 2008): bump allocation into clean blocks and into the
 * holes of partly free ones, which it finds from the live bits alone. */
#ifndef LXR_IMMIX_H
#define LXR_IMMIX_H

#include "kit/blocks.h"
#include "kit/vtables.h"

#define NO_BLOCK UINT32_MAX

enum reuse { REUSE_EXACT, REUSE_LINES };
enum recycle { RECYCLE_LAST, RECYCLE_FIRST };

struct immix {
    uint64_t block_bytes;
    uint64_t line_bytes;
    uint64_t min_hole_bytes;
    uint64_t buffer_blocks;
    unsigned reuse;
    unsigned recycle;

    struct heap *heap;
    uint32_t capacity_blocks;
    uint64_t sweep_orders_seen;
    bool lists_every_hole;

    /* Free blocks: a lock-free stack, warmest on top, refilled from two pools in address order. */
    uint64_t stack_head; /* a version, then the top block's index plus one */
    uint32_t *stack_links;
    size_t spare_blocks; /* free, but still in memory */
    struct lock pool_lock;
    struct pool {
        struct bitmap blocks;
        size_t lowest; /* no member is below it */
    } committed, decommitted;

    /* A hint: a block's state decides. The search goes round, so holes have time to grow. */
    struct bitmap recyclable;
    uint32_t recycle_cursor;
};

/* supply.c. Taking needs the budget for a block, and gives NO_BLOCK if the kernel refuses memory.
 * Freeing returns the budget. */
uint32_t supply_take(struct immix *self);
bool supply_would_overdraw(struct immix *self);
void supply_free_warm(struct immix *self, uint32_t index);
void supply_free_cold(struct immix *self, uint32_t index);
size_t supply_trim(void *state, size_t bytes);

/* holes.c */
bool next_hole(const struct immix *self, struct region *region, size_t bytes, bool for_mutator);
uint32_t take_recyclable(struct immix *self, size_t bytes, size_t tries);
bool claim_block(struct immix *self, uint32_t index, enum block_state state);
void sweep_block(struct immix *self, uint32_t index);

#endif
