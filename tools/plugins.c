/* `lxr plugins`: lists the plugins on the search path, from their descriptors. */
#include "commands.h"

#include "config/catalog.h"
#include "config/print.h"
#include "config/schema.h"
#include "config/text.h"

#include <string.h>

static const char usage[] =
    "usage: lxr plugins [NAME]\n"
    "\n"
    "Lists the plugins on LXR_PLUGIN_PATH and beside the library, under the key of [collector]\n"
    "that selects them, with their options' defaults. With NAME, describes that plugin in full.\n";

static void print_briefly(const lxr_plugin *plugin)
{
    printf("  %-14s %s\n", plugin->name, plugin->summary);
    for (const lxr_option *option = plugin->options; option->name; option++)
        printf("  %-14s   %s =%s%s\n", "", option->name, *option->default_value ? " " : "",
               option->default_value);
}

static void print_all(struct pool *pool, const struct search_path *search)
{
    struct catalog catalog = catalog_open(pool, search);
    FOR_EACH_KIND (kind) {
        printf("%s%s\n", kind == LXR_KIND_SPACE ? "" : "\n", kind_schema(kind)->key);
        for (size_t i = 0; i < catalog.count; i++)
            if (!catalog.entries[i].fault && catalog.entries[i].module.plugin.kind == kind)
                print_briefly(&catalog.entries[i].module.plugin);
    }
    for (size_t i = 0; i < catalog.count; i++)
        if (catalog.entries[i].fault)
            fprintf(stderr, "lxr plugins: %s\n", catalog.entries[i].fault);
    catalog_close(&catalog);
}

static void print_fully(const struct module *module)
{
    const lxr_plugin *plugin = &module->plugin;
    printf("%s: %s\n\n", plugin->name, plugin->summary);
    printf("  listed in  collector.%s\n", kind_schema(plugin->kind)->key);
    if (plugin->provides)
        printf("  provides   %s\n", plugin->provides);
    if (plugin->needs)
        printf("  needs      %s\n", plugin->needs);
    printf("  file       %s\n", module->path);
    if (plugin->options[0].name)
        printf("\n[%s]\n", plugin->name);
    for (const lxr_option *option = plugin->options; option->name; option++) {
        printf("; %s (", option->summary);
        option_print_domain(stdout, option);
        printf(")\n%s =%s%s\n", option->name, *option->default_value ? " " : "",
               option->default_value);
    }
}

static bool print(struct pool *pool, const char *name, lxr_error *error)
{
    struct search_path search;
    if (!search_path_build(pool, NULL, &search, error))
        return false;
    if (!name) {
        print_all(pool, &search);
        return !pool->exhausted;
    }
    struct module module;
    if (!module_find(pool, &search, 0, name, &module, error))
        return false;
    print_fully(&module);
    module_close(&module);
    return true;
}

int command_plugins(int argc, char **argv)
{
    const char *name = argv[1];
    if (name && (strcmp(argv[argc - 1], "--help") == 0 || strcmp(argv[argc - 1], "-h") == 0)) {
        fputs(usage, stdout);
        return 0;
    }
    if (name && (argc > 2 || *name == '-')) {
        fprintf(stderr, "lxr plugins: unexpected \"%s\"\n%.*s\n", argv[*name == '-' ? 1 : 2],
                (int)strcspn(usage, "\n"), usage);
        return 2;
    }
    struct pool pool = {0};
    lxr_error error = {0};
    bool printed = print(&pool, name, &error);
    if (!printed) {
        make_printable(error.message);
        fprintf(stderr, "lxr plugins: %s\n", pool.exhausted ? "out of memory" : error.message);
    }
    pool_release(&pool);
    return printed ? 0 : 1;
}
