/* Resolves defaults, the INI file and overrides into settings and loaded, unstarted plugins. */
#ifndef LXR_CONFIG_H
#define LXR_CONFIG_H

#include "config/settings.h"

#include <lxr/plugin.h>

struct instance {
    lxr_plugin plugin; /* a copy of the descriptor, zero-extended to this release's size */
    void *state;       /* zeroed, 64-aligned, with the options filled in; never NULL */
    const char *place; /* where it was selected, such as "tuned.ini:7", for messages */
};

struct config {
    struct settings settings;
    struct instance *instances; /* by kind, then as listed */
    size_t instance_count;
    const char *path; /* the absolute path of the file, or "shipped:NAME"; or NULL */
};

/* Later wins. Any member may be NULL. */
struct config_sources {
    const char *file; /* a path, or the name of a shipped configuration */
    const char *set;
    bool use_environment; /* LXR_CONFIG replaces `file`; LXR_SET follows `set` */
    const char *last_set;
    bool file_wins; /* over LXR_CONFIG */
};

/* Returns NULL and fills `error` on any fault in the text, a plugin or the mix. */
struct config *config_load(const struct config_sources *sources, lxr_error *error);

/* Frees the states and unloads the plugins, which must have stopped. NULL is ignored. */
void config_free(struct config *config);

/* Where a key was set, or else the place of the defaults. */
const char *config_place(const struct config *config, const char *section, const char *key);

/* The place to blame when a plugin refuses to start: where an option that `reason` names was set,
 * or else where the plugin was selected. */
const char *config_refusal_place(const struct config *config, const struct instance *instance,
                                 const char *reason);

/* Whether the statistics and the snapshot of a full heap could be written. It creates no file. */
bool config_check_outputs(const struct config *config, lxr_error *error);

/* Whether the two differ only in what a running heap can change: triggers, their options, and the
 * numbers that the controller reads. If not, `error` names a key. */
bool config_is_reloadable(const struct config *running, const struct config *wanted,
                          lxr_error *error);

/* Writes the directory of the shipped plugins, "lxr" beside the library, into `path`. */
bool config_plugin_directory(char *path, size_t path_bytes);

#endif
