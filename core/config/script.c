/* What the readers of files and of overrides share. */
#include "config/script.h"

#include "base/fail.h"
#include "config/schema.h"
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
    if (earlier && earlier->layer == statement.layer && statement.edit == LIST_REPLACE)
        return fail(error, "\"%.60s\" is given twice in [%.60s], first at %s; keep one",
                    statement.key, statement.section, earlier->place);
    struct statement *added = pooled_array(script->pool, 1, sizeof *added);
    if (!added)
        return false;
    *added = statement;
    added->next = NULL;
    *(script->last ? &script->last->next : &script->first) = added;
    script->last = added;
    script->count++;
    return true;
}

void script_take_key(struct statement *statement, char *text)
{
    statement->key = text = trim_blanks(text);
    char *end = strchr(text, '\0');
    if (end == text || !strchr("+-", end[-1]))
        return;
    /* The sign stays part of any other key: a plugin's option may end in a hyphen. */
    char list[32] = "";
    append_text(list, sizeof list, "%.*s", (int)(end - 1 - text), text);
    lxr_kind kind = kind_of_key(statement->section, trim_blanks(list));
    if (kind) {
        statement->key = kind_schema(kind)->key;
        statement->edit = end[-1] == '+' ? LIST_ADD : LIST_REMOVE;
    }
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
