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

/* In a pause: the object survives where it is. */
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

/* ---- In a pause, for mature objects that are not known to be dead ---- */

bool is_mature_object(const struct liveness *self, uintptr_t address);

/* The one whose memory includes `address`, which is open, or 0. */
uintptr_t mature_around(const struct liveness *self, uintptr_t address);

/* Visits those that start in a range, which is aligned to BIT_WORD_SPAN; or all. */
void each_mature_in(const struct liveness *self, uintptr_t start, uintptr_t end,
                    object_visitor *visit, void *context);
void each_mature(const struct liveness *self, object_visitor *visit, void *context);

/* ---- Strides: the units in which workers share a pass over the side tables ---- */

#define STRIDE_BYTES (256 * KIB)

/* Queues the start of each stride of the memory that has ever held objects. */
void push_strides(const struct liveness *self, struct lane *lane);

/* Clears a table's bits for one, without touching pages of the table that are clear already. */
void clear_stride(struct bitmap table, uintptr_t stride);

#endif
