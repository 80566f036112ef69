/* The configurations of conf/, which are compiled into the library and go by their names. */
#ifndef LXR_CONFIG_SHIPPED_H
#define LXR_CONFIG_SHIPPED_H

#include "config/script.h"

/* A file named "paper" hides the shipped configuration "paper", but not "shipped:paper". */
#define SHIPPED_PREFIX "shipped:"
#define DEFAULT_CONFIG "lxr"

struct shipped {
    const char *name;
    const char *text;
};

/* Sorted by name, and ended by a NULL name. The build generates it. */
extern const struct shipped shipped_configs[];

/* The one called `name`, in any letter case and with or without the prefix; or NULL. */
const struct shipped *shipped_find(const char *name);

/* Fills `source`, whose name then has the prefix. Fails only for want of memory. */
bool shipped_read(struct pool *pool, const struct shipped *shipped, struct ini_source *source);

/* `name` is neither a file nor a shipped configuration. Adds the shipped ones that it may have
 * meant to the message, and returns false. */
bool fail_suggesting_shipped(const char *name, lxr_error *error);

/* A shipped configuration was listed as if it were a plugin. Adds the remedy to the message, and
 * returns false. */
bool fail_suggesting_extends(const char *name, lxr_error *error);

#endif
