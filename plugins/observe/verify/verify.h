/* Checks the heap before and after the collector's part of every pause, with tables of its own. */
#ifndef LXR_VERIFY_H
#define LXR_VERIFY_H

#include "lib/liveness.h"
#include "threads/barrier.h"

struct verify {
    struct heap *heap;
    const struct liveness *liveness; /* NULL if nothing is ever mature */
    const struct barrier *barrier;   /* may be NULL */
    const struct root_set *roots;
    bool after; /* the collector's part */
    struct channel *queue;
    struct channel *visited;
    struct bitmap seen;
    struct bitmap young;  /* where this epoch's objects start */
    struct bitmap logged; /* the slots in the log */
    uintptr_t references; /* a saturating byte for each word: from the objects seen */
    uintptr_t shadow;     /* each mature field, as the last pause left it */
};

INLINE uint8_t *references_to(const struct verify *self, uintptr_t object)
{
    return (uint8_t *)(self->references + word_index(object));
}

/* Retraces from the roots, on one thread, and checks every object and reference that it meets. */
void retrace(struct verify *self, struct worker *worker);

#endif
