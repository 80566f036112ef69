/* A trigger that keeps a trace running, and emits a value that the tests can predict. */
#include <lxr/trigger.h>

struct retrace {
    const lxr_host *host;
};

static bool retrace_start(void *state, const lxr_host *host, lxr_error *error)
{
    (void)error;
    ((struct retrace *)state)->host = host;
    return true;
}

static lxr_decision retrace_epoch(void *state, const lxr_stats *now)
{
    const lxr_host *host = ((struct retrace *)state)->host;
    host->emit(host, "half-epoch", (double)now->epoch / 2);
    return LXR_TRACE;
}

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,
    .kind = LXR_KIND_TRIGGER,
    .name = "retrace",
    .summary = "asks for a trace after every pause",
    .vtable = &(const lxr_trigger){.size = sizeof(lxr_trigger), .epoch = retrace_epoch},
    .state_bytes = sizeof(struct retrace),
    .start = retrace_start,
};
