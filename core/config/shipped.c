/* Looks the shipped configurations up by name. */
#include "config/shipped.h"

#include "config/suggest.h"

#include <string.h>

static const char *without_prefix(const char *name)
{
    const size_t prefix_bytes = strlen(SHIPPED_PREFIX);
    return strncmp(name, SHIPPED_PREFIX, prefix_bytes) == 0 ? name + prefix_bytes : name;
}

const struct shipped *shipped_find(const char *name)
{
    for (const struct shipped *shipped = shipped_configs; shipped->name; shipped++)
        if (same_name(shipped->name, without_prefix(name)))
            return shipped;
    return NULL;
}

bool shipped_read(struct pool *pool, const struct shipped *shipped, struct ini_source *source)
{
    *source = (struct ini_source){.name = pooled_format(pool, SHIPPED_PREFIX "%s", shipped->name),
                                  .bytes = shipped->text,
                                  .byte_count = strlen(shipped->text)};
    return source->name != NULL;
}

bool fail_suggesting_shipped(const char *name, lxr_error *error)
{
    if (strchr(name, '/'))
        return false;
    struct suggestion suggestion = {.wrong = without_prefix(name)};
    for (const struct shipped *shipped = shipped_configs; shipped->name; shipped++)
        suggestion_offer(&suggestion, list_word_of(shipped->name));
    if (!suggestion.count && !is_plain_name(suggestion.wrong))
        return false; /* surely meant for a file */
    append_text(error->message, sizeof error->message, ", or name a shipped configuration");
    return fail_suggesting(error, &suggestion, "those are");
}

bool fail_suggesting_extends(const char *name, lxr_error *error)
{
    append_text(error->message, sizeof error->message,
                "; for the shipped configuration of that name, write \"extends = %s\"", name);
    return false;
}
