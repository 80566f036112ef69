/* A trigger that pauses on its timer alone, so that a collector thread leads every pause. */
#include <lxr/trigger.h>

static bool clockwork_start(void *state, const lxr_host *host, lxr_error *error)
{
    (void)state;
    (void)error;
    host->set_timer_ns(host, 5000000);
    return true;
}

static lxr_decision clockwork_poll(void *state, const lxr_stats *now)
{
    (void)state;
    return now->running_mutators ? LXR_CONTINUE : LXR_PAUSE;
}

static const lxr_trigger vtable = {.size = sizeof vtable, .poll = clockwork_poll};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,   .kind = LXR_KIND_TRIGGER,
    .name = "clockwork", .summary = "pauses every 5 ms while no mutator runs",
    .vtable = &vtable,   .start = clockwork_start,
};
