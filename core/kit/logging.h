/* The claim on an unlog bit, which both barriers make. */
#ifndef LXR_LOGGING_H
#define LXR_LOGGING_H

#include "kit/heap.h"

/* Clears the bits, and returns those that were set. An atomic operation would wait for the old
 * value, which is usually not in cache, so a thread that has the heap to itself does without. */
INLINE uint64_t claim_unlogged(const struct heap *heap, bit_word *word, uint64_t bits)
{
    /* Acquires from world_leave the last claims of the thread that left. */
    if (!LOAD_ACQUIRE(&heap->lone_mutator))
        return __atomic_fetch_and(word, ~bits, __ATOMIC_ACQ_REL) & bits;
    uint64_t seen = LOAD(word);
    STORE(word, seen & ~bits);
    return seen & bits;
}

/* The old value is read before the claim, and the claim releases. Any other writer stores only
 * after it has acquired the cleared bit, so what the winner read is the value at the last pause. */
INLINE size_t log_field(const struct heap *heap, struct lane *log, slot_word *slot)
{
    size_t index = word_index((uintptr_t)slot);
    uint64_t bit = 1ULL << (index & 63);
    uintptr_t old = LOAD(slot);
    YIELD("barrier-read");
    if (!claim_unlogged(heap, bits_word(heap->unlogged, index), bit))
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
