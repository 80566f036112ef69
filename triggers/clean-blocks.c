/* Asks for a trace when a pause leaves too few clean blocks.
 *
 * Live data alone can keep them scarce, and no trace cures that. So the next trace waits until
 * half of the room that the last one left has gone, whether as whole blocks or as holes. */
#include <lxr/trigger.h>

struct clean_blocks {
    double threshold;
    uint64_t traces;
    uint64_t least_used_bytes; /* the lowest since the latest trace */
    uint64_t least_mature_bytes;
};

/* Half of almost no room is noise, and a heap that can grow need not trace for a trifle. */
static bool has_grown(uint64_t *least_bytes, uint64_t bytes, const lxr_stats *now)
{
    if (bytes < *least_bytes)
        *least_bytes = bytes;
    uint64_t growth_bytes = bytes - *least_bytes;
    bool can_grow = now->heap_bytes < now->heap_max_bytes;
    return bytes + growth_bytes >= now->heap_bytes && growth_bytes >= now->heap_bytes / 32 &&
           (!can_grow || growth_bytes >= 2 << 20);
}

static lxr_decision clean_blocks_epoch(void *state, const lxr_stats *now)
{
    struct clean_blocks *self = state;
    if (now->traces != self->traces) {
        self->traces = now->traces;
        self->least_used_bytes = now->traced_used_bytes;
        self->least_mature_bytes = now->traced_live_bytes;
    }
    bool blocks_went = has_grown(&self->least_used_bytes, now->settled_used_bytes, now);
    bool holes_went = has_grown(&self->least_mature_bytes, now->settled_mature_bytes, now);
    bool scarce = (double)now->settled_used_bytes > (1 - self->threshold) * (double)now->heap_bytes;
    bool due = scarce && (blocks_went || holes_went);
    return due && now->trace_state == LXR_TRACE_IDLE ? LXR_TRACE : LXR_CONTINUE;
}

static const lxr_option options[] = {
    {.name = "threshold",
     .type = LXR_OPTION_FRACTION,
     .offset = offsetof(struct clean_blocks, threshold),
     .default_value = "15%",
     .min = "0%",
     .max = "100%",
     .summary = "the share of the heap that should stay in clean blocks"},
    {0},
};

static const lxr_trigger trigger = {.size = sizeof trigger, .epoch = clean_blocks_epoch};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,      .kind = LXR_KIND_TRIGGER,
    .name = "clean-blocks", .summary = "asks for a trace when clean blocks run short",
    .vtable = &trigger,     .state_bytes = sizeof(struct clean_blocks),
    .options = options,
};
