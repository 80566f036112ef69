/* Pauses, traces and collects fully at random, to shake out missing roots and barriers. A seed
 * gives the same decisions for the same sequence of calls. Lower `collector.poll` for more. */
#include <lxr/trigger.h>

struct stress {
    uint64_t random; /* starts as the seed */
    double pause_chance;
    double trace_chance;
    double full_chance;
};

/* Draws from SplitMix64 (Steele, Lea and Flood), for which every seed is a good one. */
static bool happens(struct stress *self, double chance)
{
    uint64_t bits = self->random += 0x9E3779B97F4A7C15;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
    return (double)((bits ^ bits >> 31) >> 11) * 0x1p-53 < chance;
}

static lxr_decision stress_poll(void *state, const lxr_stats *now)
{
    struct stress *self = state;
    (void)now;
    if (!happens(self, self->pause_chance))
        return LXR_CONTINUE;
    return happens(self, self->full_chance) ? LXR_FULL : LXR_PAUSE;
}

static lxr_decision stress_epoch(void *state, const lxr_stats *now)
{
    struct stress *self = state;
    (void)now;
    return happens(self, self->trace_chance) ? LXR_TRACE : LXR_CONTINUE;
}

static const lxr_option options[] = {
    {.name = "seed",
     .type = LXR_OPTION_COUNT,
     .offset = offsetof(struct stress, random),
     .default_value = "1",
     .summary = "selects the sequence of decisions"},
    {.name = "pause",
     .type = LXR_OPTION_FRACTION,
     .offset = offsetof(struct stress, pause_chance),
     .default_value = "25%",
     .min = "0%",
     .max = "100%",
     .summary = "the share of polls that pause"},
    {.name = "trace",
     .type = LXR_OPTION_FRACTION,
     .offset = offsetof(struct stress, trace_chance),
     .default_value = "20%",
     .min = "0%",
     .max = "100%",
     .summary = "the share of pauses that ask for a trace"},
    {.name = "full",
     .type = LXR_OPTION_FRACTION,
     .offset = offsetof(struct stress, full_chance),
     .default_value = "2%",
     .min = "0%",
     .max = "100%",
     .summary = "the share of its pauses that collect fully"},
    {0},
};

static const lxr_trigger trigger = {
    .size = sizeof trigger, .poll = stress_poll, .epoch = stress_epoch};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,  .kind = LXR_KIND_TRIGGER,
    .name = "stress",   .summary = "pauses and traces at random, for tests",
    .vtable = &trigger, .state_bytes = sizeof(struct stress),
    .options = options,
};
