/* Free cells, in lists that are segregated by size. A cell holds its own links. A side table says
 * where cells start, so that those of one block can be found. The caller keeps threads apart. */
#ifndef LXR_CELLS_H
#define LXR_CELLS_H

#include "heap/heap.h"

#define MIN_CELL_BYTES ((size_t)32)

struct free_cell {
    struct free_cell *next;
    struct free_cell **link; /* what points to it */
    size_t bytes;
};
_Static_assert(sizeof(struct free_cell) <= MIN_CELL_BYTES, "every cell can hold its links");

/* There are four classes for each power of two. */
#define SIZE_CLASSES 64

struct cells {
    struct free_cell *lists[SIZE_CLASSES];
    uint64_t used_classes; /* a bit for each list that may have a cell */
    struct bitmap starts;
};

void cells_add(struct cells *self, uintptr_t start, size_t bytes);

/* Removes a cell of the smallest class whose cells all have `bytes`, or returns NULL. */
struct free_cell *cells_take(struct cells *self, size_t bytes);

/* The same for the one class where only some have, which it has to search. */
struct free_cell *cells_search(struct cells *self, size_t bytes);

void cells_remove_range(struct cells *self, uintptr_t start, uintptr_t end);

/* Asserts that the lists are whole, and that no cell covers a live word. */
void cells_check(const struct cells *self, struct bitmap live);

#endif
