/* Pauses when the bytes expected to survive this epoch reach a threshold, which bounds the
 * expected cost of increments and copying. */
#include <lxr/trigger.h>

struct survival {
    uint64_t threshold_bytes;
    uint64_t room_bytes;
    double death_rate; /* one less the survival rate, so that a zeroed state expects the worst */
};

static lxr_decision survival_poll(void *state, const lxr_stats *now)
{
    const struct survival *self = state;
    double expected_bytes = (double)now->epoch_allocated_bytes * (1 - self->death_rate);
    return expected_bytes >= (double)self->threshold_bytes ? LXR_PAUSE : LXR_CONTINUE;
}

static lxr_decision survival_epoch(void *state, const lxr_stats *now)
{
    struct survival *self = state;
    if (now->last_allocated_bytes > 0) {
        double observed = (double)now->last_survived_bytes / (double)now->last_allocated_bytes;
        self->death_rate = 1 - lxr_predict_high(1 - self->death_rate, observed);
    }
    return LXR_CONTINUE;
}

/* Where nothing survives the threshold is never reached, so the room has to be limited. */
static bool survival_start(void *state, const lxr_host *host, lxr_error *error)
{
    const struct survival *self = state;
    (void)error;
    host->wish(host, LXR_WISH_EPOCH_BYTES,
               self->room_bytes ? (double)self->room_bytes : 16 * (double)self->threshold_bytes);
    return true;
}

static const lxr_option options[] = {
    {.name = "threshold",
     .type = LXR_OPTION_BYTES,
     .offset = offsetof(struct survival, threshold_bytes),
     .default_value = "2M",
     .min = "1",
     .summary = "the expected surviving bytes that end an epoch"},
    {.name = "room",
     .type = LXR_OPTION_BYTES,
     .offset = offsetof(struct survival, room_bytes),
     .default_value = "auto",
     .min = "1",
     .summary =
         "the allocation that the heap makes room for meanwhile; auto is 16 times the threshold"},
    {0},
};

static const lxr_trigger trigger = {
    .size = sizeof trigger, .poll = survival_poll, .epoch = survival_epoch};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,  .kind = LXR_KIND_TRIGGER,
    .name = "survival", .summary = "pauses when enough young bytes are expected to survive",
    .vtable = &trigger, .state_bytes = sizeof(struct survival),
    .options = options, .start = survival_start,
};
