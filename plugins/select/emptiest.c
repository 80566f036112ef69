/* Empties the emptiest blocks first: they free the most memory for the least copying. */
#include <lxr/selector.h>

static void rank(void *state, const lxr_candidates *table, uint8_t *priorities)
{
    (void)state;
    for (size_t i = 0; i < table->count; i++) {
        double occupancy =
            (double)lxr_candidate_at(table, i)->live_bytes / (double)table->block_bytes;
        if (occupancy < table->occupancy)
            priorities[i] = (uint8_t)(LXR_MAX_PRIORITY - occupancy * (LXR_MAX_PRIORITY - 1));
    }
}

static const lxr_selector selector = {.size = sizeof selector, .rank = rank};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,   .kind = LXR_KIND_SELECT,
    .name = "emptiest",  .summary = "prefers the blocks with the fewest live bytes",
    .vtable = &selector,
};
