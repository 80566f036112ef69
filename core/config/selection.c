/* The lists of [collector], which select the plugins. */
#include "base/fail.h"
#include "config/lists.h"
#include "config/resolved.h"
#include "config/schema.h"
#include "config/shipped.h"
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

/* As in "triggers = +stress", where naming the nearest plugin would lead to a replaced list. */
static bool check_unsigned(struct resolved *resolved, lxr_kind kind, const char *name,
                           lxr_error *error)
{
    if (*name != '+' && (*name != '-' || search_find(&resolved->pool, &resolved->search, name)))
        return true;
    return fail(error, "\"%.60s\" is no name; to %s the list, write \"%s %c= %.60s\"", name,
                *name == '+' ? "add to" : "remove from", kind_schema(kind)->key, *name,
                name[1] ? name + 1 : "NAME");
}

static bool add_instance(struct resolved *resolved, lxr_kind kind, struct list_word word,
                         const char *place, lxr_error *error)
{
    const char *name = pooled_copy(&resolved->pool, word.start, word.length);
    if (!name || !check_unsigned(resolved, kind, name, error) ||
        !check_new(resolved, kind, name, error))
        return false;
    struct module *module = &resolved->modules[resolved->config.instance_count];
    const struct kind_schema *wanted = kind_schema(kind);
    if (!module_find(&resolved->pool, &resolved->search, kind, name, module, error))
        return false;
    struct instance *instance = &resolved->instances[resolved->config.instance_count++];
    *instance = (struct instance){.plugin = module->plugin, .place = place};
    if (module->plugin.kind != kind) {
        fail(error, "\"%s\" is no %s; move it from \"%s\" to \"%s\"", name, wanted->noun,
             wanted->key, kind_schema(module->plugin.kind)->key);
        return shipped_find(name) && fail_suggesting_extends(name, error);
    }
    instance->state = pooled_state(&resolved->pool, module->plugin.state_bytes);
    return instance->state != NULL;
}

/* Without any, the check of the mix says what is missing. */
static bool add_needed_plan(struct resolved *resolved, lxr_error *error)
{
    resolved->automatic_plan = true;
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
    struct listed_name *listed;
    if (!list_resolve(&resolved->script, kind, &listed, error))
        return false;
    for (; listed; listed = listed->next) {
        bool added =
            kind == LXR_KIND_PLAN && same_name(listed->name, AUTO_PLAN)
                ? add_needed_plan(resolved, error)
                : add_instance(resolved, kind, list_word_of(listed->name), listed->place, error);
        if (!added)
            return fail_within(error, "%s: ", listed->place);
    }
    return true;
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
