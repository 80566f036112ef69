/* The interface "liveness": which memory holds mature objects, and where they start. The plugin
 * that traces provides it. Identifiers record survivors and deaths through it. */
#ifndef LXR_LIVENESS_H
#define LXR_LIVENESS_H

#include "heap/spaces.h"
#include "lib/blocks.h"
#include "lib/counts.h"
#include "lib/tracing.h"
#include "roots/root_set.h"

struct liveness {
    struct bitmap live;   /* see blocks.h */
    struct counts starts; /* nonzero at a live word where a mature object starts */
    struct bitmap hooked; /* where a mature object with a destroy hook starts, or a doomed run */
    const struct heap *heap;
    const struct hook_queues *hook_queues;
    uintptr_t large_base;
    const struct blocks *blocks;
    const struct large_space *large;
    struct channel *large_to_sweep;
    const struct tracing *tracing;
    struct mature_objects for_core;
};
INTERFACE(liveness, "liveness")

/* For the provider. */
void liveness_attach(struct liveness *self, struct heap *heap, const struct tracing *tracing);
void liveness_connect(struct liveness *self, struct heap *heap, struct counts starts);

/* The object survives where it is. With `bytes` 0 its space only keeps the memory for now. */
INLINE void record_survivor(const struct liveness *self, uintptr_t object, size_t bytes, bool solo)
{
    if (RARELY(object >= self->large_base))
        bytes = WORD_BYTES;
    else
        block_note_survivor(self->blocks, object);
    table_fill(self->live, object, bytes, true, solo);
}

/* Adjacent objects in one block have died. Allocators may overwrite the memory at once. */
INLINE void record_small_deaths(const struct liveness *self, struct worker *worker, uintptr_t start,
                                size_t bytes, bool solo)
{
    DEBUG_ASSERT(bit_test(self->live, word_index(start)), "an object dies once");
    table_fill(self->live, start, bytes, false, solo);
    block_note_deaths(self->blocks, worker, block_index(self->blocks, start), bytes, solo);
}

INLINE void record_large_death(const struct liveness *self, struct worker *worker, uintptr_t object)
{
    ASSERT(bit_test(self->live, word_index(object)), "a large object dies once");
    bit_write(self->live, word_index(object), false, worker->solo);
    lane_push(lane_of(worker, self->large_to_sweep), object);
}

/* For an object that a closure has reached where it lies. */
INLINE void note_if_fixed(const struct liveness *self, const struct type *type, uintptr_t object)
{
    if (type->details->is_fixed && object < self->large_base)
        STORE(&block_at(self->blocks, object)->holds_fixed, true);
}

/* The words of the `chosen` objects in one word of the side tables, given where all objects start.
 * Adding a bit just after a start carries through the rest of that object, up to the next start or
 * gap, and on into the next table word. The bits that the sum clears are the object's. */
INLINE uint64_t extents_of(uint64_t chosen, uint64_t live, uint64_t starts, uint64_t *carry)
{
    uint64_t bodies = live & ~starts;
    uint64_t sum;
    *carry = __builtin_add_overflow(bodies, chosen << 1 | *carry, &sum) | chosen >> 63;
    return chosen | (bodies & ~sum);
}

/* ---- dooming.c: objects with destroy hooks. A doomed one has live bits, but no start. ---- */

INLINE bool has_hooks(const struct liveness *self)
{
    return LOAD(&self->heap->has_destroy_hooks);
}

/* The bits of `hooked` for the BIT_WORD_SPAN bytes at `span`. */
INLINE uint64_t hooked_at(const struct liveness *self, uintptr_t span)
{
    return RARELY(has_hooks(self)) ? LOAD(bits_word(self->hooked, word_index(span))) : 0;
}

INLINE void move_hook(const struct liveness *self, uintptr_t from, uintptr_t to, bool solo)
{
    if (bit_test(self->hooked, word_index(from)))
        bit_write(self->hooked, word_index(from), false, solo);
    bit_write(self->hooked, word_index(to), true, solo);
}

/* In place of recording the death of a mature object, whose start is gone. Returns its size. */
size_t doom(const struct liveness *self, struct worker *worker, uintptr_t object);

/* Once a closure has ended: dooms the young objects with hooks that it did not reach. */
void doom_young(const struct liveness *self, struct worker *worker);

/* The same once lazy promotion has ended. Returns false if it was cut short. */
bool doom_unsettled(const struct liveness *self, struct worker *worker);

/* The provider's phase "sweep", which frees the objects whose hooks have run. Its state starts with
 * the struct. */
void free_destroyed(void *state, struct worker *worker);
bool has_destroyed(void *state);

void each_hooked(void *state, object_visitor *visit, void *context);

/* ---- In a pause, for mature objects that are not known to be dead ---- */

bool is_mature_object(const struct liveness *self, uintptr_t address);

/* The one whose memory includes `address`, which is open, or 0. */
uintptr_t mature_around(const struct liveness *self, uintptr_t address);

/* Visits those that start in a range, which is aligned to BIT_WORD_SPAN; or all. */
void each_mature_in(const struct liveness *self, uintptr_t start, uintptr_t end,
                    object_visitor *visit, void *context);
void each_mature(const struct liveness *self, object_visitor *visit, void *context);

/* ---- Strides: see blocks.h ---- */

/* Queues the start of each that is in use. */
void push_strides(const struct liveness *self, struct lane *lane);

/* Clears a table's bits for one, without touching pages of the table that are clear already. */
void clear_stride(struct bitmap table, uintptr_t stride);

/* Clears its marks, and takes it out of use if it holds no mature or doomed object. */
void unmark_stride(const struct liveness *self, uintptr_t stride);

#endif
