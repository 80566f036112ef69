/* Which of the heap's memory is resident. Blocks and large objects share one budget, so when one
 * space touches fresh memory beyond the heap's size, the other gives some back. */
#ifndef LXR_RESIDENT_H
#define LXR_RESIDENT_H

#include "kit/heap.h"

struct resident {
    struct lock lock;
    uintptr_t huge_end; /* blocks below it may get huge pages */
    bool asleep; /* the program has been idle for a while, so no free memory is kept for it */
    bool huge_is_fixed; /* all of the heap may, for good */
};

/* Once the plugins have attached. */
void resident_start(lxr_heap *heap);

/* The services of the same names, in struct services. */
void resident_commit(struct heap *shared, uintptr_t start, size_t bytes);
bool resident_decommit(struct heap *shared, uintptr_t start, size_t bytes, struct range free);

/* Lets the huge page that holds the block at `address` be used, if the heap's size can afford it.
 */
void resident_allow_huge(lxr_heap *heap, uintptr_t address);

/* Whether object memory or packets are resident that the heap's size does not justify. */
bool resident_has_excess(lxr_heap *heap);

/* Returns a part of that to the kernel, small enough not to hold up a pause. Returns its size, or 0
 * once no more can go. */
size_t resident_trim_some(lxr_heap *heap);

#endif
