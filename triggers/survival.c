/* Pauses when the bytes expected to survive this epoch reach a threshold, which bounds the
 * expected cost of increments and copying. */
#include <lxr/trigger.h>

struct survival {
    uint64_t threshold_bytes;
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

static const lxr_option options[] = {
    {.name = "threshold",
     .type = LXR_OPTION_BYTES,
     .offset = offsetof(struct survival, threshold_bytes),
     .default_value = "2M",
     .min = "1",
     .summary = "the expected surviving bytes that end an epoch"},
    {0},
};

static const lxr_trigger trigger = {
    .size = sizeof trigger, .poll = survival_poll, .epoch = survival_epoch};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,  .kind = LXR_KIND_TRIGGER,
    .name = "survival", .summary = "pauses when enough young bytes are expected to survive",
    .vtable = &trigger, .state_bytes = sizeof(struct survival),
    .options = options,
};
