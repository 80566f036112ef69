/* What the core needs of a write barrier, and tells it of the mutators. */
#ifndef LXR_BARRIER_H
#define LXR_BARRIER_H

#include "heap/component.h"

struct barrier {
    void *state;
    struct bitmap unlogged; /* the inline test's: mature fields not yet written in this epoch */
    struct channel *log;    /* pairs: a written slot, and its value at the last pause */

    /* On a mutator, before it writes `count` fields from `slots`: logs at least those of them that
     * are unlogged, and returns how many slots it logged. */
    size_t (*record)(void *state, struct lane *log, uintptr_t object, slot_word *slots,
                     size_t count);
};
INTERFACE(barrier, "overwritten-values")

/* The core provides this. */
struct sole_mutator {
    /* The heap has one mutator, which may therefore write side tables without atomic operations
     * while its gate is closed. Read it with acquire: see world_join. */
    bool is_alone;
};
INTERFACE(sole_mutator, "sole-mutator")

#endif
