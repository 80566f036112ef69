/* Refuses an unsound mix of plugins. Remedies come from the descriptors of the shipped plugins,
 * since the core knows none by name. */
#include "base/fail.h"
#include "config/catalog.h"
#include "config/resolved.h"
#include "config/schema.h"
#include "config/text.h"

enum { REMEDY_BYTES = 240 };

static const lxr_plugin *provider(const struct resolved *resolved, struct list_word capability)
{
    for (size_t i = 0; i < resolved->config.instance_count; i++)
        if (list_position(resolved->instances[i].plugin.provides, capability) >= 0)
            return &resolved->instances[i].plugin;
    return NULL;
}

/* A listed plugin that provides something that `plugin` does too, or NULL. */
static const lxr_plugin *rival(const struct resolved *resolved, const lxr_plugin *plugin,
                               struct list_word *capability)
{
    for (const char *list = plugin->provides; list_next(&list, capability);) {
        const lxr_plugin *other = provider(resolved, *capability);
        /* A word of a user's plugin never clashes with a shipped one's, which a later release may
         * add. */
        if (other && other != plugin && !other->build == !plugin->build)
            return other;
    }
    return NULL;
}

/* Of the lists of two kinds, the place of the one that was changed last; `first` in a tie. */
static const char *culprit(const struct resolved *resolved, lxr_kind first, lxr_kind second)
{
    const struct statement *a =
        deciding_statement(resolved, COLLECTOR_SECTION, kind_schema(first)->key);
    const struct statement *b =
        deciding_statement(resolved, COLLECTOR_SECTION, kind_schema(second)->key);
    return statement_place(!a || (b && b->layer > a->layer) ? b : a);
}

/* The shipped plugins that provide a capability. */
struct candidates {
    lxr_kind kind; /* 0 if there is none */
    char addable[REMEDY_BYTES];
    char replacement[REMEDY_BYTES]; /* a remedy with one that has a rival */
};

static void consider(const struct resolved *resolved, const lxr_plugin *plugin,
                     struct candidates *candidates)
{
    if (candidates->kind && candidates->kind != plugin->kind)
        return;
    candidates->kind = plugin->kind;
    struct list_word shared;
    const lxr_plugin *other = rival(resolved, plugin, &shared);
    if (!other)
        append_text(candidates->addable, REMEDY_BYTES, "%s%s", *candidates->addable ? " or " : "",
                    plugin->name);
    else if (!*candidates->replacement)
        append_text(candidates->replacement, REMEDY_BYTES, "replace %s with %s in %s", other->name,
                    plugin->name, kind_schema(plugin->kind)->key);
}

/* Loading runs a file's constructors, so the user's directories are left out. */
static struct candidates find_candidates(struct resolved *resolved, struct list_word capability)
{
    struct search_path shipped = {&resolved->search.directories[resolved->search.count - 1], 1, 0};
    struct catalog catalog = catalog_open(&resolved->pool, &shipped);
    struct candidates candidates = {0};
    for (size_t i = 0; i < catalog.count; i++) {
        const struct catalog_entry *entry = &catalog.entries[i];
        if (!entry->fault && list_position(entry->module.plugin.provides, capability) >= 0)
            consider(resolved, &entry->module.plugin, &candidates);
    }
    catalog_close(&catalog);
    return candidates;
}

static void write_remedy(const struct resolved *resolved, const struct candidates *candidates,
                         char remedy[REMEDY_BYTES])
{
    *remedy = '\0';
    if (!*candidates->addable) {
        append_text(remedy, REMEDY_BYTES, "%s",
                    candidates->kind ? candidates->replacement : "list a plugin that does");
        return;
    }
    const char *key = kind_schema(candidates->kind)->key;
    if (next_of_kind(&resolved->config, candidates->kind, 0) < resolved->config.instance_count)
        append_text(remedy, REMEDY_BYTES, "add %s to %s", candidates->addable, key);
    else
        append_text(remedy, REMEDY_BYTES, "set %s = %s", key, candidates->addable);
}

/* `needer` is NULL for the core. */
static bool fail_need(struct resolved *resolved, const lxr_plugin *needer,
                      struct list_word capability, lxr_error *error)
{
    struct candidates candidates = find_candidates(resolved, capability);
    char remedy[REMEDY_BYTES];
    write_remedy(resolved, &candidates, remedy);
    lxr_kind kind = needer ? needer->kind : LXR_KIND_SPACE;
    const char *place = culprit(resolved, candidates.kind ? candidates.kind : kind, kind);
    fail(error, "needs %.*s, which no listed plugin provides; %s", (int)capability.length,
         capability.start, remedy);
    if (!needer)
        return fail_within(error, "%s: the heap ", place);
    append_text(error->message, sizeof error->message, ", or remove %s from %s", needer->name,
                kind_schema(kind)->key);
    return fail_within(error, "%s: \"%s\" ", place, needer->name);
}

static bool check_needs(struct resolved *resolved, const lxr_plugin *needer, const char *needs,
                        lxr_error *error)
{
    for (struct list_word capability; list_next(&needs, &capability);)
        if (!provider(resolved, capability))
            return fail_need(resolved, needer, capability, error);
    return true;
}

static bool check_sole_provider(const struct resolved *resolved, const lxr_plugin *plugin,
                                lxr_error *error)
{
    struct list_word shared;
    const lxr_plugin *other = rival(resolved, plugin, &shared);
    return !other || fail(error, "%s: \"%s\" and \"%s\" both provide %.*s; keep one of them",
                          culprit(resolved, plugin->kind, other->kind), other->name, plugin->name,
                          (int)shared.length, shared.start);
}

bool resolve_mix(struct resolved *resolved, lxr_error *error)
{
    size_t count = resolved->config.instance_count;
    for (size_t i = 0; i < count; i++)
        if (!check_sole_provider(resolved, &resolved->instances[i].plugin, error))
            return false;
    /* The plan follows from the others, so theirs are the faults to report. */
    if (!check_needs(resolved, NULL, CORE_NEEDS, error))
        return false;
    /* Identifiers go first: what they lack narrows the remedy for what the others lack. */
    for (size_t i = 0; i < 2 * count; i++) {
        const lxr_plugin *plugin = &resolved->instances[i % count].plugin;
        if ((plugin->kind == LXR_KIND_IDENTIFY) == (i < count) &&
            !check_needs(resolved, plugin, plugin->needs, error))
            return false;
    }
    return check_needs(resolved, NULL, "plan", error);
}
