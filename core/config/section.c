/* Gives each statement to the option that it names, or says what it should have named. */
#include "base/fail.h"
#include "config/lists.h"
#include "config/resolved.h"
#include "config/schema.h"
#include "config/suggest.h"

#include <string.h>

static bool add_section(struct resolved *resolved, struct section section, lxr_error *error)
{
    size_t count = 0;
    while (section.options[count].name)
        count++;
    section.values = pooled_array(&resolved->pool, count, sizeof *section.values);
    if (!section.values)
        return false;
    for (size_t i = 0; i < count; i++) {
        if (!option_value_default(&resolved->pool, &section.options[i], &section.values[i], error))
            return false;
        option_value_store(&section.options[i], section.values[i], section.state);
    }
    resolved->sections[resolved->section_count++] = section;
    return true;
}

static bool add_sections(struct resolved *resolved, lxr_error *error)
{
    struct settings *settings = &resolved->config.settings;
    struct section heap = {HEAP_SECTION, heap_options, NULL, settings};
    struct section collector = {COLLECTOR_SECTION, collector_options, NULL, settings};
    bool added = add_section(resolved, heap, error) && add_section(resolved, collector, error);
    for (size_t i = 0; added && i < resolved->config.instance_count; i++) {
        const struct instance *instance = &resolved->instances[i];
        struct section own = {instance->plugin.name, instance->plugin.options, NULL,
                              instance->state};
        added = add_section(resolved, own, error);
    }
    return added;
}

/* The keys of [collector] that selected the files and the plugins, and so have had their effect.
 * NULL follows the last. */
static const char *selecting_key(const struct section *section, unsigned index)
{
    static const char *const others[] = {EXTENDS_KEY, PLUGIN_PATH_KEY, NULL};
    if (section->options != collector_options)
        return NULL;
    return index < PLUGIN_KINDS ? kind_schema(LXR_KIND_SPACE + index)->key
                                : others[index - PLUGIN_KINDS];
}

static bool is_selecting_key(const struct section *section, const char *key)
{
    for (unsigned i = 0; selecting_key(section, i); i++)
        if (same_name(selecting_key(section, i), key))
            return true;
    return false;
}

static const lxr_option *find_option(const struct section *section, const char *key)
{
    for (const lxr_option *option = section->options; option->name; option++)
        if (same_name(option->name, key))
            return option;
    return NULL;
}

static void offer_keys(struct suggestion *suggestion, const struct section *section)
{
    for (unsigned i = 0; selecting_key(section, i); i++)
        suggestion_offer(suggestion, list_word_of(selecting_key(section, i)));
    for (const lxr_option *option = section->options; option->name; option++)
        suggestion_offer(suggestion, list_word_of(option->name));
}

/* Writes the sections that have `key`, as "[a] or [b]". Returns whether there is any. */
static bool find_homes(const struct resolved *resolved, const char *key, char *homes, size_t bytes)
{
    for (size_t i = 0; i < resolved->section_count; i++) {
        const struct section *other = &resolved->sections[i];
        if (find_option(other, key) || is_selecting_key(other, key))
            append_text(homes, bytes, "%s[%s]", *homes ? " or " : "", other->name);
    }
    return *homes;
}

static bool fail_key(const struct resolved *resolved, const struct section *section,
                     const char *key, lxr_error *error)
{
    if (*key && strchr("+-", key[strlen(key) - 1]))
        return fail(error,
                    "\"%.60s=\": only the lists of plugins in [" COLLECTOR_SECTION
                    "] take += and -=; give the whole value after \"=\"",
                    key);
    struct suggestion own = {.wrong = key};
    struct suggestion any = {.wrong = key};
    offer_keys(&own, section);
    for (size_t i = 0; i < resolved->section_count; i++)
        offer_keys(&any, &resolved->sections[i]);
    char homes[160] = "";
    fail(error, "unknown key \"%.60s\" in [%s]", key, section->name);
    if (find_homes(resolved, key, homes, sizeof homes))
        append_text(error->message, sizeof error->message, "; it belongs in %s", homes);
    else if (!own.count && any.count == 1 &&
             find_homes(resolved, any.nearest[0], homes, sizeof homes))
        append_text(error->message, sizeof error->message, "; did you mean \"%s\" in %s?",
                    any.nearest[0], homes);
    else if (!*own.all)
        append_text(error->message, sizeof error->message, ", which has no options; remove it");
    else
        fail_suggesting(error, &own, "its keys are");
    return false;
}

static bool fail_section(struct resolved *resolved, const char *name, lxr_error *error)
{
    if (is_plain_name(name) && search_find(&resolved->pool, &resolved->search, name)) {
        struct module module;
        if (!module_find(&resolved->pool, &resolved->search, 0, name, &module, error))
            return false;
        module_close(&module);
        return fail(error,
                    "[%s] is for a plugin that is not listed; add %s to collector.%s, or remove "
                    "its options",
                    name, name, kind_schema(module.plugin.kind)->key);
    }
    struct suggestion suggestion = {.wrong = name};
    for (size_t i = 0; i < resolved->section_count; i++)
        suggestion_offer(&suggestion, list_word_of(resolved->sections[i].name));
    if (!suggestion.count) {
        struct suggestion unlisted = {.wrong = name};
        const struct found_name *found = search_names(&resolved->pool, &resolved->search);
        for (; found; found = found->next)
            suggestion_offer(&unlisted, list_word_of(found->name));
        if (unlisted.count)
            suggestion = unlisted;
    }
    fail(error, "unknown section [%.60s]", name);
    return fail_suggesting(error, &suggestion, "the sections are");
}

/* Files of earlier releases may have these keys, which nothing needs any longer. */
static bool is_retired_key(const struct section *section, const char *key)
{
    return (same_name(section->name, "clean-blocks") && same_name(key, "ahead")) ||
           (same_name(section->name, "pause-goal") && same_name(key, "stretch"));
}

static bool apply_to(struct resolved *resolved, const struct section *section,
                     const struct statement *statement, lxr_error *error)
{
    if (!statement->key || is_selecting_key(section, statement->key) ||
        is_retired_key(section, statement->key))
        return true;
    const lxr_option *option = find_option(section, statement->key);
    if (!option)
        return fail_key(resolved, section, statement->key, error);
    struct option_value *value = &section->values[option - section->options];
    if (!option_value_read(&resolved->pool, option, statement, value, error))
        return fail_within(error, "%s.%s: ", section->name, option->name);
    option_value_store(option, *value, section->state);
    return true;
}

static bool apply(struct resolved *resolved, const struct statement *statement, lxr_error *error)
{
    for (size_t i = 0; i < resolved->section_count; i++)
        if (same_name(resolved->sections[i].name, statement->section))
            return apply_to(resolved, &resolved->sections[i], statement, error);
    /* A later layer that removes a plugin takes its options along. */
    return listed_since(&resolved->script, statement->section, statement->layer) ||
           fail_section(resolved, statement->section, error);
}

/* Checks that one key of [heap] is at most another. */
static bool check_order(const struct resolved *resolved, const char *lower_key,
                        const char *upper_key, lxr_error *error)
{
    const struct section *heap = &resolved->sections[0];
    uint64_t lower_bytes = heap->values[find_option(heap, lower_key) - heap->options].whole;
    uint64_t upper_bytes = heap->values[find_option(heap, upper_key) - heap->options].whole;
    if (upper_bytes == 0 || lower_bytes <= upper_bytes)
        return true;
    const struct statement *lower = deciding_statement(resolved, HEAP_SECTION, lower_key);
    const struct statement *upper = deciding_statement(resolved, HEAP_SECTION, upper_key);
    return fail(error,
                "%s: heap.%s = %.30s is above heap.%s = %.30s; change one, or set it to auto",
                (lower->layer > upper->layer ? lower : upper)->place, lower_key, lower->value,
                upper_key, upper->value);
}

/* A fixed size replaces the bounds that earlier layers gave. */
static void drop_replaced_bound(struct resolved *resolved, const char *key)
{
    const struct statement *size = deciding_statement(resolved, HEAP_SECTION, "size");
    const struct statement *bound = deciding_statement(resolved, HEAP_SECTION, key);
    if (!resolved->config.settings.size_bytes || !bound || bound->layer >= size->layer)
        return;
    const struct section *heap = &resolved->sections[0];
    const lxr_option *option = find_option(heap, key);
    heap->values[option - heap->options] = (struct option_value){0};
    option_value_store(option, (struct option_value){0}, heap->state);
}

bool resolve_options(struct resolved *resolved, lxr_error *error)
{
    if (!add_sections(resolved, error))
        return false;
    for (const struct statement *at = resolved->script.first; at; at = at->next)
        if (!apply(resolved, at, error))
            return fail_within(error, "%s: ", at->place);
    drop_replaced_bound(resolved, "min");
    drop_replaced_bound(resolved, "max");
    return check_order(resolved, "min", "max", error) &&
           check_order(resolved, "min", "size", error) &&
           check_order(resolved, "size", "max", error);
}

const char *config_place(const struct config *config, const char *section, const char *key)
{
    return statement_place(deciding_statement(resolved_of(config), section, key));
}

const char *config_refusal_place(const struct config *config, const struct instance *instance,
                                 const char *reason)
{
    const struct statement *blamed = NULL;
    for (const lxr_option *option = instance->plugin.options; option->name; option++) {
        const struct statement *statement =
            deciding_statement(resolved_of(config), instance->plugin.name, option->name);
        if (statement && strstr(reason, option->name) &&
            (!blamed || statement->layer > blamed->layer))
            blamed = statement;
    }
    return blamed ? blamed->place : instance->place;
}
