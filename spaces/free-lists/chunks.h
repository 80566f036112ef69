/* Free chunks, in lists that are segregated by size. A chunk holds its own links. A side table says
 * where chunks start, so that those of one block can be found. The caller keeps threads apart. */
#ifndef LXR_CHUNKS_H
#define LXR_CHUNKS_H

#include "heap/heap.h"

#define MIN_CHUNK_BYTES ((size_t)32)

struct free_chunk {
    struct free_chunk *next;
    struct free_chunk **link; /* what points to it */
    size_t bytes;
};
_Static_assert(sizeof(struct free_chunk) <= MIN_CHUNK_BYTES, "every chunk can hold its links");

/* There are four classes for each power of two. */
#define SIZE_CLASSES 64

struct chunks {
    struct free_chunk *lists[SIZE_CLASSES];
    uint64_t used_classes; /* a bit for each list that may have a chunk */
    struct bitmap starts;
};

void chunks_add(struct chunks *self, uintptr_t start, size_t bytes);

/* Removes a chunk of the smallest class whose chunks all have `bytes`, or returns NULL. */
struct free_chunk *chunks_take(struct chunks *self, size_t bytes);

/* The same for the one class where only some have, which it has to search. */
struct free_chunk *chunks_search(struct chunks *self, size_t bytes);

void chunks_remove_range(struct chunks *self, uintptr_t start, uintptr_t end);

/* Asserts that the lists are whole, and that no chunk covers a live word. */
void chunks_check(const struct chunks *self, struct bitmap live);

#endif
