/* Decides whether a running heap can take a new configuration. */
#include "base/fail.h"
#include "config/resolved.h"
#include "config/schema.h"
#include "config/text.h"

static bool fail_changed(const struct resolved *wanted, const char *section, const char *key,
                         lxr_error *error)
{
    const struct statement *statement = deciding_statement(wanted, section, key);
    const char *file = wanted->config.path;
    fail(error,
         "%s: %s.%s differs from the running heap's, which cannot change it; keep its "
         "value, or restart the program",
         !statement && file ? path_tail(file) : statement_place(statement), section, key);
    if (error)
        make_printable(error->message);
    return false;
}

/* storage_tune applies these. */
static bool is_tunable(const struct section *section, const char *key)
{
    return section->options == heap_options
               ? !same_name(key, "huge_pages")
               : section->options == collector_options &&
                     (same_name(key, "pace") || same_name(key, "catch_up"));
}

static bool same_values(const struct section *before, const struct section *after,
                        const struct resolved *wanted, lxr_error *error)
{
    for (size_t i = 0; after->options[i].name; i++)
        if (!is_tunable(after, after->options[i].name) &&
            !option_values_equal(before->values[i], after->values[i]))
            return fail_changed(wanted, after->name, after->options[i].name, error);
    return true;
}

static bool same_kind(const struct resolved *running, const struct resolved *wanted, lxr_kind kind,
                      lxr_error *error)
{
    for (size_t before = 0, after = 0;; before++, after++) {
        before = next_of_kind(&running->config, kind, before);
        after = next_of_kind(&wanted->config, kind, after);
        bool before_ended = before == running->config.instance_count;
        bool after_ended = after == wanted->config.instance_count;
        if (before_ended && after_ended)
            return true;
        /* One handle means one file, and so the same options. */
        if (before_ended || after_ended ||
            running->modules[before].handle != wanted->modules[after].handle)
            return fail_changed(wanted, COLLECTOR_SECTION, kind_schema(kind)->key, error);
        if (!same_values(&running->sections[CORE_SECTIONS + before],
                         &wanted->sections[CORE_SECTIONS + after], wanted, error))
            return false;
    }
}

bool config_is_reloadable(const struct config *running, const struct config *wanted,
                          lxr_error *error)
{
    const struct resolved *before = resolved_of(running);
    const struct resolved *after = resolved_of(wanted);
    for (size_t i = 0; i < CORE_SECTIONS; i++)
        if (!same_values(&before->sections[i], &after->sections[i], after, error))
            return false;
    FOR_EACH_KIND (kind)
        if (kind != LXR_KIND_TRIGGER && !same_kind(before, after, kind, error))
            return false;
    return true;
}
