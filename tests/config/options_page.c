/* Writes docs/options.md from the schema and the shipped plugins' descriptors. */
#include "base/fail.h"
#include "config/catalog.h"
#include "config/print.h"
#include "config/schema.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define TABLE_HEAD "\n| key | default | values | meaning |\n|---|---|---|---|\n"

static void print_row_start(const char *key, const char *default_value)
{
    printf(*default_value ? "| `%s` | `%s` | " : "| `%s` | %sempty | ", key, default_value);
}

static void print_row(const lxr_option *option)
{
    print_row_start(option->name, option->default_value);
    option_print_domain(stdout, option);
    printf(" | %s |\n", option->summary);
}

static void print_rows(const lxr_option *option)
{
    for (; option->name; option++)
        print_row(option);
}

static void print_core(void)
{
    puts("# Options\n\n"
         "Every key, from the descriptors. [Configuration](configuration.md) gives the syntax.\n"
         "`cmake --build build --target options_page` rewrites this page, after `./dev test`.");
    fputs("\n## `[" HEAP_SECTION "]`\n" TABLE_HEAD, stdout);
    print_rows(heap_options);
    fputs("\n## `[" COLLECTOR_SECTION "]`\n" TABLE_HEAD, stdout);
    FOR_EACH_KIND (kind) {
        print_row_start(kind_schema(kind)->key, kind_schema(kind)->default_list);
        printf("list of plugins | %s |\n", kind_schema(kind)->summary);
    }
    print_row(&extends_option);
    print_row(&plugin_path_option);
    print_rows(collector_options);
}

static void print_plugin(const lxr_plugin *plugin)
{
    size_t length = strlen(plugin->summary);
    if (length == 0)
        fatal("%s has no summary", plugin->name);
    printf("\n### `[%s]`\n\n%c%s%s\n", plugin->name, toupper((unsigned char)*plugin->summary),
           plugin->summary + 1, plugin->summary[length - 1] == '.' ? "" : ".");
    if (plugin->provides)
        printf("Provides %s.\n", plugin->provides);
    if (plugin->needs)
        printf("Needs %s.\n", plugin->needs);
    if (plugin->options[0].name)
        fputs(TABLE_HEAD, stdout);
    print_rows(plugin->options);
}

int main(void)
{
    unsetenv("LXR_PLUGIN_PATH");
    struct pool pool = {0};
    struct search_path search;
    lxr_error error = {0};
    if (!search_path_build(&pool, NULL, &search, &error))
        fatal("%s", error.message);
    struct catalog catalog = catalog_open(&pool, &search);
    print_core();
    FOR_EACH_KIND (kind) {
        printf("\n## Plugins for `%s`\n", kind_schema(kind)->key);
        for (size_t i = 0; i < catalog.count; i++) {
            if (catalog.entries[i].fault)
                fatal("%s", catalog.entries[i].fault);
            if (catalog.entries[i].module.plugin.kind == kind)
                print_plugin(&catalog.entries[i].module.plugin);
        }
    }
    catalog_close(&catalog);
    pool_release(&pool);
    return pool.exhausted || fflush(stdout) != 0;
}
