/* Resolves defaults, the INI file and overrides into settings and loaded, unstarted plugins. */
#ifndef LXR_CONFIG_H
#define LXR_CONFIG_H

#include <lxr/plugin.h>

enum switch_value { SWITCH_AUTO, SWITCH_YES, SWITCH_NO };

/* The sections [heap] and [collector]. A zero marked "auto" is resolved by the heap. */
struct settings {
    uint64_t size_bytes;  /* heap.size; auto: between min and max */
    uint64_t min_bytes;   /* heap.min; auto */
    uint64_t max_bytes;   /* heap.max; auto: from physical memory and the cgroup */
    uint64_t limit_bytes; /* heap.limit: on all that the collector makes resident; auto: none */
    double growth;        /* heap.growth: an automatic size is this multiple of the live size */
    bool huge_pages;      /* heap.huge_pages */

    uint64_t workers;            /* collector.workers; auto: from the CPUs and the cgroup */
    uint64_t concurrent_workers; /* collector.concurrent_workers; auto */
    uint64_t wake_after_ns;      /* collector.wake_after: a phase runs alone for this long */
    uint64_t catch_up_ns;        /* collector.catch_up: a pause's budget for concurrent work */
    uint64_t pace_ns;    /* collector.pace: how long a pause that helps a late trace may be */
    uint64_t poll_bytes; /* collector.poll: allocation between polls of the triggers */
    uint64_t safepoint_timeout_ns; /* collector.safepoint_timeout: report a late thread, or 0 */
    enum switch_value tracepoints; /* collector.tracepoints: load the LTTng provider */
    uint64_t watch_ns;             /* collector.watch: how often to look for a changed file, or 0 */
    const char *statistics_path;   /* collector.statistics: written at exit, or "" */
};

struct instance {
    lxr_plugin plugin; /* a copy of the descriptor, zero-extended to this release's size */
    void *state;       /* zeroed, 64-aligned, with the options filled in; never NULL */
    const char *place; /* where it was selected, such as "tuned.ini:7", for messages */
};

struct config {
    struct settings settings;
    struct instance *instances; /* by kind, then as listed */
    size_t instance_count;
    const char *path; /* the file that was read, absolute; or NULL */
};

/* Later wins. Any member may be NULL. */
struct config_sources {
    const char *file;
    const char *set;
    bool use_environment; /* LXR_CONFIG replaces `file`; LXR_SET follows `set` */
    const char *last_set;
    bool file_wins; /* over LXR_CONFIG */
};

/* Returns NULL and fills `error` on any fault in the text, a plugin or the mix. */
struct config *config_load(const struct config_sources *sources, lxr_error *error);

/* Frees the states and unloads the plugins, which must have stopped. NULL is ignored. */
void config_free(struct config *config);

/* Where a key was set. It must have been. */
const char *config_place(const struct config *config, const char *section, const char *key);

/* The place to blame when a plugin refuses to start: where an option that `reason` names was set,
 * or else where the plugin was selected. */
const char *config_refusal_place(const struct config *config, const struct instance *instance,
                                 const char *reason);

/* Whether the two differ only in triggers and their options; if not, `error` names a key. */
bool config_same_but_triggers(const struct config *running, const struct config *wanted,
                              lxr_error *error);

/* Writes the directory of the shipped plugins, "lxr" beside the library, into `path`. */
bool config_plugin_directory(char *path, size_t path_bytes);

#endif
