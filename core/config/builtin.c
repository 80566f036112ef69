/* Looks plugins up in the table that the build generates for the static library. */
#include "config/builtin.h"

#include "config/text.h"

/* Weak, because the same object goes into the shared library, which has no such table. */
extern const struct builtin builtin_plugins[] __attribute__((weak, visibility("hidden")));

const struct builtin *builtin_list(void)
{
    return builtin_plugins;
}

const lxr_plugin *builtin_find(const char *name)
{
    for (const struct builtin *plugin = builtin_list(); plugin && plugin->name; plugin++)
        if (same_name(plugin->name, name))
            return plugin->descriptor;
    return NULL;
}
