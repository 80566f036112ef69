/* The lists of plugins in [collector], as `=`, `+=` and `-=` leave them. No plugin is loaded. */
#ifndef LXR_CONFIG_LISTS_H
#define LXR_CONFIG_LISTS_H

#include "config/script.h"

#include <lxr/plugin.h>

struct listed_name {
    struct listed_name *next;
    const char *name;
    const char *place; /* of the statement that listed it */
};

/* Sets `*names` to the list of `kind` after the last layer. */
bool list_resolve(const struct script *script, lxr_kind kind, struct listed_name **names,
                  lxr_error *error);

/* Whether any list held the plugin `name` at the end of `layer`, or has held it since. */
bool listed_since(const struct script *script, const char *name, unsigned layer);

#endif
