/* Which of the heap's memory is resident. Blocks and large objects share one budget, so when one
 * space touches fresh memory beyond the heap's size, the other gives some back. */
#ifndef LXR_RESIDENT_H
#define LXR_RESIDENT_H

#include "heap/spaces.h"

struct storage;

struct resident {
    const struct small_space *small;
    const struct large_space *large;
    uintptr_t blocks_top; /* no block above it has ever been committed */
    struct lock lock;
    uintptr_t huge_end; /* blocks below it may get huge pages */
    bool asleep; /* the program has been idle for a while, so no free memory is kept for it */
    bool huge_is_fixed; /* the whole heap has huge pages, permanently */
};

/* Once the plugins have connected. */
void resident_start(struct storage *storage);

/* Returns memory to the kernel; `free` is the unused memory around it. */
bool resident_discard(struct storage *storage, uintptr_t start, size_t bytes, struct range free);

/* The services of the same names, in struct services. */
void resident_commit(struct heap *heap, uintptr_t start, size_t bytes);
bool resident_decommit(struct heap *heap, uintptr_t start, size_t bytes, struct range free);
size_t resident_discard_hole(struct heap *heap, struct range hole);

/* Allows a huge page for the block at `address`, if the heap is large enough for it. */
void resident_allow_huge(struct storage *storage, uintptr_t address);

/* While the program is idle, all free memory counts as excess. Any commit clears the flag. */
void resident_set_asleep(struct storage *storage, bool asleep);

/* Whether object memory or packets are resident that the heap's size does not justify. */
bool resident_has_excess(struct storage *storage);

/* Returns a part of that to the kernel, small enough not to hold up a pause. Returns its size, or 0
 * once no more can go. */
size_t resident_trim_some(struct storage *storage);

/* Before the address space goes, as AddressSanitizer would remember the poison. */
void resident_unpoison(struct storage *storage);

/* Keeps half as much free memory as there is in use, at most. */
void resident_give_back(struct storage *storage);

#endif
