/* A selector that ranks as the test says, and checks each table that it is given. */
#include "selectors/scripted.h"

#include <lxr/selector.h>

struct scripted {
    uint64_t address;
};

static const char *fault_in(const lxr_candidates *table, const uint8_t *priorities)
{
    if (table->size != sizeof *table || table->stride < sizeof(lxr_candidate))
        return "the sizes are wrong";
    if (!table->now || table->now->block_bytes != table->block_bytes)
        return "the snapshot is missing or disagrees";
    for (size_t i = 0; i < table->count; i++) {
        const lxr_candidate *block = lxr_candidate_at(table, i);
        if (priorities[i])
            return "a priority does not start as 0";
        if (i && block->index <= lxr_candidate_at(table, i - 1)->index)
            return "the blocks are out of order";
        if (block->live_bytes >= table->block_bytes)
            return "a block is full";
        if (block->live_bytes + block->hole_bytes > table->block_bytes ||
            block->largest_hole_bytes > block->hole_bytes)
            return "a block's holes do not fit";
    }
    return NULL;
}

static uint8_t priority_of(struct script *script, const lxr_candidates *table, size_t i)
{
    switch (script->ranking) {
    case RANK_ALL_HIGHEST:
        return LXR_MAX_PRIORITY;
    case RANK_AT_RANDOM:
        script->random = script->random * 6364136223846793005U + 1442695040888963407U;
        return (uint8_t)(script->random >> 56);
    case RANK_FULLEST_FIRST:
        return (uint8_t)(1 + lxr_candidate_at(table, i)->live_bytes * (LXR_MAX_PRIORITY - 1) /
                                 table->block_bytes);
    default:
        return 0;
    }
}

static void rank(void *state, const lxr_candidates *table, uint8_t *priorities)
{
    struct script *script = (struct script *)((const struct scripted *)state)->address;
    script->calls++;
    script->candidates += table->count;
    script->fault = script->fault ? script->fault : fault_in(table, priorities);
    for (size_t i = 0; i < table->count; i++)
        priorities[i] = priority_of(script, table, i);
}

static const lxr_selector selector = {.size = sizeof selector, .rank = rank};

static const lxr_option options[] = {
    {.name = "at",
     .type = LXR_OPTION_COUNT,
     .offset = offsetof(struct scripted, address),
     .default_value = "0",
     .summary = "the address of the test's struct script"},
    {0},
};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,   .kind = LXR_KIND_SELECT,
    .name = "scripted",  .summary = "ranks as a test says",
    .vtable = &selector, .state_bytes = sizeof(struct scripted),
    .options = options,
};
