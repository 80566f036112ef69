/* Reads overrides: `section.key=value`, separated by semicolons. */
#include "base/fail.h"
#include "config/schema.h"
#include "config/script.h"
#include "config/text.h"

#include <string.h>

/* Returns what follows the first override in `text`, or NULL on a fault. */
static char *read_override(struct script *script, char *text, const char *place, lxr_error *error)
{
    char *equals = text + strcspn(text, "=;");
    char *dot = memchr(text, '.', (size_t)(equals - text));
    if (*equals != '=' || !dot) {
        text[strcspn(text, ";")] = '\0';
        fail(error, "\"%.60s\" is not an override; write section.key=value, as in heap.size=64M",
             text);
        return NULL;
    }
    *dot = *equals = '\0';
    struct statement statement = {.section = trim_blanks(text), .place = place};
    script_take_key(&statement, dot + 1);
    if (same_name(statement.section, COLLECTOR_SECTION) && same_name(statement.key, EXTENDS_KEY)) {
        fail(error, "only a file can extend another; name the configuration in LXR_CONFIG or with "
                    "--config");
        return NULL;
    }
    char *value = skip_blanks(equals + 1);
    char *rest;
    if (!script_unquote(&statement, value, ";", &rest, error))
        return NULL;
    if (!rest) {
        rest = value + strcspn(value, ";");
        if (*rest)
            *rest++ = '\0';
        statement.value = trim_blanks(value);
        statement.quoted = true; /* overrides have no comments */
    }
    script->layers++;
    return script_add(script, statement, error) ? rest : NULL;
}

bool script_read_overrides(struct script *script, const char *overrides, const char *place,
                           lxr_error *error)
{
    if (!overrides)
        return true;
    size_t length = strlen(overrides);
    if (length > MAX_SOURCE_BYTES)
        return fail(error, "%s: longer than 1 MiB; is this a list of overrides?", place);
    char *text = pooled_copy(script->pool, overrides, length);
    while (text && *(text = skip_blanks(text)))
        text = *text == ';' ? text + 1 : read_override(script, text, place, error);
    return text || fail_within(error, "%s: ", place);
}
