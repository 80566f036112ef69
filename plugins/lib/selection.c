#include "lib/selection.h"

/* Even compaction leaves fuller blocks alone. */
#define COMPACTED_OCCUPANCY 0.9

void selection_connect(struct selection *self, struct heap *heap)
{
    self->blocks = blocks_find(heap);
    self->round = round_find(heap);
    self->ranking = block_ranking_find(heap);
    size_t capacity = block_index(self->blocks, heap->large_base);
    self->candidates = heap->core->array(heap, PART_BLOCKS, capacity * sizeof *self->candidates);
    self->priorities = heap->core->array(heap, PART_BLOCKS, capacity);
}

static void list_candidates(struct selection *self)
{
    const struct blocks *blocks = self->blocks;
    self->count = 0;
    for (uint32_t index = 0; (index = next_block_in_use(blocks, index)) < blocks->count; index++) {
        struct block *block = &blocks->table[index];
        bool holds_fixed = block->holds_fixed;
        block->holds_fixed = false; /* the trace that is starting finds out again */
        if ((block->state != BLOCK_FULL && block->state != BLOCK_RECYCLABLE) || holds_fixed ||
            block->live_bytes >= block_bytes(blocks))
            continue;
        self->priorities[self->count] = 0;
        self->candidates[self->count++] =
            (lxr_candidate){index, block->live_bytes, block->hole_bytes,
                            MIN(block->largest_hole_bytes, block->hole_bytes)};
    }
}

static double advised_occupancy(const struct selection *self, struct advice advice)
{
    size_t bytes = 0;
    for (size_t i = 0; i < self->count && bytes < advice.least_bytes; i++)
        if ((double)self->candidates[i].live_bytes <
            advice.occupancy * (double)block_bytes(self->blocks))
            bytes += block_bytes(self->blocks);
    return bytes < advice.least_bytes ? 0 : advice.occupancy;
}

/* Compaction is the last step before an allocation fails, so it does not ask the selector. */
static void rank(struct selection *self, double occupancy)
{
    const lxr_candidates table = {.size = sizeof table,
                                  .count = self->count,
                                  .first = self->candidates,
                                  .stride = sizeof *self->candidates,
                                  .block_bytes = block_bytes(self->blocks),
                                  .occupancy = occupancy};
    if (self->round->effort != EFFORT_COMPACT) {
        self->ranking->rank(self->ranking, &table, self->priorities);
        return;
    }
    for (size_t i = 0; i < self->count; i++) {
        double share = (double)self->candidates[i].live_bytes / (double)table.block_bytes;
        if (share < COMPACTED_OCCUPANCY)
            self->priorities[i] = (uint8_t)((1 - share) * LXR_MAX_PRIORITY);
    }
}

/* The room for copies in a block's holes, which is lost if it is chosen. Their ends are wasted. */
static size_t usable_hole_bytes(const lxr_candidate *candidate, struct room room)
{
    return room.in_holes ? candidate->hole_bytes / 4 * 3 : 0;
}

/* It takes whole priorities from the highest down, and then some blocks of the first that does not
 * fit, so it needs no sort. */
size_t selection_choose(struct selection *self, struct advice advice, struct room room)
{
    struct {
        size_t blocks;
        size_t cost_bytes;
    } levels[LXR_MAX_PRIORITY + 1] = {{0}};
    list_candidates(self);
    rank(self, advised_occupancy(self, advice));
    size_t room_bytes = room.clean_bytes;
    for (size_t i = 0; i < self->count; i++) {
        size_t hole_bytes = usable_hole_bytes(&self->candidates[i], room);
        levels[self->priorities[i]].blocks++;
        levels[self->priorities[i]].cost_bytes += self->candidates[i].live_bytes + hole_bytes;
        room_bytes += hole_bytes;
    }
    size_t blocks_left = room.limit_bytes >> self->blocks->shift;
    size_t last = LXR_MAX_PRIORITY;
    for (; last && levels[last].cost_bytes <= room_bytes && levels[last].blocks <= blocks_left;
         last--) {
        room_bytes -= levels[last].cost_bytes;
        blocks_left -= levels[last].blocks;
    }
    size_t some =
        last ? MIN(room_bytes / (levels[last].cost_bytes / levels[last].blocks + 1), blocks_left)
             : 0;
    size_t chosen = 0;
    for (size_t i = 0; i < self->count; i++) {
        if (self->priorities[i] == last && some)
            some--;
        else if (self->priorities[i] <= last)
            self->priorities[i] = 0;
        chosen += self->priorities[i] != 0;
    }
    return chosen;
}
