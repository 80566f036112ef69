/* Pauses when the barrier has logged a number of slots, which bounds the cost of their
 * increments even in a program that stores without allocating. */
#include <lxr/trigger.h>

struct increments {
    uint64_t threshold_slots;
    uint64_t room_bytes;
};

static lxr_decision increments_poll(void *state, const lxr_stats *now)
{
    const struct increments *self = state;
    return now->epoch_logged_slots >= self->threshold_slots ? LXR_PAUSE : LXR_CONTINUE;
}

static bool increments_start(void *state, const lxr_host *host, lxr_error *error)
{
    (void)error;
    host->wish(host, LXR_WISH_EPOCH_BYTES, (double)((struct increments *)state)->room_bytes);
    return true;
}

static const lxr_option options[] = {
    {.name = "threshold",
     .type = LXR_OPTION_COUNT,
     .offset = offsetof(struct increments, threshold_slots),
     .default_value = "100000",
     .min = "1",
     .summary = "the logged slots that end an epoch"},
    {.name = "room",
     .type = LXR_OPTION_BYTES,
     .offset = offsetof(struct increments, room_bytes),
     .default_value = "32M",
     .summary = "the allocation that the heap makes room for while it waits for those slots"},
    {0},
};

static const lxr_trigger trigger = {.size = sizeof trigger, .poll = increments_poll};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,    .kind = LXR_KIND_TRIGGER,
    .name = "increments", .summary = "pauses when the barrier has logged enough slots",
    .vtable = &trigger,   .state_bytes = sizeof(struct increments),
    .options = options,   .start = increments_start,
};
