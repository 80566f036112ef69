/* Follows `collector.extends` from file to file, and decides whether a name means a file or a
 * shipped configuration. */
#include "config/files.h"

#include "base/fail.h"
#include "config/schema.h"
#include "config/shipped.h"
#include "config/source_file.h"
#include "config/text.h"
#include "config/value.h"

#include <string.h>
#include <sys/stat.h>

/* A dangling link counts, so that it is reported. A folder named "debug" or "lxr" does not. */
static bool is_file(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 ? !S_ISDIR(status.st_mode) : lstat(path, &status) == 0;
}

/* `name` is as it was written, and `path` is where a file of that name would be. */
static bool read_named(struct pool *pool, const char *name, const char *path,
                       struct ini_source *source, const char **absolute, lxr_error *error)
{
    const struct shipped *shipped = shipped_find(name);
    if (shipped && !is_file(path)) {
        bool read = shipped_read(pool, shipped, source);
        *absolute = source->name;
        return read;
    }
    if (source_read(pool, path, source, absolute, error))
        return true;
    return *name && !is_file(path) && fail_suggesting_shipped(name, error);
}

static bool same_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

static const char *last_component(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static bool check_no_cycle(const struct file_chain *chain, const char *name, const char *path,
                           lxr_error *error)
{
    size_t first = 0;
    while (first < chain->count && !same_file(chain->paths[first], path))
        first++;
    if (first == chain->count)
        return true;
    char cycle[240] = "";
    for (size_t i = first; i < chain->count; i++)
        append_text(cycle, sizeof cycle, "%s -> ", last_component(chain->paths[i]));
    fail(error, "the files extend one another in a cycle, %s%.60s; remove this line", cycle,
         last_component(path));
    if (shipped_find(name))
        append_text(error->message, sizeof error->message,
                    ", or write " SHIPPED_PREFIX "%s for the shipped one", name);
    return false;
}

/* Leaves `source` without a name if the statement's value is empty. */
static bool read_base(struct pool *pool, const struct statement *extends, struct file_chain *chain,
                      struct ini_source *source, lxr_error *error)
{
    struct option_value name;
    if (!option_value_read(pool, &extends_option, extends, &name, error))
        return false;
    if (!*name.text)
        return true;
    const char *path = source_path(pool, extends->directory, name.text, error);
    if (!path || !check_no_cycle(chain, name.text, path, error))
        return false;
    if (chain->count == MAX_FILES)
        return fail(error, "more than %d files extend one another; merge some", MAX_FILES);
    return read_named(pool, name.text, path, source, &chain->paths[chain->count++], error);
}

static bool append_layer(struct script *script, const struct script *file, lxr_error *error)
{
    script->layers++;
    for (const struct statement *at = file->first; at; at = at->next)
        if (!script_add(script, *at, error))
            return fail_within(error, "%s: ", at->place);
    return true;
}

bool files_read(struct script *script, const char *name, struct file_chain *chain, lxr_error *error)
{
    struct script files[MAX_FILES] = {0};
    struct ini_source source;
    if (!read_named(script->pool, name, name, &source, &chain->paths[chain->count++], error))
        return false;
    while (source.name) {
        struct script *file = &files[chain->count - 1];
        file->pool = script->pool;
        if (!script_read_ini(file, &source, error))
            return false;
        source.name = NULL;
        const struct statement *extends =
            script_find(file, COLLECTOR_SECTION, EXTENDS_KEY, file->layers);
        if (extends && !read_base(script->pool, extends, chain, &source, error))
            return fail_within(error, "%s: " COLLECTOR_SECTION "." EXTENDS_KEY ": ",
                               extends->place);
    }
    for (size_t i = chain->count; i-- > 0;)
        if (!append_layer(script, &files[i], error))
            return false;
    return true;
}
