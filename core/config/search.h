/* Where plugins are looked for. */
#ifndef LXR_CONFIG_SEARCH_H
#define LXR_CONFIG_SEARCH_H

#include "config/script.h"

/* In the static library, this stands for the directory of the shipped plugins and for the file of
 * each. Compare with its address; its text is for messages. */
extern const char search_builtins[];

struct search_path {
    const char **directories; /* absolute; the last holds the shipped plugins */
    size_t count;
    size_t configured_count; /* the first ones, from collector.plugin_path */
};

/* Joins `configured` (collector.plugin_path, or NULL), LXR_PLUGIN_PATH and the shipped plugins. */
bool search_path_build(struct pool *pool, const struct statement *configured,
                       struct search_path *search, lxr_error *error);

/* The file of the plugin `name`, as written or in lower case; or NULL. */
const char *search_find(struct pool *pool, const struct search_path *search, const char *name);

struct found_name {
    struct found_name *next;
    const char *name;
};

/* The name of every plugin on the path, sorted and once each. Loads nothing. */
const struct found_name *search_names(struct pool *pool, const struct search_path *search);

#endif
