/* Every plugin on a search path, loaded so that its descriptor can be read. */
#ifndef LXR_CONFIG_CATALOG_H
#define LXR_CONFIG_CATALOG_H

#include "config/module.h"

struct catalog_entry {
    const char *name;
    struct module module;
    const char *fault; /* why it did not load, or NULL */
};

struct catalog {
    struct catalog_entry *entries; /* by name */
    size_t count;
};

/* Without memory, which `pool` then records, the catalog is incomplete. */
struct catalog catalog_open(struct pool *pool, const struct search_path *search);

void catalog_close(struct catalog *catalog);

#endif
