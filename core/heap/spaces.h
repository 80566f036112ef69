/* What the core needs of the spaces: memory for mutators, and memory back for the kernel. */
#ifndef LXR_SPACES_H
#define LXR_SPACES_H

#include "heap/component.h"

/* Memory that one thread fills by bumping `cursor`. */
struct region {
    uintptr_t cursor;
    uintptr_t end;
    uintptr_t start;
    uintptr_t search; /* the space's: where its next hole may be; 0 after a pause */
    bool zeroed;
};

enum region_use {
    REGION_MUTATOR,
    REGION_MUTATOR_OVERFLOW,
    REGION_MUTATOR_FIXED, /* for objects of one size band that will not move */
    REGION_COPY,          /* holes if possible */
    REGION_COPY_OVERFLOW,
    REGION_COPY_CLEAN /* never holes */
};

/* Small survivors that stay in place cut up the holes that larger objects need. So such objects are
 * kept apart by size: up to 256 bytes, 1 KiB, 4 KiB, and above. */
#define SIZE_BANDS 4

INLINE unsigned size_band(size_t bytes)
{
    return (bytes > 256) + (bytes > KIB) + (bytes > 4 * KIB);
}

/* Whether that is so of objects of any type. */
INLINE bool survivors_stay(const struct heap *heap)
{
    return heap->fixed_addresses || LOAD(&heap->budget.fills_holes);
}

#define MAX_TAKEN_HOLES 64

/* Any thread. Returns about `bytes` of free memory to the kernel, and says how many. */
typedef size_t space_trim(void *state, size_t bytes);

struct small_space {
    void *state;
    size_t block_bytes;
    size_t max_object_bytes;
    size_t overflow_bytes; /* a larger object that misses its hole goes to an overflow region */
    size_t spare_blocks;   /* any thread: free, but still in memory */
    bool regions_last;     /* a region stays its owner's across pauses */

    /* Any thread. Points the region at `bytes` or more of free memory, which no other thread gets
     * until the next pause. */
    bool (*take_region)(void *state, struct region *region, size_t bytes, enum region_use use);

    /* The rest is optional. For copies: takes the next few holes of the block that the region is
     * searching, whatever their size, and returns how many. The region keeps its memory. */
    size_t (*take_holes)(void *state, struct region *region, struct range holes[MAX_TAKEN_HOLES]);

    /* A number that changes whenever the address goes to a new young object
     * whose predecessor moved away. It keeps their identity hashes apart. */
    uint32_t (*generation)(void *state, uintptr_t address);
    space_trim *trim;
};
INTERFACE(small_space, "small-objects")

struct large_space {
    void *state;
    uintptr_t top; /* no object has ever been above it */

    /* Any thread. Memory for an object, aligned to 16 behind room for its prefix; or 0. */
    uintptr_t (*take)(void *state, size_t bytes);

    /* The rest is optional. If that memory may not be zero, the first zeroes the next part of it,
     * and returns whether any is left. A pause meanwhile calls the second, so that it is kept. */
    bool (*zero_some)(void *state, uintptr_t object);
    void (*keep)(void *state, uintptr_t object);

    /* The object whose pages include the address, or 0. Outside a pause, only
     * for one that is alive. */
    uintptr_t (*around)(void *state, uintptr_t address);
    space_trim *trim;
};
INTERFACE(large_space, "large-objects")

#endif
