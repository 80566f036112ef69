/* Builds the search path. Every entry is absolute, so dlopen never does a search of its own. */
#include "config/search.h"

#include "base/fail.h"
#include "config/builtin.h"
#include "config/config.h"
#include "config/schema.h"
#include "config/source_file.h"
#include "config/text.h"
#include "config/value.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define SUFFIX ".so"
#define LIBRARY_PART_PREFIX "lxr-" /* as of the tracepoint provider, which is no plugin */

const char search_builtins[] = "the plugins linked into the program";

static size_t count_entries(const char *list)
{
    size_t count = 1;
    for (; *list; list++)
        count += *list == ':';
    return count;
}

/* An empty entry is skipped, where PATH would take it for the working directory. */
static bool add_entries(struct pool *pool, struct search_path *search, const char *list,
                        const char *base, lxr_error *error)
{
    char *rest = pooled_copy(pool, list, strlen(list));
    if (!rest)
        return false;
    while (rest) {
        const char *entry = trim_blanks(strsep(&rest, ":"));
        if (*entry &&
            !(search->directories[search->count++] = source_path(pool, base, entry, error)))
            return false;
    }
    return true;
}

static bool check_directories(const struct search_path *search, lxr_error *error)
{
    for (size_t i = 0; i < search->count; i++) {
        struct stat status;
        if (stat(search->directories[i], &status) != 0 || !S_ISDIR(status.st_mode))
            return fail(error, "there is no directory \"%s\"; create it, or correct the path",
                        path_tail(search->directories[i]));
    }
    return true;
}

static bool fail_configured(const struct statement *configured, lxr_error *error)
{
    return fail_within(error, "%s: " COLLECTOR_SECTION "." PLUGIN_PATH_KEY ": ", configured->place);
}

static bool add_shipped(struct pool *pool, struct search_path *search, lxr_error *error)
{
    if (builtin_list()) {
        search->directories[search->count++] = search_builtins;
        return true;
    }
    char shipped[PATH_MAX];
    if (!config_plugin_directory(shipped, sizeof shipped))
        return fail(error, "cannot find the directory of the library; check the installation");
    search->directories[search->count] = pooled_copy(pool, shipped, strlen(shipped));
    return search->directories[search->count++] != NULL;
}

bool search_path_build(struct pool *pool, const struct statement *configured,
                       struct search_path *search, lxr_error *error)
{
    struct option_value list = {.text = ""};
    if (configured && !option_value_read(pool, &plugin_path_option, configured, &list, error))
        return fail_configured(configured, error);
    const char *inherited = secure_getenv("LXR_PLUGIN_PATH");
    if (!inherited)
        inherited = "";
    size_t capacity = count_entries(list.text) + count_entries(inherited) + 1;
    *search = (struct search_path){.directories = pooled_array(pool, capacity, sizeof(char *))};
    if (!search->directories)
        return false;
    if (configured && !(add_entries(pool, search, list.text, configured->directory, error) &&
                        check_directories(search, error)))
        return fail_configured(configured, error);
    search->configured_count = search->count;
    if (!add_entries(pool, search, inherited, NULL, error))
        return fail_within(error, "LXR_PLUGIN_PATH: ");
    return add_shipped(pool, search, error);
}

const char *search_find(struct pool *pool, const struct search_path *search, const char *name)
{
    for (size_t i = 0; i < search->count; i++) {
        if (search->directories[i] == search_builtins)
            return builtin_find(name) ? search_builtins : NULL;
        char path[PATH_MAX];
        if (snprintf(path, sizeof path, "%s/%s" SUFFIX, search->directories[i], name) >= PATH_MAX)
            continue;
        struct stat status;
        if (lstat(path, &status) != 0)
            for (char *at = strrchr(path, '/'); *at; at++)
                *at = lower_ascii(*at);
        if (lstat(path, &status) == 0)
            return pooled_copy(pool, path, strlen(path));
    }
    return NULL;
}

static void add_name(struct pool *pool, struct found_name **link, const char *name)
{
    while (*link && strcmp((*link)->name, name) < 0)
        link = &(*link)->next;
    if (*link && strcmp((*link)->name, name) == 0)
        return;
    struct found_name *added = pooled_array(pool, 1, sizeof *added);
    if (added) {
        *added = (struct found_name){*link, name};
        *link = added;
    }
}

static void add_file(struct pool *pool, struct found_name **names, const char *file)
{
    const char *suffix = strrchr(file, '.');
    if (!suffix || strcmp(suffix, SUFFIX) != 0 ||
        strncmp(file, LIBRARY_PART_PREFIX, strlen(LIBRARY_PART_PREFIX)) == 0)
        return;
    const char *name = pooled_copy(pool, file, (size_t)(suffix - file));
    if (name && is_plain_name(name))
        add_name(pool, names, name);
}

static void add_directory(struct pool *pool, struct found_name **names, const char *path)
{
    DIR *directory = opendir(path);
    if (!directory) {
        pool->exhausted |= errno == ENOMEM;
        return;
    }
    for (const struct dirent *entry; (entry = readdir(directory));)
        add_file(pool, names, entry->d_name);
    closedir(directory);
}

static void add_builtins(struct pool *pool, struct found_name **names)
{
    for (const struct builtin *plugin = builtin_list(); plugin->name; plugin++)
        add_name(pool, names, plugin->name);
}

const struct found_name *search_names(struct pool *pool, const struct search_path *search)
{
    struct found_name *names = NULL;
    for (size_t i = 0; i < search->count; i++) {
        if (search->directories[i] == search_builtins)
            add_builtins(pool, &names);
        else
            add_directory(pool, &names, search->directories[i]);
    }
    return names;
}
