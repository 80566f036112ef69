/* The lists of [collector], which select the plugins. */
#include "base/fail.h"
#include "config/resolved.h"
#include "config/schema.h"
#include "config/text.h"

#include <string.h>

static bool check_new(const struct resolved *resolved, lxr_kind kind, const char *name,
                      lxr_error *error)
{
    size_t count = resolved->config.instance_count;
    for (size_t i = 0; i < count; i++) {
        const lxr_plugin *plugin = &resolved->instances[i].plugin;
        if (plugin->kind == kind && same_name(plugin->name, name))
            return fail(error, "\"%s\" is listed twice; keep one", plugin->name);
        if (plugin->kind == kind && kind == LXR_KIND_SELECT)
            return fail(error, "\"%s\" and \"%s\" both select blocks; keep one", plugin->name,
                        name);
    }
    return count < MAX_INSTANCES || fail(error, "more than %d plugins; list fewer", MAX_INSTANCES);
}

static bool add_instance(struct resolved *resolved, lxr_kind kind, struct list_word word,
                         const char *place, lxr_error *error)
{
    const char *name = pooled_copy(&resolved->pool, word.start, word.length);
    if (!name || !check_new(resolved, kind, name, error))
        return false;
    struct module *module = &resolved->modules[resolved->config.instance_count];
    const struct kind_schema *wanted = kind_schema(kind);
    if (!module_find(&resolved->pool, &resolved->search, wanted->noun, name, module, error))
        return false;
    struct instance *instance = &resolved->instances[resolved->config.instance_count++];
    *instance = (struct instance){.plugin = module->plugin, .place = place};
    if (module->plugin.kind != kind)
        return fail(error, "\"%s\" is no %s; move it from \"%s\" to \"%s\"", name, wanted->noun,
                    wanted->key, kind_schema(module->plugin.kind)->key);
    instance->state = pooled_state(&resolved->pool, module->plugin.state_bytes);
    return instance->state != NULL;
}

/* Without any, the check of the mix says what is missing. */
static bool add_needed_plan(struct resolved *resolved, lxr_error *error)
{
    const size_t suffix_bytes = strlen(PLAN_SUFFIX);
    for (size_t i = resolved->config.instance_count; i-- > 0;) {
        const struct instance *instance = &resolved->instances[i];
        const char *needs = instance->plugin.build ? instance->plugin.needs : NULL;
        for (struct list_word need; list_next(&needs, &need);)
            if (need.length > suffix_bytes &&
                memcmp(need.start + need.length - suffix_bytes, PLAN_SUFFIX, suffix_bytes) == 0)
                return add_instance(resolved, LXR_KIND_PLAN, need, instance->place, error);
    }
    return true;
}

static bool add_kind(struct resolved *resolved, lxr_kind kind, lxr_error *error)
{
    const struct kind_schema *schema = kind_schema(kind);
    const struct statement *statement =
        deciding_statement(resolved, COLLECTOR_SECTION, schema->key);
    const char *place = statement_place(statement);
    const char *list =
        statement ? statement_text(&resolved->pool, statement, true, error) : schema->default_list;
    bool added = list != NULL;
    for (struct list_word word; added && list_next(&list, &word);)
        added = kind == LXR_KIND_PLAN && list_position(AUTO_PLAN, word) == 0
                    ? add_needed_plan(resolved, error)
                    : add_instance(resolved, kind, word, place, error);
    return added || fail_within(error, "%s: ", place);
}

bool resolve_plugins(struct resolved *resolved, lxr_error *error)
{
    const struct statement *path = deciding_statement(resolved, COLLECTOR_SECTION, PLUGIN_PATH_KEY);
    if (!search_path_build(&resolved->pool, path, &resolved->search, error))
        return false;
    FOR_EACH_KIND (kind)
        if (!add_kind(resolved, kind, error))
            return false;
    return true;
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

bool resolved_listed_since(const struct resolved *resolved, const char *name, unsigned layer)
{
    if (!is_plain_name(name))
        return false;
    FOR_EACH_KIND (kind) {
        const struct kind_schema *schema = kind_schema(kind);
        const struct statement *then =
            script_find(&resolved->script, COLLECTOR_SECTION, schema->key, layer);
        if (list_names(then ? then->value : schema->default_list, name))
            return true;
        for (const struct statement *at = resolved->script.first; at; at = at->next)
            if (at->layer > layer && at->key && same_name(at->key, schema->key) &&
                same_name(at->section, COLLECTOR_SECTION) && list_names(at->value, name))
                return true;
    }
    return false;
}
