/* Compares what a written object's callback visits now with what the barrier saw it visit before.
 * A word that is in both keeps its count. It is always safe to miss such a word: the object then
 * gains one count and loses another. */
#ifndef LXR_SNAPSHOTS_H
#define LXR_SNAPSHOTS_H

#include "heap/visitor.h"
#include "threads/barrier.h"

struct comparison {
    lxr_visitor visitor;         /* its `known` words are the rest of `packet` */
    const struct packet *packet; /* NULL past the last */
    size_t due_misses;           /* for the next search */

    /* Gets the words of the snapshot that are gone, but for those that go on `visitor.lost`. Each
     * is an object, with its kind. */
    void (*drop)(struct comparison *self, uintptr_t word);
};

void comparison_start(struct comparison *self, const struct channel *snapshots);

/* Drops what is left of one object's snapshot. Returns the next object, or 0. */
uintptr_t comparison_next_holder(struct comparison *self);

/* For the next word that the callback visits: whether it takes over a count from the snapshot. */
bool comparison_keeps(struct comparison *self, uintptr_t word);

/* The next word of the snapshot. */
uintptr_t comparison_peek(struct comparison *self);

#endif
