/* The keys that belong to no plugin, and the built-in defaults. */
#ifndef LXR_CONFIG_SCHEMA_H
#define LXR_CONFIG_SCHEMA_H

#include <lxr/plugin.h>

#define HEAP_SECTION "heap"
#define COLLECTOR_SECTION "collector"
#define PLUGIN_PATH_KEY "plugin_path"

/* What the core itself needs of the plugins, beside a plan. */
#define CORE_NEEDS "small-objects, large-objects"

/* With `plan = auto`, the plan is the last need of a listed plugin to end like this. */
#define AUTO_PLAN "auto"
#define PLAN_SUFFIX "-plan"

enum { PLUGIN_KINDS = LXR_KIND_PACING };

/* NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is declared */
#define FOR_EACH_KIND(kind) for (lxr_kind kind = LXR_KIND_SPACE; kind <= LXR_KIND_PACING; kind++)

/* A kind of plugin, and the key of [collector] that lists those of the kind. */
struct kind_schema {
    const char *key;
    const char *noun;
    const char *default_list;
    const char *summary;
};

const struct kind_schema *kind_schema(lxr_kind kind);

/* Their offsets are into struct settings. Each array ends with a NULL name. */
extern const lxr_option heap_options[];
extern const lxr_option collector_options[];

/* Read before the others and stored nowhere. */
extern const lxr_option plugin_path_option;

#endif
