/* The shipped plugins that are linked into the static library, where they need no files. */
#ifndef LXR_CONFIG_BUILTIN_H
#define LXR_CONFIG_BUILTIN_H

#include <lxr/plugin.h>

struct builtin {
    const char *name;
    const lxr_plugin *descriptor;
};

/* All of them, ended by a NULL name; or NULL if this is not the static library. */
const struct builtin *builtin_list(void);

/* The descriptor of the plugin `name`, in any letter case; or NULL. */
const lxr_plugin *builtin_find(const char *name);

#endif
