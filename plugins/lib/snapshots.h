/* Compares what a written object's callback visits now with what the barrier saw it visit before.
 * A word that is in both keeps its count. It is always safe to miss such a word: the object then
 * gains one count and loses another. */
#ifndef LXR_SNAPSHOTS_H
#define LXR_SNAPSHOTS_H

#include "heap/visitor.h"
#include "threads/barrier.h"

struct comparison {
    lxr_visitor visitor;       /* its `known` words are the rest of the snapshots' present packet */
    const struct packet *next; /* NULL at the last */
    const uintptr_t *missed_at;
    size_t misses; /* in a row, with `known` at `missed_at` */

    /* Gets the words of the snapshot that are gone: each is an object, with its kind. */
    void (*drop)(struct comparison *self, uintptr_t word);
};

void comparison_start(struct comparison *self, const struct channel *snapshots);

/* Drops what is left of one object's snapshot. Returns the next object, or 0. */
uintptr_t comparison_next_holder(struct comparison *self);

/* Whether the snapshot soon goes on with the word. If so, the words before that are dropped. */
bool comparison_finds(struct comparison *self, uintptr_t word);

/* The next word of the snapshot. */
uintptr_t comparison_peek(struct comparison *self);

#endif
