/* What the readers of files and of overrides share. */
#include "config/script.h"

#include "base/fail.h"
#include "config/text.h"

#include <string.h>

const struct statement *script_find(const struct script *script, const char *section,
                                    const char *key, unsigned layer)
{
    const struct statement *found = NULL;
    for (const struct statement *at = script->first; at && at->layer <= layer; at = at->next)
        if (at->key && same_name(at->key, key) && same_name(at->section, section))
            found = at;
    return found;
}

bool script_add(struct script *script, struct statement statement, lxr_error *error)
{
    if (script->count == MAX_STATEMENTS)
        return fail(error, "more than %d keys and sections; is this a configuration?",
                    MAX_STATEMENTS);
    statement.layer = script->layers;
    const struct statement *earlier =
        statement.key ? script_find(script, statement.section, statement.key, statement.layer)
                      : NULL;
    if (earlier && earlier->layer == statement.layer)
        return fail(error, "\"%.60s\" is given twice in [%.60s], first at %s; keep one",
                    statement.key, statement.section, earlier->place);
    struct statement *added = pooled_array(script->pool, 1, sizeof *added);
    if (!added)
        return false;
    *added = statement;
    *(script->last ? &script->last->next : &script->first) = added;
    script->last = added;
    script->count++;
    return true;
}

bool script_unquote(struct statement *statement, char *text, const char *stops, char **rest,
                    lxr_error *error)
{
    *rest = NULL;
    if (!quote_bytes(text))
        return true;
    char *closing = closing_quote(text);
    if (!closing)
        return fail(error, "the value of \"%.60s\" lacks its closing quote; add it",
                    statement->key);
    char *after = skip_blanks(closing + quote_bytes(closing));
    if (*after == ',')
        return true; /* a list of quoted words, which lists take as they are */
    if (*after && !strchr(stops, *after))
        return fail(error, "\"%.60s\" follows the closing quote; move it inside, or remove it",
                    after);
    statement->value = text + quote_bytes(text);
    statement->quoted = true;
    *closing = '\0';
    *rest = after;
    return true;
}
