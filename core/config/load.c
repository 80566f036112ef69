/* Reads the sources in their order, and runs the steps that resolve them. */
#include "base/fail.h"
#include "config/resolved.h"
#include "config/text.h"

#include <stdlib.h>

/* An empty variable counts as unset, and a set-uid process has none. */
static const char *variable(const struct config_sources *sources, const char *name)
{
    const char *value = sources->use_environment ? secure_getenv(name) : NULL;
    return value && *value ? value : NULL;
}

static bool read_sources(struct resolved *resolved, const struct config_sources *sources,
                         lxr_error *error)
{
    const char *file = sources->file_wins ? NULL : variable(sources, "LXR_CONFIG");
    if (!file)
        file = sources->file;
    struct script *script = &resolved->script;
    if (file && !files_read(script, file, &resolved->files, error))
        return false;
    resolved->config.path = resolved->files.paths[0];
    return script_read_overrides(script, sources->set, "overrides", error) &&
           script_read_overrides(script, variable(sources, "LXR_SET"), "LXR_SET", error) &&
           script_read_overrides(script, sources->last_set, "overrides", error);
}

static bool resolve(struct resolved *resolved, const struct config_sources *sources,
                    lxr_error *error)
{
    resolved->script.pool = &resolved->pool;
    resolved->config.instances = resolved->instances;
    return read_sources(resolved, sources, error) && resolve_plugins(resolved, error) &&
           resolve_options(resolved, error) && resolve_mix(resolved, error);
}

struct config *config_load(const struct config_sources *sources, lxr_error *error)
{
    static const struct config_sources none = {0};
    lxr_error cause = {0};
    struct resolved *resolved = calloc(1, sizeof *resolved);
    bool loaded = resolved && resolve(resolved, sources ? sources : &none, &cause);
    bool exhausted = !resolved || resolved->pool.exhausted;
    if (loaded && !exhausted)
        return &resolved->config;
    make_printable(cause.message);
    fail(error, "%s", exhausted ? "out of memory while loading the configuration" : cause.message);
    if (resolved)
        config_free(&resolved->config);
    return NULL;
}

void config_free(struct config *config)
{
    if (!config)
        return;
    struct resolved *resolved = (struct resolved *)config;
    for (size_t i = MAX_INSTANCES; i-- > 0;)
        module_close(&resolved->modules[i]);
    pool_release(&resolved->pool);
    free(resolved);
}
