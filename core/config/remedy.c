/* Each remedy for a missing capability is a whole change: the mix is sound after it. Remedies come
 * from the descriptors and the shipped configurations, since the core knows no plugin by name. */
#include "config/remedy.h"

#include "base/fail.h"
#include "config/lists.h"
#include "config/repair.h"
#include "config/schema.h"
#include "config/shipped.h"

#define SAY(error, ...) append_text((error)->message, sizeof(error)->message, __VA_ARGS__)

static const struct statement *last_change(const struct resolved *resolved, lxr_kind kind)
{
    return deciding_statement(resolved, COLLECTOR_SECTION, kind_schema(kind)->key);
}

/* Whether the list of `kind` in `script` names the same plugins as the mix, in any order. */
static bool has_same_list(const struct resolved *resolved, const struct script *script,
                          lxr_kind kind)
{
    struct listed_name *names;
    lxr_error unread = {0};
    if (!list_resolve(script, kind, &names, &unread))
        return false;
    size_t unmatched = 0;
    for (const struct listed_name *listed = names; listed; listed = listed->next)
        unmatched++;
    for (size_t i = 0; i < resolved->config.instance_count; i++) {
        const lxr_plugin *plugin = &resolved->instances[i].plugin;
        const struct listed_name *listed = names;
        while (listed && !same_name(listed->name, plugin->name))
            listed = listed->next;
        if (plugin->kind == kind && !listed)
            return false;
        unmatched -= plugin->kind == kind;
    }
    return unmatched == 0;
}

/* Of two lists, the one that the user chose: it was changed later, or it alone departs from the
 * defaults. Otherwise `first`. */
static lxr_kind chosen_list(const struct resolved *resolved, lxr_kind first, lxr_kind second)
{
    const struct statement *a = last_change(resolved, first);
    const struct statement *b = last_change(resolved, second);
    if (!a || !b || a->layer != b->layer)
        return !a || (b && b->layer > a->layer) ? second : first;
    const struct script defaults = {.pool = resolved->script.pool};
    return has_same_list(resolved, &defaults, first) && !has_same_list(resolved, &defaults, second)
               ? second
               : first;
}

bool fail_clash(const struct resolved *resolved, const lxr_plugin *first, const lxr_plugin *second,
                struct list_word capability, lxr_error *error)
{
    lxr_kind blamed = chosen_list(resolved, second->kind, first->kind);
    return fail(error, "%s: \"%s\" and \"%s\" both provide %.*s; keep one of them",
                statement_place(last_change(resolved, blamed)), first->name, second->name,
                (int)capability.length, capability.start);
}

/* The remedies in a message so far. */
struct remedies {
    const struct choices *choices;
    lxr_error *error;
    unsigned count;
};

static void begin_remedy(struct remedies *remedies)
{
    SAY(remedies->error, remedies->count++ ? "; or " : "; ");
}

static void say_names(struct remedies *remedies, plugin_set set, const char *joint)
{
    for (size_t i = 0; i < remedies->choices->count; i++)
        if (set & plugin_bit(i))
            SAY(remedies->error, "%s %s", set & (plugin_bit(i) - 1) ? joint : "",
                remedies->choices->plugins[i]->name);
}

static void say_list(struct remedies *remedies, plugin_set mix, lxr_kind kind)
{
    SAY(remedies->error, "\"%s =", kind_schema(kind)->key);
    say_names(remedies, mix & choices_of_kind(remedies->choices, kind), ",");
    SAY(remedies->error, "\"");
}

static void say_changed_lists(struct remedies *remedies, plugin_set mix)
{
    const struct choices *choices = remedies->choices;
    plugin_set unsaid = (mix ^ choices->listed) & ~choices->automatic;
    const char *joint = "set ";
    FOR_EACH_KIND (kind) {
        if (!(unsaid & choices_of_kind(choices, kind)))
            continue;
        SAY(remedies->error, "%s", joint);
        say_list(remedies, mix, kind);
        joint = " and ";
    }
}

/* Those of `plugins` whose coming or going is all that the mix needs. */
static plugin_set enough_alone(const struct choices *choices, plugin_set plugins)
{
    plugin_set enough = 0;
    for (size_t i = 0; i < choices->count; i++)
        if ((plugins & plugin_bit(i)) &&
            repair(choices, choices->listed ^ plugin_bit(i), ~choices->automatic))
            enough |= plugin_bit(i);
    return enough;
}

static void offer_additions(struct remedies *remedies, plugin_set additions, lxr_kind kind)
{
    begin_remedy(remedies);
    bool is_empty = !(remedies->choices->listed & choices_of_kind(remedies->choices, kind));
    if (is_empty)
        SAY(remedies->error, "set %s =", kind_schema(kind)->key);
    else
        SAY(remedies->error, "add");
    say_names(remedies, additions, " or");
    if (!is_empty)
        SAY(remedies->error, " to %s", kind_schema(kind)->key);
}

/* Names the shipped configurations that have the user's list of `kind`, unless the default does. */
static void offer_shipped(struct resolved *resolved, lxr_kind kind, lxr_error *error)
{
    const char *joint = "; shipped configurations with that list:";
    if (has_same_list(resolved, &(struct script){.pool = &resolved->pool}, kind))
        return;
    for (const struct shipped *shipped = shipped_configs; shipped->name; shipped++) {
        struct script script = {.pool = &resolved->pool};
        struct ini_source source;
        lxr_error unread = {0};
        if (shipped_read(&resolved->pool, shipped, &source) &&
            script_read_ini(&script, &source, &unread) && has_same_list(resolved, &script, kind)) {
            SAY(error, "%s %s", joint, shipped->name);
            joint = ",";
        }
    }
}

/* Changes the other lists to suit the one of `kind`. Returns false if none can. */
static bool offer_to_keep(struct remedies *remedies, lxr_kind kind)
{
    const struct choices *choices = remedies->choices;
    plugin_set mix = repair(choices, choices->listed, choices_of_kind(choices, kind));
    if (!mix)
        return false;
    begin_remedy(remedies);
    SAY(remedies->error, "to keep ");
    say_list(remedies, mix, kind);
    SAY(remedies->error, ", ");
    say_changed_lists(remedies, mix);
    return true;
}

static lxr_kind first_kind(const struct choices *choices, plugin_set set, lxr_kind otherwise)
{
    for (size_t i = 0; i < choices->count; i++)
        if (set & plugin_bit(i))
            return choices->plugins[i]->kind;
    return otherwise;
}

/* Appends the remedies, and returns the kind of the list to blame. */
static lxr_kind offer_remedies(struct resolved *resolved, const struct choices *choices,
                               lxr_kind needer, plugin_set providers, lxr_error *error)
{
    struct remedies remedies = {choices, error, 0};
    lxr_kind provider = first_kind(choices, providers, needer);
    lxr_kind chosen = chosen_list(resolved, provider, needer);
    plugin_set additions = enough_alone(choices, providers & choices_of_kind(choices, provider));
    if (additions)
        offer_additions(&remedies, additions, provider);
    if ((!additions || provider == chosen) && offer_to_keep(&remedies, chosen))
        offer_shipped(resolved, chosen, error);
    plugin_set nearest = remedies.count ? 0 : repair(choices, choices->listed, 0);
    if (!providers) {
        begin_remedy(&remedies);
        SAY(error, "list a plugin that does");
    }
    if (nearest) {
        begin_remedy(&remedies);
        say_changed_lists(&remedies, nearest);
    }
    return chosen;
}

bool fail_need(struct resolved *resolved, const lxr_plugin *needer, struct list_word capability,
               lxr_error *error)
{
    /* Loading runs a file's constructors, so the user's directories are left out. */
    struct search_path shipped = {&resolved->search.directories[resolved->search.count - 1], 1, 0};
    struct catalog catalog = catalog_open(&resolved->pool, &shipped);
    struct choices choices = choices_of(resolved, &catalog);
    fail(error, "needs %.*s, which no listed plugin provides", (int)capability.length,
         capability.start);
    lxr_kind blamed = offer_remedies(resolved, &choices, needer ? needer->kind : LXR_KIND_SPACE,
                                     choices_providing(&choices, capability), error);
    catalog_close(&catalog);
    const char *place = statement_place(last_change(resolved, blamed));
    return needer ? fail_within(error, "%s: \"%s\" ", place, needer->name)
                  : fail_within(error, "%s: the heap ", place);
}
