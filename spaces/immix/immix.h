/* The Immix space (Blackburn and McKinley, 2008): bump allocation into clean blocks, and into the
 * holes of recyclable ones, which it finds from the live bits as it goes. */
#ifndef LXR_IMMIX_H
#define LXR_IMMIX_H

#include "lib/block_space.h"

enum reuse { REUSE_EXACT, REUSE_LINES };
enum recycle { RECYCLE_LAST, RECYCLE_FIRST };

/* One small object that cannot move keeps a whole block, and larger ones out of its holes. So such
 * objects have blocks of their own, of a kind for each size band. */
enum block_kind { KIND_USUAL, KIND_FIXED, BLOCK_KINDS = KIND_FIXED + SIZE_BANDS };

struct immix {
    struct block_space space;
    uint64_t block_bytes;
    uint64_t line_bytes;
    uint64_t min_hole_bytes;
    unsigned reuse;
    unsigned recycle;

    /* By the kind of block. Only a hint: the block's state decides. The search wraps, so
     * holes have time to grow. */
    struct recyclable {
        struct bitmap blocks;
        uint32_t cursor;
        uint32_t overflow_cursor; /* or its vain searches would scatter the small objects */
    } recyclable[BLOCK_KINDS];

    struct bitmap resident_holes; /* the blocks whose holes may include a whole resident page */
    struct channel *to_discard;
    bool discard_is_due;

    /* The mean size of the small objects that have lately needed another block of holes. */
    uint32_t usual_bytes;
};

/* ---- holes.c ---- */

/* Points the region at the next hole of `bytes` or more in the block that it is searching. */
bool next_hole(const struct immix *self, struct region *region, size_t bytes, bool for_mutator);

/* Issues a block with a hole of `bytes`, looking at no more than `tries` from `*cursor`; or returns
 * NO_BLOCK. */
uint32_t take_recyclable(struct immix *self, struct recyclable *list, uint32_t *cursor,
                         size_t bytes, size_t tries);

/* See struct small_space. */
size_t take_holes(void *state, struct region *region, struct range holes[MAX_TAKEN_HOLES]);

/* See struct block_space. */
bool claim_block(void *state, uint32_t index, enum block_state next);
void list_holes(void *state, uint32_t index, size_t needed_bytes);

/* The phase "trim": while holes abound, returns the pages of those that are not being filled. */
void discard_holes(void *state, struct worker *worker);
bool has_holes_to_discard(void *state);

#endif
