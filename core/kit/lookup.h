/* Finds objects from the side tables, in a pause. */
#ifndef LXR_LOOKUP_H
#define LXR_LOOKUP_H

#include "kit/heap.h"

/* Whether a mature object starts here that is not known to be dead. */
bool is_mature_object(const struct heap *heap, uintptr_t address);

/* The such object whose memory includes `address`, which is inside the heap, or 0. */
uintptr_t mature_around(const struct heap *heap, uintptr_t address);

typedef void object_visitor(void *context, uintptr_t object);

/* Visits those that start in a range, which is aligned to BIT_WORD_SPAN. */
void each_mature_in(const struct heap *heap, uintptr_t start, uintptr_t end, object_visitor *visit,
                    void *context);
void each_mature(const struct heap *heap, object_visitor *visit, void *context);

/* Visits the objects of this epoch, before any of them moves. */
void each_young(const struct heap *heap, object_visitor *visit, void *context);

/* The object after `object` in a young region that ends at `end`, or `end`. */
uintptr_t next_young(uintptr_t object, uintptr_t end);

/* Queues the start of each stride of the memory that has ever held objects. */
#define STRIDE_BYTES (256 * KIB)
void push_strides(struct lane *lane, const struct heap *heap);

/* Clears a table's bits for one, without touching pages of the table that are clear already. */
void clear_stride(struct bitmap table, uintptr_t stride);

#endif
