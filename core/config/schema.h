/* The keys that belong to no plugin, and the built-in defaults. */
#ifndef LXR_CONFIG_SCHEMA_H
#define LXR_CONFIG_SCHEMA_H

#include <lxr/plugin.h>

#define HEAP_SECTION "heap"
#define COLLECTOR_SECTION "collector"
#define PLUGIN_PATH_KEY "plugin_path"
#define EXTENDS_KEY "extends"

/* What the core itself needs of the plugins. */
#define CORE_NEEDS "small-objects, large-objects"
#define PLAN_NEED "plan"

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

/* The kind of plugin that a key lists, or 0 if the key is no such list. */
lxr_kind kind_of_key(const char *section, const char *key);

/* Their offsets are into struct settings. Each array ends with a NULL name. */
extern const lxr_option heap_options[];
extern const lxr_option collector_options[];

/* These are read before the others, and stored nowhere. */
extern const lxr_option extends_option;
extern const lxr_option plugin_path_option;

#endif
