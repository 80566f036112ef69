/* What the spaces of blocks share: the supply of clean blocks, issuing blocks for an epoch and
 * taking them back, and sweeping those where something has died. A space adds what it does with
 * holes. */
#ifndef LXR_BLOCK_SPACE_H
#define LXR_BLOCK_SPACE_H

#include "heap/budget.h"
#include "heap/spaces.h"
#include "lib/blocks.h"
#include "lib/round.h"
#include "threads/barrier.h"

#define NO_BLOCK UINT32_MAX

/* A space's state starts with this. */
struct block_space {
    struct blocks blocks;
    struct small_space small;
    struct heap *heap;
    struct bitmap live;
    const struct barrier *barrier; /* may be NULL */
    const struct round *round;
    uint64_t full_sweep_requests_seen;

    /* The space's own. `claim` takes a full or recyclable block and its holes out of use, unless
     * another thread is first. `list_holes` is for a swept block that has survivors: it offers
     * the holes if they come to `needed_bytes`, and calls block_space_end_sweep. */
    bool (*claim)(void *state, uint32_t index, enum block_state next);
    void (*list_holes)(void *state, uint32_t index, size_t needed_bytes);

    /* Clean blocks: a lock-free stack, warmest on top, refilled from two pools in address order. */
    uint64_t buffer_blocks; /* how many a refill takes */
    __attribute__((aligned(CACHE_LINE_BYTES)))
    uint64_t stack_head; /* a version, then the top block's index plus one */
    uint32_t *stack_links;
    struct lock pool_lock;
    struct block_pool {
        struct bitmap blocks;
        size_t lowest; /* no member is below it */
    } committed, decommitted;
};

/* For the space's `attach`, once it has set `small.take_region`, `claim`, `list_holes` and
 * `buffer_blocks`. */
void block_space_attach(struct block_space *self, struct heap *heap, size_t block_bytes,
                        size_t overflow_bytes);

/* A bitmap with a bit for each block. */
struct bitmap block_space_bitmap(struct block_space *self);

/* For its vtable. */
void block_space_connect(void *state, struct heap *heap);
void block_space_check(void *state);
void block_space_release(void *state, struct worker *worker);
void block_space_sweep(void *state, struct worker *worker);
bool block_space_has_sweeping(void *state);
#define BLOCK_SPACE_PHASES                                                                         \
    {"release", block_space_release, NULL},                                                        \
    {                                                                                              \
        "sweep", block_space_sweep, block_space_has_sweeping                                       \
    }

/* For the block's owner. */
INLINE void block_set_discarded(struct block_space *self, struct block *block, size_t bytes)
{
    if (bytes != block->discarded_bytes)
        budget_add_discarded(self->heap, (int64_t)bytes - block->discarded_bytes);
    block->discarded_bytes = (uint32_t)bytes;
}

INLINE bool is_for_mutator(enum region_use use)
{
    return use == REGION_MUTATOR || use == REGION_MUTATOR_OVERFLOW || use == REGION_MUTATOR_FIXED;
}

/* Points the region at a clean block, if the heap's size and the kernel allow one. */
bool block_space_take_clean(struct block_space *self, struct region *region, enum region_use use);

/* For the thread that has claimed a recyclable block as BLOCK_ISSUED. */
void block_space_note_issued(struct block_space *self, uint32_t index, bool for_mutator);

/* Ends a sweep, with the block's `hole_bytes` and `usable_bytes` set; the block is recyclable
 * unless the first is 0. */
void block_space_end_sweep(struct block_space *self, uint32_t index);

/* Its last step, which also gives back a block that was claimed as BLOCK_SWEEPING but not swept. */
void block_space_offer(struct block_space *self, uint32_t index);

/* ---- block_supply.c ---- */

/* Taking needs the budget for a block, and gives NO_BLOCK if the kernel refuses memory. Freeing
 * returns the budget. A warm block is likely to be in cache, and is the next to be taken. */
uint32_t supply_take(struct block_space *self);
void supply_free(struct block_space *self, uint32_t index, bool warm);

/* Whether the next block would be fresh memory beyond the heap's size. It may be out of date. */
bool supply_would_exceed_size(struct block_space *self);
size_t supply_trim(void *state, size_t bytes);

/* ---- Holes ---- */

struct hole_rule {
    size_t align_words;
    size_t min_words;
};

/* Finds the first hole from word `*from`, and leaves its words between `*from` and `*to`. Live
 * bits may be cleared meanwhile, which only makes holes larger; they are set only in pauses. */
INLINE bool find_hole(struct bitmap live, struct hole_rule rule, size_t *from, size_t *to,
                      size_t end)
{
    for (size_t at = *from; at < end;) {
        size_t start = bits_find(live, at, end, false);
        at = bits_find(live, start, end, true);
        *from = round_up(start, rule.align_words);
        *to = at & ~(rule.align_words - 1);
        if (*from + rule.min_words <= *to)
            return true;
    }
    return false;
}

#endif
