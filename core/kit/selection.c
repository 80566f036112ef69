#include "kit/selection.h"

#include "kit/blocks.h"

#define BANDS 64

static size_t band_of(const struct heap *heap, const struct block *block)
{
    if (block->state != BLOCK_FULL && block->state != BLOCK_RECYCLABLE)
        return BANDS;
    return (size_t)block->live_bytes * BANDS >> heap->block_shift;
}

struct selection select_emptiest(const struct heap *heap, double occupancy, struct room room)
{
    struct band {
        size_t blocks;
        size_t cost_bytes; /* room that choosing them takes, or takes away */
    } bands[BANDS + 1] = {{0}};
    size_t room_bytes = room.clean_bytes;
    for (uint32_t index = 0; index < heap->block_count; index++) {
        const struct block *block = &heap->blocks[index];
        struct band *band = &bands[band_of(heap, block)];
        /* The ends of holes go to waste. */
        size_t hole_bytes = room.in_holes && block->state == BLOCK_RECYCLABLE
                                ? (size_t)block->hole_bytes / 4 * 3
                                : 0;
        band->blocks++;
        band->cost_bytes += block->live_bytes + hole_bytes;
        room_bytes += hole_bytes;
    }
    size_t blocks_left = room.limit_bytes >> heap->block_shift;
    size_t chosen = 0;
    size_t end = (size_t)(occupancy * BANDS);
    for (size_t i = 0; i < end; i++) {
        if (bands[i].cost_bytes > room_bytes || bands[i].blocks > blocks_left) {
            size_t each_bytes = bands[i].cost_bytes / bands[i].blocks + 1;
            size_t some = MIN(room_bytes / each_bytes, blocks_left);
            return (struct selection){i, some, chosen + some};
        }
        room_bytes -= bands[i].cost_bytes;
        blocks_left -= bands[i].blocks;
        chosen += bands[i].blocks;
    }
    return (struct selection){end, 0, chosen};
}

bool selection_takes(struct selection *selection, const struct heap *heap, uint32_t index)
{
    size_t band = band_of(heap, &heap->blocks[index]);
    if (band != selection->band || !selection->blocks_in_band)
        return band < selection->band;
    selection->blocks_in_band--;
    return true;
}
