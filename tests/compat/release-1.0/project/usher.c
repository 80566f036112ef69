/* An observer frozen at release 1.0: later releases must build and load it unchanged. It announces
 * the first pause. */
#include <lxr/observer.h>
#include <stdio.h>

static void usher_paused(void *state, const lxr_pause *pause, const lxr_stats *now)
{
    bool *announced = state;
    if (!*announced && now->last_pause_ns > 0)
        printf("the first pause: %s (%s)\n", pause->kind, pause->cause);
    *announced = true;
}

static const lxr_observer vtable = {.size = sizeof vtable, .paused = usher_paused};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER, .kind = LXR_KIND_OBSERVE,
    .name = "usher",   .summary = "announces the first pause",
    .vtable = &vtable, .state_bytes = sizeof(bool),
};
