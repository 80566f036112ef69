/* Refuses an unsound mix of plugins: one in which a need has no provider, or anything has two. */
#include "config/remedy.h"
#include "config/repair.h"
#include "config/schema.h"

static bool is_provided(const struct resolved *resolved, struct list_word capability)
{
    for (size_t i = 0; i < resolved->config.instance_count; i++)
        if (list_position(resolved->instances[i].plugin.provides, capability) >= 0)
            return true;
    return false;
}

static bool check_needs(struct resolved *resolved, const lxr_plugin *needer, const char *needs,
                        lxr_error *error)
{
    for (struct list_word capability; list_next(&needs, &capability);)
        if (!is_provided(resolved, capability))
            return fail_need(resolved, needer, capability, error);
    return true;
}

static bool check_no_clash(const struct resolved *resolved, size_t index, lxr_error *error)
{
    const lxr_plugin *plugin = &resolved->instances[index].plugin;
    struct list_word shared;
    for (size_t i = 0; i < index; i++)
        if (plugins_clash(plugin, &resolved->instances[i].plugin, &shared))
            return fail_clash(resolved, &resolved->instances[i].plugin, plugin, shared, error);
    return true;
}

bool resolve_mix(struct resolved *resolved, lxr_error *error)
{
    size_t count = resolved->config.instance_count;
    for (size_t i = 0; i < count; i++)
        if (!check_no_clash(resolved, i, error))
            return false;
    /* The plan follows from the others, so theirs are the faults to report. */
    if (!check_needs(resolved, NULL, CORE_NEEDS, error))
        return false;
    /* Identifiers go first: what they lack narrows the remedy for what the others lack. */
    for (size_t i = 0; i < 2 * count; i++) {
        const lxr_plugin *plugin = &resolved->instances[i % count].plugin;
        if ((plugin->kind == LXR_KIND_IDENTIFY) == (i < count) &&
            !check_needs(resolved, plugin, plugin->needs, error))
            return false;
    }
    return check_needs(resolved, NULL, PLAN_NEED, error);
}
