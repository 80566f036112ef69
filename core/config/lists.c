/* Applies the statements about a list of plugins in their order. */
#include "config/lists.h"

#include "base/fail.h"
#include "config/resolved.h"
#include "config/schema.h"
#include "config/suggest.h"

#include <string.h>

static bool is_about(const struct statement *statement, lxr_kind kind)
{
    return statement->key && kind_of_key(statement->section, statement->key) == kind;
}

static bool fail_not_listed(const struct listed_name *names, const char *name, lxr_kind kind,
                            lxr_error *error)
{
    struct suggestion suggestion = {.wrong = name};
    for (const struct listed_name *listed = names; listed; listed = listed->next)
        suggestion_offer(&suggestion, list_word_of(listed->name));
    fail(error, "cannot remove \"%.60s\" from %s, which %s", name, kind_schema(kind)->key,
         names ? "does not list it" : "is empty; leave it out");
    return names && fail_suggesting(error, &suggestion, "it lists");
}

/* Adding a name that is there changes nothing, so one override can suit any file. */
static bool apply_name(struct pool *pool, const struct statement *statement, lxr_kind kind,
                       const char *name, struct listed_name **names, lxr_error *error)
{
    struct listed_name **link = names;
    size_t position = 0;
    for (; *link && !same_name((*link)->name, name); link = &(*link)->next)
        position++;
    if (statement->edit == LIST_REMOVE) {
        if (!*link)
            return fail_not_listed(*names, name, kind, error);
        *link = (*link)->next;
        return true;
    }
    if (*link)
        return statement->edit == LIST_ADD ||
               fail(error, "\"%.60s\" is listed twice; keep one", (*link)->name);
    if (position == MAX_INSTANCES)
        return fail(error, "more than %d plugins; list fewer", MAX_INSTANCES);
    if (!(*link = pooled_array(pool, 1, sizeof **link)))
        return false;
    **link = (struct listed_name){.name = name, .place = statement->place};
    return true;
}

static bool apply(struct pool *pool, const struct statement *statement, lxr_kind kind,
                  struct listed_name **names, lxr_error *error)
{
    const char *list = statement_text(pool, statement, true, error);
    bool applied = list != NULL;
    for (struct list_word word; applied && list_next(&list, &word);) {
        const char *name = pooled_copy(pool, word.start, word.length);
        applied = name && apply_name(pool, statement, kind, name, names, error);
    }
    return applied || fail_within(error, "%s: ", statement->place);
}

/* `list` is as it was written, so a comment may touch its last word. */
static bool list_names(const char *list, const char *name)
{
    for (struct list_word word; list_next(&list, &word);) {
        size_t length = 0;
        while (length < word.length && !strchr(";#", word.start[length]))
            length++;
        if (list_position(name, (struct list_word){word.start, length}) == 0)
            return true;
        if (length < word.length)
            break;
    }
    return false;
}

static const char *former_defaults(lxr_kind kind)
{
    return kind == LXR_KIND_TRIGGER ? "clean-blocks, wastage" : "";
}

/* A file may have been written when a plugin was listed by default. If it sets the plugin's options
 * or removes it, it starts from a list that has it. */
static bool add_former_defaults(const struct script *script, const struct statement *defaults,
                                lxr_kind kind, struct listed_name **names, lxr_error *error)
{
    const char *former = former_defaults(kind);
    for (struct list_word word; list_next(&former, &word);) {
        const char *name = pooled_copy(script->pool, word.start, word.length);
        bool is_named = false;
        for (const struct statement *at = script->first; name && at; at = at->next)
            is_named |= is_about(at, kind) ? at->edit == LIST_REMOVE && list_names(at->value, name)
                                           : same_name(at->section, name);
        if (!name || (is_named && !apply_name(script->pool, defaults, kind, name, names, error)))
            return false;
    }
    return true;
}

bool list_resolve(const struct script *script, lxr_kind kind, struct listed_name **names,
                  lxr_error *error)
{
    const struct statement defaults = {
        .next = script->first, .value = kind_schema(kind)->default_list, .place = DEFAULTS_PLACE};
    /* What stands before the last `=` has no effect, and is not checked. */
    const struct statement *start = &defaults;
    for (const struct statement *at = script->first; at; at = at->next)
        if (is_about(at, kind) && at->edit == LIST_REPLACE)
            start = at;
    *names = NULL;
    if (!apply(script->pool, start, kind, names, error) ||
        (start == &defaults && !add_former_defaults(script, start, kind, names, error)))
        return false;
    for (const struct statement *at = start->next; at; at = at->next)
        if (is_about(at, kind) && !apply(script->pool, at, kind, names, error))
            return false;
    return true;
}

static bool kind_listed_since(const struct script *script, lxr_kind kind, const char *name,
                              unsigned layer)
{
    bool listed = list_names(kind_schema(kind)->default_list, name) ||
                  list_names(former_defaults(kind), name);
    for (const struct statement *at = script->first; at; at = at->next) {
        if (listed && at->layer > layer)
            return true;
        if (!is_about(at, kind))
            continue;
        if (list_names(at->value, name))
            listed = at->edit != LIST_REMOVE;
        else if (at->edit == LIST_REPLACE)
            listed = false;
    }
    return listed;
}

bool listed_since(const struct script *script, const char *name, unsigned layer)
{
    FOR_EACH_KIND (kind)
        if (is_plain_name(name) && kind_listed_since(script, kind, name, layer))
            return true;
    return false;
}
