/* Builds the search path. Every entry is absolute, so dlopen never does a search of its own. */
#include "config/search.h"

#include "config/config.h"
#include "config/schema.h"
#include "config/source_file.h"
#include "config/text.h"
#include "config/value.h"
#include "kit/fail.h"

#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define SUFFIX ".so"
#define LIBRARY_PART_PREFIX "lxr-" /* as of the tracepoint provider, which is no plugin */

/* The shared object that holds `address`; NULL for the main program. */
static struct link_map *library_holding(const void *address)
{
    Dl_info info;
    struct link_map *map = NULL;
    bool found = address && dladdr1(address, &info, (void **)&map, RTLD_DL_LINKMAP);
    return found && map && *map->l_name ? map : NULL;
}

/* A relative name was relative to the working directory at the time of loading, which only the
 * dynamic linker remembers. */
static bool library_file(struct link_map *library, char file[PATH_MAX])
{
    char loaded[2 * PATH_MAX] = "";
    if (*library->l_name == '/')
        append_text(loaded, sizeof loaded, "%s", library->l_name);
    else if (dlinfo(library, RTLD_DI_ORIGIN, loaded) == 0)
        append_text(loaded, sizeof loaded, "/%s", basename(library->l_name));
    else
        return false;
    /* A link leads to the installation. An upgrade may have removed the file since. */
    return realpath(loaded, file) || snprintf(file, PATH_MAX, "%s", loaded) < PATH_MAX;
}

static void cut_last_component(char *path)
{
    char *slash = strrchr(path, '/');
    if (slash)
        *slash = '\0';
}

/* This code is in the library or in a program. A program asks the library that it is linked to,
 * and without one takes itself to be in a folder beside lib/. */
bool config_plugin_directory(char *path, size_t path_bytes)
{
    struct link_map *library = library_holding(heap_options);
    if (!library)
        library = library_holding(dlsym(RTLD_NEXT, "lxr_version"));
    char file[PATH_MAX];
    if (library ? !library_file(library, file) : !realpath("/proc/self/exe", file))
        return false;
    cut_last_component(file);
    if (!library)
        cut_last_component(file);
    return (size_t)snprintf(path, path_bytes, "%s%s/lxr", file, library ? "" : "/lib") < path_bytes;
}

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

    char shipped[PATH_MAX];
    if (!config_plugin_directory(shipped, sizeof shipped))
        return fail(error, "cannot find the directory of the library; check the installation");
    search->directories[search->count] = pooled_copy(pool, shipped, strlen(shipped));
    return search->directories[search->count++] != NULL;
}

const char *search_find(struct pool *pool, const struct search_path *search, const char *name)
{
    for (size_t i = 0; i < search->count; i++) {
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

static void add_name(struct pool *pool, struct found_name **link, const char *file)
{
    const char *suffix = strrchr(file, '.');
    if (!suffix || strcmp(suffix, SUFFIX) != 0 ||
        strncmp(file, LIBRARY_PART_PREFIX, strlen(LIBRARY_PART_PREFIX)) == 0)
        return;
    const char *name = pooled_copy(pool, file, (size_t)(suffix - file));
    if (!name || !is_plain_name(name))
        return;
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

const struct found_name *search_names(struct pool *pool, const struct search_path *search)
{
    struct found_name *names = NULL;
    for (size_t i = 0; i < search->count; i++) {
        DIR *directory = opendir(search->directories[i]);
        if (!directory) {
            pool->exhausted |= errno == ENOMEM;
            continue;
        }
        for (const struct dirent *entry; (entry = readdir(directory));)
            add_name(pool, &names, entry->d_name);
        closedir(directory);
    }
    return names;
}
