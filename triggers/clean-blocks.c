/* Asks for a trace when a pause leaves too few clean blocks.
 *
 * Live data alone can keep them scarce, and no trace cures that. So the next trace waits until
 * half of the room that the last one left has gone, whether as whole blocks or as holes.
 *
 * Where traces do find garbage, it asks early enough for the next to end before the room does. */
#include <lxr/trigger.h>

struct clean_blocks {
    double threshold;
    bool ahead;
    uint64_t traces;
    uint64_t least_used_bytes; /* the lowest since the latest trace */
    uint64_t least_mature_bytes;
    uint64_t mutator_ns; /* since the latest trace */
    uint64_t reclaimed_bytes;
    bool paid; /* the latest trace */
};

/* Half of almost no room is noise, and a heap that can grow need not trace for a trifle. */
static bool has_grown(uint64_t *least_bytes, uint64_t bytes, uint64_t waste_bytes,
                      const lxr_stats *now)
{
    if (bytes < *least_bytes)
        *least_bytes = bytes;
    uint64_t growth_bytes = bytes - *least_bytes;
    bool can_grow = now->heap_bytes < now->heap_max_bytes;
    return bytes + growth_bytes + waste_bytes >= now->heap_bytes &&
           growth_bytes >= now->heap_bytes / 32 && (!can_grow || growth_bytes >= 2 << 20);
}

/* A trace may take twice as long as the last, as it shares the processors and yields to decrements.
 */
static bool would_be_late(const struct clean_blocks *self, const lxr_stats *now)
{
    double growth_bytes = (double)(now->settled_mature_bytes - self->least_mature_bytes);
    double runway_bytes =
        2 * growth_bytes * (double)now->last_trace_ns / (double)(self->mutator_ns + 1);
    return self->ahead && self->paid && growth_bytes >= (double)now->heap_bytes / 32 &&
           (double)now->settled_mature_bytes + runway_bytes >
               (1 - self->threshold) * (double)now->heap_bytes;
}

static lxr_decision clean_blocks_epoch(void *state, const lxr_stats *now)
{
    struct clean_blocks *self = state;
    if (now->traces != self->traces) {
        self->traces = now->traces;
        self->least_used_bytes = now->traced_used_bytes;
        self->least_mature_bytes = now->traced_live_bytes;
        self->paid = now->reclaimed_traced_bytes - self->reclaimed_bytes >= now->heap_bytes / 32;
        self->reclaimed_bytes = now->reclaimed_traced_bytes;
        self->mutator_ns = 0;
    }
    self->mutator_ns += now->last_mutator_ns;
    bool can_grow = now->heap_bytes < now->heap_max_bytes;
    uint64_t waste_bytes = self->ahead && !can_grow ? now->settled_waste_bytes : 0;
    bool blocks_went = has_grown(&self->least_used_bytes, now->settled_used_bytes, 0, now);
    bool holes_went =
        has_grown(&self->least_mature_bytes, now->settled_mature_bytes, waste_bytes, now);
    bool scarce = (double)now->settled_used_bytes > (1 - self->threshold) * (double)now->heap_bytes;
    bool due = (scarce && (blocks_went || holes_went)) || would_be_late(self, now);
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
    {.name = "ahead",
     .type = LXR_OPTION_BOOL,
     .offset = offsetof(struct clean_blocks, ahead),
     .default_value = "yes",
     .summary =
         "also ask when the garbage that only traces find would use that share up during one"},
    {0},
};

static const lxr_trigger trigger = {.size = sizeof trigger, .epoch = clean_blocks_epoch};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,      .kind = LXR_KIND_TRIGGER,
    .name = "clean-blocks", .summary = "asks for a trace when clean blocks run short",
    .vtable = &trigger,     .state_bytes = sizeof(struct clean_blocks),
    .options = options,
};
