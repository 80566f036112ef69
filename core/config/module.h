/* A plugin, loaded from its shared object or built in, and checked. */
#ifndef LXR_CONFIG_MODULE_H
#define LXR_CONFIG_MODULE_H

#include "config/search.h"

#include <lxr/plugin.h>

struct module {
    void *handle;     /* equal in modules of one plugin: dlopen's, or a built-in's descriptor */
    const char *path; /* or search_builtins */
    lxr_plugin plugin;
};

/* Loads the plugin `name` from `path`. On failure nothing stays loaded. */
bool module_open(struct pool *pool, const char *path, const char *name, struct module *module,
                 lxr_error *error);

/* The same, from the search path. `kind` is the one that is wanted, or 0 for any; it only
 * shapes the message for an unknown name. */
bool module_find(struct pool *pool, const struct search_path *search, lxr_kind kind,
                 const char *name, struct module *module, lxr_error *error);

/* A zeroed module is ignored. */
void module_close(struct module *module);

/* Checks a descriptor of any release, and copies it at this release's sizes with its options and
 * its public vtable. In the copy, `options` and the summaries are never NULL. */
bool descriptor_adopt(struct pool *pool, const lxr_plugin *exported, const char *name,
                      lxr_plugin *plugin, lxr_error *error);

#endif
