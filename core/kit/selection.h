/* Chooses the emptiest blocks whose survivors there is room for. In a pause. */
#ifndef LXR_SELECTION_H
#define LXR_SELECTION_H

#include "kit/heap.h"

/* Even compaction leaves fuller blocks alone. */
#define COMPACTED_OCCUPANCY 0.9

struct room {
    size_t clean_bytes;
    bool in_holes;      /* copies may also go to the holes of the blocks that are not chosen */
    size_t limit_bytes; /* of the blocks chosen */
};

/* All the blocks below one band of occupancy, and some of those in it. */
struct selection {
    size_t band;
    size_t blocks_in_band;
    size_t blocks; /* in all */
};

struct selection select_emptiest(const struct heap *heap, double occupancy, struct room room);

/* To be asked once about each block. */
bool selection_takes(struct selection *selection, const struct heap *heap, uint32_t index);

#endif
