/* The statements of a file and of overrides, in order, before anything gives them a meaning. */
#ifndef LXR_CONFIG_SCRIPT_H
#define LXR_CONFIG_SCRIPT_H

#include "config/pool.h"

#include <lxr/base.h>

enum { MAX_SOURCE_BYTES = 1 << 20, MAX_STATEMENTS = 1000 };

/* What a statement does to a list of plugins: `=`, `+=` or `-=`. Other keys only take `=`. */
enum list_edit { LIST_REPLACE, LIST_ADD, LIST_REMOVE };

struct statement {
    struct statement *next;
    const char *section;
    const char *key; /* NULL for a section's header */
    const char *value;
    bool quoted;
    enum list_edit edit;
    const char *place;     /* "tuned.ini:7" or "LXR_SET" */
    const char *directory; /* of the file; NULL in an override */
    unsigned layer;        /* from 1: each file is a layer, and so is each override */
};

/* Starts zeroed but for `pool`, which owns the statements. */
struct script {
    struct pool *pool;
    struct statement *first;
    struct statement *last;
    size_t count;
    unsigned layers;
};

/* Appends a copy of `statement` to the newest layer, where its key must be new unless the
 * statement adds to a list or removes from it. */
bool script_add(struct script *script, struct statement statement, lxr_error *error);

/* The last statement of `key` in a layer up to `layer`, or NULL. */
const struct statement *script_find(const struct script *script, const char *section,
                                    const char *key, unsigned layer);

/* Gives `statement`, which has its section, the key in `text`: all that stood before the "=". */
void script_take_key(struct statement *statement, char *text);

/* Takes `statement->value` out of its quotes, if `text` starts with one. `*rest` becomes what
 * follows the quotes, which must be the end or one of `stops`; without quotes it is NULL. */
bool script_unquote(struct statement *statement, char *text, const char *stops, char **rest,
                    lxr_error *error);

/* The contents of an INI file, in any encoding. */
struct ini_source {
    const char *name; /* for messages */
    const char *directory;
    const char *bytes;
    size_t byte_count;
};

bool script_read_ini(struct script *script, const struct ini_source *source, lxr_error *error);

/* Reads "heap.size=64M;collector.workers=2". NULL is empty. `place` must outlive the script. */
bool script_read_overrides(struct script *script, const char *overrides, const char *place,
                           lxr_error *error);

#endif
