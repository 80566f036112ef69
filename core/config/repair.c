/* A depth-first search: it takes one fault of a mix, and tries each plugin whose coming or going
 * would end that fault. It only runs to word an error. */
#include "config/repair.h"

#include "config/schema.h"

#include <limits.h>

/* The shipped plugins need a few hundred steps. The bound is for a mix of many other plugins. */
enum { MAX_STEPS = 5000, TOWARD_DEFAULTS_COST = 2, OTHER_COST = 3 };

struct repair {
    const struct choices *choices;
    unsigned steps;
    unsigned best_cost;
    plugin_set best;
};

static void add_choice(struct choices *choices, const lxr_plugin *plugin, bool automatic_plan)
{
    plugin_set bit = plugin_bit(choices->count);
    choices->plugins[choices->count++] = plugin;
    if (list_position(kind_schema(plugin->kind)->default_list, list_word_of(plugin->name)) >= 0)
        choices->defaults |= bit;
    if (plugin->kind == LXR_KIND_PLAN && automatic_plan)
        choices->automatic |= bit;
}

static bool has_choice(const struct choices *choices, const char *name)
{
    for (size_t i = 0; i < choices->count; i++)
        if (same_name(choices->plugins[i]->name, name))
            return true;
    return false;
}

struct choices choices_of(const struct resolved *resolved, const struct catalog *catalog)
{
    struct choices choices = {0};
    for (size_t i = 0; i < resolved->config.instance_count; i++)
        add_choice(&choices, &resolved->instances[i].plugin, resolved->automatic_plan);
    choices.listed = plugin_bit(choices.count) - 1;
    for (size_t i = 0; i < catalog->count && choices.count < MAX_CHOICES; i++) {
        const struct catalog_entry *entry = &catalog->entries[i];
        if (!entry->fault && !has_choice(&choices, entry->name))
            add_choice(&choices, &entry->module.plugin, resolved->automatic_plan);
    }
    return choices;
}

plugin_set choices_of_kind(const struct choices *choices, lxr_kind kind)
{
    plugin_set found = 0;
    for (size_t i = 0; i < choices->count; i++)
        if (choices->plugins[i]->kind == kind)
            found |= plugin_bit(i);
    return found;
}

plugin_set choices_providing(const struct choices *choices, struct list_word capability)
{
    plugin_set found = 0;
    for (size_t i = 0; i < choices->count; i++)
        if (list_position(choices->plugins[i]->provides, capability) >= 0)
            found |= plugin_bit(i);
    return found;
}

bool plugins_clash(const lxr_plugin *a, const lxr_plugin *b, struct list_word *capability)
{
    /* A word of a user's plugin never clashes with a shipped one's, which a later release may add.
     */
    if (!a->build != !b->build)
        return false;
    for (const char *list = a->provides; list_next(&list, capability);)
        if (list_position(b->provides, *capability) >= 0)
            return true;
    return false;
}

/* Whether `mix` lacks one of `needs`. If so, `*providers` becomes the plugins that have it. */
static bool lacks(const struct choices *choices, plugin_set mix, const char *needs,
                  plugin_set *providers)
{
    for (struct list_word need; list_next(&needs, &need);)
        if (!((*providers = choices_providing(choices, need)) & mix))
            return true;
    return false;
}

/* Whether `mix` has a fault. If so, `*cures` becomes the plugins whose coming or going ends it. */
static bool find_fault(const struct choices *choices, plugin_set mix, plugin_set *cures)
{
    for (size_t i = 0; i < choices->count; i++) {
        for (size_t j = 0; j < i && (mix & plugin_bit(i)); j++) {
            struct list_word shared;
            *cures = plugin_bit(i) | plugin_bit(j);
            if ((mix & plugin_bit(j)) &&
                plugins_clash(choices->plugins[i], choices->plugins[j], &shared))
                return true;
        }
    }
    for (size_t i = 0; i < choices->count; i++) {
        if ((mix & plugin_bit(i)) && lacks(choices, mix, choices->plugins[i]->needs, cures)) {
            *cures |= plugin_bit(i);
            return true;
        }
    }
    return lacks(choices, mix, CORE_NEEDS ", " PLAN_NEED, cures);
}

static unsigned cost_of_change(const struct choices *choices, plugin_set mix, plugin_set bit)
{
    if (bit & choices->automatic)
        return 0;
    return bit & (mix ^ choices->defaults) ? TOWARD_DEFAULTS_COST : OTHER_COST;
}

/* A plugin that has been tried becomes fixed, so no mix is visited twice. */
static void explore(struct repair *repair, plugin_set mix, plugin_set fixed, unsigned cost)
{
    plugin_set cures;
    if (cost >= repair->best_cost || repair->steps++ >= MAX_STEPS)
        return;
    if (!find_fault(repair->choices, mix, &cures)) {
        repair->best = mix;
        repair->best_cost = cost;
        return;
    }
    for (size_t i = 0; i < repair->choices->count; i++) {
        plugin_set bit = plugin_bit(i);
        if (!(bit & cures & ~fixed))
            continue;
        fixed |= bit;
        explore(repair, mix ^ bit, fixed, cost + cost_of_change(repair->choices, mix, bit));
    }
}

plugin_set repair(const struct choices *choices, plugin_set start, plugin_set fixed)
{
    struct repair repair = {.choices = choices, .best_cost = UINT_MAX};
    explore(&repair, start, fixed, 0);
    return repair.best;
}
