/* The interface "uncounted-slots": the slots whose values at the last pause have yet to be counted,
 * because that pause left its increments to the concurrent threads. A barrier must not let such a
 * value be overwritten unseen, so it hands the value over first. rc/lazy_increment.c has the
 * argument. */
#ifndef LXR_UNCOUNTED_H
#define LXR_UNCOUNTED_H

#include "heap/component.h"

struct uncounted {
    bool has_any; /* set only in a pause */

    /* A bit for each such slot. The bit of a header stands for all that the object's callback
     * visits. Only the collector writes the table. */
    struct bitmap slots;

    /* Pairs: a slot, and its value at the last pause. What a callback has visited comes with its
     * holder instead, and SAVED_BY_CALLBACK added; a weak word has SAVED_WEAK added too. All
     * threads share the lane, under the lock. */
    __attribute__((aligned(CACHE_LINE_BYTES))) struct lock lock;
    struct lane saved;
};
INTERFACE(uncounted, "uncounted-slots")

enum { SAVED_BY_CALLBACK = 1, SAVED_WEAK = 2 };

/* For a mutator. `self` is NULL in a collector that counts only in pauses. */
INLINE bool may_be_uncounted(const struct uncounted *self)
{
    return self && RARELY(LOAD(&self->has_any));
}

INLINE bool is_uncounted(const struct uncounted *self, uintptr_t address)
{
    return may_be_uncounted(self) && bit_test(self->slots, word_index(address));
}

#endif
