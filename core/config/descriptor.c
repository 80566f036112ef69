/* Validates what a plugin exports. Messages continue a sentence that starts with its file. */
#include "base/fail.h"
#include "build_id.h"
#include "config/module.h"
#include "config/schema.h"
#include "config/text.h"
#include "config/value.h"

#include <lxr/observer.h>
#include <lxr/selector.h>
#include <lxr/trigger.h>
#include <string.h>
#include <sys/param.h>

/* The members before these are required. */
#define MIN_DESCRIPTOR_BYTES offsetof(lxr_plugin, state_bytes)
#define MIN_OPTION_BYTES offsetof(lxr_option, min)

enum { MAX_OPTIONS = 256 };

/* Members that `from` lacks become zero, and those that only it has are left behind. */
static void copy_sized(void *to, size_t to_bytes, const void *from, size_t from_bytes)
{
    memset(to, 0, to_bytes);
    memcpy(to, from, MIN(to_bytes, from_bytes & ~(sizeof(void *) - 1)));
}

static bool check_header(const lxr_plugin *exported, lxr_error *error)
{
    if (exported->abi != LXR_PLUGIN_ABI)
        return fail(error,
                    "has plugin ABI version %u, but this library has %d; rebuild it against "
                    "lxr " LXR_VERSION ", with LXR_PLUGIN_HEADER in its descriptor",
                    exported->abi, LXR_PLUGIN_ABI);
    if (exported->size < MIN_DESCRIPTOR_BYTES || exported->option_size < MIN_OPTION_BYTES)
        return fail(error, "has a descriptor that is too small; start it with LXR_PLUGIN_HEADER");
    return true;
}

static bool check_identity(const lxr_plugin *plugin, const char *name, lxr_error *error)
{
    if (!plugin->name || !same_name(plugin->name, name))
        return fail(error, "calls itself \"%.60s\"; give the file and the descriptor one name",
                    plugin->name ? plugin->name : "");
    if (same_name(name, HEAP_SECTION) || same_name(name, COLLECTOR_SECTION))
        return fail(error, "has the name of the section [%s]; rename it", name);
    if (plugin->kind < LXR_KIND_SPACE || plugin->kind > LXR_KIND_PACING)
        return fail(error, "has the unknown kind %d; set .kind to one of lxr_kind",
                    (int)plugin->kind);
    return true;
}

static bool check_build(const lxr_plugin *plugin, lxr_error *error)
{
    if (plugin->kind == LXR_KIND_TRIGGER || plugin->kind == LXR_KIND_SELECT)
        return !plugin->build ||
               fail(error, "is a %s, and those use only public headers; leave .build NULL",
                    kind_schema(plugin->kind)->noun);
    if (!plugin->build)
        return plugin->kind == LXR_KIND_OBSERVE ||
               fail(error, "has no build id, which every %s needs; build it in lxr's source tree",
                    kind_schema(plugin->kind)->noun);
    return strcmp(plugin->build, LXR_BUILD_ID) == 0 ||
           fail(error,
                "is from build %.20s of lxr, but the library is from build " LXR_BUILD_ID
                "; build and install the two together",
                plugin->build);
}

/* The rest of an internal vtable is checked when the plugin attaches. */
static const char *vtable_gap(const lxr_plugin *plugin)
{
    if (*(const size_t *)plugin->vtable <= sizeof(size_t))
        return "size";
    if (plugin->build)
        return NULL;
    if (plugin->kind == LXR_KIND_SELECT)
        return ((const lxr_selector *)plugin->vtable)->rank ? NULL : "rank";
    if (plugin->kind == LXR_KIND_OBSERVE)
        return ((const lxr_observer *)plugin->vtable)->paused ? NULL : "paused";
    const lxr_trigger *trigger = plugin->vtable;
    return trigger->poll || trigger->epoch ? NULL : "poll or .epoch";
}

static bool adopt_vtable(struct pool *pool, lxr_plugin *plugin, lxr_error *error)
{
    if (!plugin->vtable)
        return fail(error, "has no vtable; set .vtable in its descriptor");
    if (!plugin->build) {
        size_t bytes = sizeof(union {
            lxr_trigger trigger;
            lxr_observer observer;
            lxr_selector selector;
        });
        size_t *copy = pooled_array(pool, 1, bytes);
        if (!copy)
            return false;
        copy_sized(copy, bytes, plugin->vtable, *(const size_t *)plugin->vtable);
        plugin->vtable = copy;
    }
    const char *gap = vtable_gap(plugin);
    return !gap || fail(error, "has an incomplete vtable; set .%s", gap);
}

static bool check_option(struct pool *pool, const lxr_plugin *plugin, const lxr_option *option,
                         lxr_error *error)
{
    size_t bytes = option_value_bytes(option->type);
    if (!is_plain_name(option->name))
        return fail(error, "no file could name it; use letters, digits, \"_\" and \"-\"");
    if (bytes == 0)
        return fail(error, "its type is unknown; set .type to one of lxr_option_type");
    if (bytes > plugin->state_bytes || option->offset > plugin->state_bytes - bytes ||
        option->offset % bytes != 0)
        return fail(error, "it is no member of the state; check .offset and .state_bytes");
    if (!option->default_value)
        return fail(error, "it has no default; set .default_value");
    if (option->type == LXR_OPTION_CHOICE && !option->choices)
        return fail(error, "it has nothing to choose from; set .choices");
    for (const lxr_option *other = plugin->options; other < option; other++) {
        if (same_name(other->name, option->name))
            return fail(error, "it is declared twice; rename one");
        if (other->offset < option->offset + bytes &&
            option->offset < other->offset + option_value_bytes(other->type))
            return fail(error, "it overlaps \"%.60s\"; check .offset and .type", other->name);
    }
    struct option_value value;
    return option_value_default(pool, option, &value, error);
}

static bool adopt_options(struct pool *pool, lxr_plugin *plugin, lxr_error *error)
{
    const char *declared = (const char *)plugin->options;
    size_t stride = plugin->option_size;
    size_t count = 0;
    for (; declared && count <= MAX_OPTIONS; count++) {
        const char *name;
        memcpy(&name, declared + count * stride, sizeof name);
        if (!name)
            break;
    }
    if (count > MAX_OPTIONS)
        return fail(error, "has more than %d options; end them with a NULL name", MAX_OPTIONS);
    lxr_option *options = pooled_array(pool, count + 1, sizeof *options);
    if (!options)
        return false;
    plugin->options = options;
    plugin->option_size = sizeof *options;
    for (size_t i = 0; i < count; i++) {
        copy_sized(&options[i], sizeof *options, declared + i * stride, stride);
        if (!options[i].summary)
            options[i].summary = "";
        if (!check_option(pool, plugin, &options[i], error))
            return fail_within(error, "declares the option \"%.60s\" wrongly: ", options[i].name);
    }
    return true;
}

bool descriptor_adopt(struct pool *pool, const lxr_plugin *exported, const char *name,
                      lxr_plugin *plugin, lxr_error *error)
{
    if (!check_header(exported, error))
        return false;
    copy_sized(plugin, sizeof *plugin, exported, exported->size);
    plugin->size = sizeof *plugin;
    if (!plugin->summary)
        plugin->summary = "";
    return check_identity(plugin, name, error) && check_build(plugin, error) &&
           adopt_vtable(pool, plugin, error) && adopt_options(pool, plugin, error);
}
