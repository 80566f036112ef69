/* All that stands behind a struct config, and the steps that fill it in. */
#ifndef LXR_CONFIG_RESOLVED_H
#define LXR_CONFIG_RESOLVED_H

#include "config/config.h"
#include "config/files.h"
#include "config/module.h"
#include "config/value.h"

#define DEFAULTS_PLACE "built-in defaults"

enum { MAX_INSTANCES = 64, CORE_SECTIONS = 2 };

/* The values stay apart from the state, which its owner may change. */
struct section {
    const char *name;
    const lxr_option *options;
    struct option_value *values; /* one for each option */
    void *state;
};

struct resolved {
    struct config config; /* first, so that each converts to the other */
    struct pool pool;
    struct file_chain files;
    struct script script;
    struct search_path search;
    struct instance instances[MAX_INSTANCES];
    struct module modules[MAX_INSTANCES];                   /* one for each instance */
    struct section sections[CORE_SECTIONS + MAX_INSTANCES]; /* [heap], [collector], instances */
    size_t section_count;
    bool automatic_plan; /* collector.plan is auto */
};

static inline const struct resolved *resolved_of(const struct config *config)
{
    return (const struct resolved *)config;
}

/* The statement that decides a key, or NULL if its default stands. */
static inline const struct statement *deciding_statement(const struct resolved *resolved,
                                                         const char *section, const char *key)
{
    return script_find(&resolved->script, section, key, resolved->script.layers);
}

static inline const char *statement_place(const struct statement *statement)
{
    return statement ? statement->place : DEFAULTS_PLACE;
}

/* The steps, in order. First loads the plugins that the lists name. */
bool resolve_plugins(struct resolved *resolved, lxr_error *error);

/* Gives every statement to its option, and fills the settings and the states. */
bool resolve_options(struct resolved *resolved, lxr_error *error);

/* Checks what the plugins need against what they provide. */
bool resolve_mix(struct resolved *resolved, lxr_error *error);

/* The index of the first instance of `kind` from `index` on, or the number of instances. */
static inline size_t next_of_kind(const struct config *config, lxr_kind kind, size_t index)
{
    while (index < config->instance_count && config->instances[index].plugin.kind != kind)
        index++;
    return index;
}

#endif
