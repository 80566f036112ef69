#include "kit/vtable_check.h"

#include "kit/vtables.h"

#include <string.h>

static bool provides(const lxr_plugin *plugin, const char *capability)
{
    return plugin->provides && strstr(plugin->provides, capability);
}

static const char *space_gap(const lxr_plugin *plugin, const struct space_vtable *space)
{
    if (provides(plugin, "small-objects") && !space->take_region)
        return "take_region";
    if (provides(plugin, "large-objects") && !space->take_large)
        return "take_large";
    if (provides(plugin, "large-objects") && !space->large_around)
        return "large_around";
    if (provides(plugin, "blocks") && !space->withhold)
        return "withhold";
    return provides(plugin, "blocks") && !space->restore ? "restore" : NULL;
}

const char *internal_vtable_gap(const lxr_plugin *plugin)
{
    const struct component *component = plugin->vtable;
    size_t size = plugin->kind == LXR_KIND_SPACE     ? sizeof(struct space_vtable)
                  : plugin->kind == LXR_KIND_BARRIER ? sizeof(struct barrier_vtable)
                                                     : sizeof(struct component);
    if (component->size != size)
        return "size";
    if (!component->attach)
        return "attach";
    for (int phase = PHASE_FIRST_LAZY; phase < PHASE_COUNT; phase++)
        if (component->phases[phase] && !component->has_work)
            return "has_work";
    if (plugin->kind == LXR_KIND_SPACE)
        return space_gap(plugin, plugin->vtable);
    if (plugin->kind == LXR_KIND_BARRIER &&
        !((const struct barrier_vtable *)plugin->vtable)->record)
        return "record";
    return NULL;
}
