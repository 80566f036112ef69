/* The heap's size, and how much of it is in use. Spaces charge what they take to it. Any thread may
 * call these; plugins link them. */
#ifndef LXR_BUDGET_H
#define LXR_BUDGET_H

#include "heap/heap.h"

/* The smallest automatic size. It fits the cache, and keeps the fixed cost of the pauses to a
 * few percent of the run time. */
#define NURSERY_BYTES (4 * MIB)

/* Charges `bytes` if they fit the heap's size. For a mutator, the reserves must fit as well. */
bool budget_take(struct heap *heap, size_t bytes, bool for_mutator);
void budget_return(struct heap *heap, size_t bytes);

/* Undoes a budget_take whose memory the kernel has refused. */
void budget_undo(struct heap *heap, size_t bytes, bool for_mutator);

/* Holes that allocation can fill have appeared, or with a negative number have gone. */
INLINE void budget_add_reusable(struct heap *heap, int64_t bytes)
{
    ADD(&heap->stats.reusable_bytes, (uint64_t)bytes);
}

/* Returns the reserve's previous size. */
INLINE uint64_t budget_set_reserve(struct heap *heap, enum reserve reserve, uint64_t bytes)
{
    return __atomic_exchange_n(&heap->budget.reserve_bytes[reserve], bytes, __ATOMIC_RELAXED);
}

/* How much of its largest size a heap with finalizers keeps from mutators. A collection cannot free
 * the finalizable objects that it finds dead. So the allocation that caused it needs other memory
 * in order to return, and only then can the program take them from the queue. */
uint64_t budget_spare_bytes(const struct heap *heap);

/* For the first finalizer; and after a full collection that has left no other room. */
void budget_keep_spare(struct heap *heap);
void budget_give_up_spare(struct heap *heap);

size_t budget_free_bytes(const struct heap *heap);

/* An epoch that can allocate this much is long enough to be worth a pause. */
INLINE size_t budget_min_nursery_bytes(const struct heap *heap)
{
    return MIN(MAX(LOAD(&heap->stats.heap_bytes) / 32, 128 * KIB), NURSERY_BYTES);
}

/* An epoch that has allocated less gets the memory that there is, before it ends for want of it. */
INLINE size_t budget_due_epoch_bytes(const struct heap *heap)
{
    return MAX(budget_min_nursery_bytes(heap), LOAD(&heap->budget.epoch_bytes));
}

INLINE void budget_set_epoch_bytes(struct heap *heap, uint64_t bytes)
{
    STORE(&heap->budget.epoch_bytes, bytes);
}

/* Whether the size is neither fixed nor set by a trigger, and so is the controller's to set. */
INLINE bool budget_is_automatic(const struct heap *heap)
{
    return LOAD(&heap->stats.heap_min_bytes) != LOAD(&heap->stats.heap_max_bytes) &&
           !LOAD(&heap->budget.ruled_bytes);
}

/* The largest size that the heap can have now. */
uint64_t budget_ceiling_bytes(const struct heap *heap);

/* Sets the size, within its bounds and never below what is in use. */
void budget_resize(struct heap *heap, uint64_t bytes);

/* Pages of holes have gone back to the kernel, or with a negative number are no longer known to. */
INLINE void budget_add_discarded(struct heap *heap, int64_t bytes)
{
    ADD(&heap->budget.discarded_bytes, (uint64_t)bytes);
}

INLINE void budget_add_snapshots(struct heap *heap, uint64_t bytes)
{
    ADD(&heap->budget.snapshot_bytes, bytes);
}

INLINE void budget_set_fills_holes(struct heap *heap, bool fills_holes)
{
    STORE(&heap->budget.fills_holes, fills_holes);
}

INLINE void budget_set_lazy_epoch_bytes(struct heap *heap, uint64_t bytes)
{
    STORE(&heap->stats.lazy_epoch_bytes, bytes);
}

/* Until a pause has taken place, mutators get clean blocks even while holes have to be filled. */
INLINE void budget_go_without_pause(struct heap *heap)
{
    STORE(&heap->budget.cannot_pause, true);
}

/* Whether an allocation that fails will not be helped by a pause, and so may take any hole. */
INLINE bool budget_is_last_resort(const struct heap *heap)
{
    return heap->budget.is_last_chance || LOAD(&heap->budget.cannot_pause);
}

/* Makes room for `bytes` more. Returns false if the heap has its largest size. */
bool budget_grow(struct heap *heap, size_t bytes);

/* Sets the size that a trigger asks for, as far as the objects allow. 0 hands the size back to the
 * controller. */
void budget_rule(struct heap *heap, uint64_t bytes);

/* How many bytes of log an epoch may fill before it has to end. */
uint64_t budget_buffer_bytes(const struct heap *heap);

INLINE bool log_is_full(const struct heap *heap, uint64_t slots)
{
    return slots * 2 * WORD_BYTES > budget_buffer_bytes(heap);
}

/* The rest is for the core. The largest size that heap.limit leaves, given the side tables that
 * each MiB of objects takes. */
uint64_t budget_within_limit(uint64_t limit_bytes, uint64_t table_bytes_per_mib);

/* `min_bytes` may be 0 for the default. The size stays above a lower `max_bytes` until the end of a
 * pause that leaves no more in use. */
void budget_set_bounds(struct heap *heap, uint64_t min_bytes, uint64_t max_bytes);

/* In a pause: this epoch's young objects have all been promoted or reclaimed. */
void budget_end_epoch(struct heap *heap);

/* Last in a pause: fits the size to its bounds, and sets the spare memory again. */
void budget_end_pause(struct heap *heap, bool has_finalizers);

/* Lets mutators have all reserves but the last, until plugins set them again. False if none held
 * any. */
bool budget_give_up_reserves(struct heap *heap);

void budget_set_last_chance(struct heap *heap, bool is_last_chance);
void budget_set_list_bytes(struct heap *heap, uint64_t bytes);
void budget_check(const struct heap *heap);

#endif
