/* A trigger frozen at release 1.0: later releases must build and load it unchanged. It pauses on
 * every beat of allocation, and asks for a trace once a bar. */
#include <lxr/trigger.h>

struct metronome {
    uint64_t beat_bytes;
    uint64_t beats_per_bar;
    const lxr_host *host;
};

static bool metronome_start(void *state, const lxr_host *host, lxr_error *error)
{
    struct metronome *self = state;
    (void)error;
    self->host = host;
    return true;
}

static lxr_decision metronome_poll(void *state, const lxr_stats *now)
{
    const struct metronome *self = state;
    return now->epoch_allocated_bytes >= self->beat_bytes ? LXR_PAUSE : LXR_CONTINUE;
}

static lxr_decision metronome_epoch(void *state, const lxr_stats *now)
{
    const struct metronome *self = state;
    uint64_t beat = now->epoch % self->beats_per_bar;
    self->host->emit(self->host, "beat", (double)beat);
    return beat == 0 ? LXR_TRACE : LXR_CONTINUE;
}

static const lxr_option options[] = {
    {"beat", LXR_OPTION_BYTES, offsetof(struct metronome, beat_bytes), "1G", "4K", NULL,
     "allocation between pauses", NULL},
    {"bar", LXR_OPTION_COUNT, offsetof(struct metronome, beats_per_bar), "4", "1", "64",
     "pauses between traces", NULL},
    {0},
};

static const lxr_trigger vtable = {
    .size = sizeof vtable,
    .poll = metronome_poll,
    .epoch = metronome_epoch,
};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,   .kind = LXR_KIND_TRIGGER,
    .name = "metronome", .summary = "pauses at a steady rate of allocation",
    .vtable = &vtable,   .state_bytes = sizeof(struct metronome),
    .options = options,  .start = metronome_start,
};
