/* Pauses after a fixed amount of allocation, like a nursery of that size. This bounds the worst
 * case of promotion, where `survival` bounds the expected one. */
#include <lxr/trigger.h>

struct allocation {
    uint64_t every_bytes;
};

static lxr_decision allocation_poll(void *state, const lxr_stats *now)
{
    const struct allocation *self = state;
    return now->epoch_allocated_bytes >= self->every_bytes ? LXR_PAUSE : LXR_CONTINUE;
}

static bool allocation_start(void *state, const lxr_host *host, lxr_error *error)
{
    (void)error;
    host->wish(host, LXR_WISH_EPOCH_BYTES, (double)((struct allocation *)state)->every_bytes);
    return true;
}

static const lxr_option options[] = {
    {.name = "every",
     .type = LXR_OPTION_BYTES,
     .offset = offsetof(struct allocation, every_bytes),
     .default_value = "8M",
     .min = "1",
     .summary = "the allocation that ends an epoch"},
    {0},
};

static const lxr_trigger trigger = {.size = sizeof trigger, .poll = allocation_poll};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,    .kind = LXR_KIND_TRIGGER,
    .name = "allocation", .summary = "pauses after a fixed amount of allocation",
    .vtable = &trigger,   .state_bytes = sizeof(struct allocation),
    .options = options,   .start = allocation_start,
};
