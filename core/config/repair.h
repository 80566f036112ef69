/* Searches for the smallest change of plugins that makes an unsound mix sound. */
#ifndef LXR_CONFIG_REPAIR_H
#define LXR_CONFIG_REPAIR_H

#include "config/catalog.h"
#include "config/resolved.h"
#include "config/text.h"

/* Bit i stands for `plugins[i]` of a struct choices. */
typedef unsigned __int128 plugin_set;

enum { MAX_CHOICES = 8 * sizeof(plugin_set) };

/* The plugins that a mix can be made of: the listed ones, then the other shipped ones. */
struct choices {
    const lxr_plugin *plugins[MAX_CHOICES];
    size_t count;
    plugin_set listed;
    plugin_set defaults;  /* those of the built-in defaults */
    plugin_set automatic; /* the plans, under `plan = auto`: they follow without being named */
};

/* `catalog` must outlive the result. */
struct choices choices_of(const struct resolved *resolved, const struct catalog *catalog);

plugin_set choices_of_kind(const struct choices *choices, lxr_kind kind);
plugin_set choices_providing(const struct choices *choices, struct list_word capability);

/* Finds the sound mix that is nearest to `start` and agrees with it on the plugins in `fixed`. Of
 * equally near ones it prefers the defaults. Returns 0 if there is none. */
plugin_set repair(const struct choices *choices, plugin_set start, plugin_set fixed);

static inline plugin_set plugin_bit(size_t index)
{
    return (plugin_set)1 << index;
}

/* Whether the two cannot be listed together. `*capability` becomes what both provide. */
bool plugins_clash(const lxr_plugin *a, const lxr_plugin *b, struct list_word *capability);

#endif
