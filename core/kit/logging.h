/* The claim on an unlog bit, which both barriers make. */
#ifndef LXR_LOGGING_H
#define LXR_LOGGING_H

#include "kit/heap.h"

/* The old value is read before the claim, and the claim releases. Any other writer stores only
 * after it has acquired the cleared bit, so what the winner read is the value at the last pause. */
INLINE size_t log_field(const struct heap *heap, struct lane *log, slot_word *slot)
{
    size_t index = word_index((uintptr_t)slot);
    uint64_t bit = 1ULL << (index & 63);
    uintptr_t old = LOAD(slot);
    YIELD("barrier-read");
    if (!(__atomic_fetch_and(bits_word(heap->unlogged, index), ~bit, __ATOMIC_ACQ_REL) & bit))
        return 0;
    YIELD("barrier-claimed");
    lane_push_pair(log, (uintptr_t)slot, old);
    return 1;
}

/* Logs the unlogged ones of the 64 fields from `first` that have a bit in `fields`. */
size_t log_fields(const struct heap *heap, struct lane *log, slot_word *first, uint64_t fields);

/* The `attach` of a barrier whose state is a pointer to the heap. */
bool logging_attach(void *state, struct heap *heap, lxr_error *error);

#endif
