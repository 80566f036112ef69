/* Finds the LTTng provider beside the plugins. Without it the library simply has no tracepoints. */
#include "probes/probes.h"

#include "build_id.h"
#include "config/config.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

static void *open_provider(void)
{
    char directory[PATH_MAX];
    char path[PATH_MAX + sizeof("/" PROBES_FILE)];
    if (!config_plugin_directory(directory, sizeof(directory)))
        return NULL;
    (void)snprintf(path, sizeof(path), "%s/" PROBES_FILE, directory);

    /* lttng-ust runs threads of its own, so it can never be unloaded. */
    return dlopen(path, RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
}

const struct probes *probes_load(void)
{
    void *provider = open_provider();
    const struct probes *probes = provider ? dlsym(provider, PROBES_SYMBOL) : NULL;
    if (provider)
        dlclose(provider);
    (void)dlerror(); /* the program's next dlerror should not find ours */
    return probes && strcmp(probes->build, LXR_BUILD_ID) == 0 ? probes : NULL;
}
