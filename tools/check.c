/* `lxr check`: validates a configuration, and prints it as resolved. */
#include "commands.h"

#include "base/fail.h"
#include "config/pool.h"
#include "config/print.h"

#include <lxr/lxr.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static const char usage[] =
    "usage: lxr check [CONFIG] [--set SECTION.KEY=VALUE]...\n"
    "\n"
    "Loads a configuration and starts a heap with it, as a program would, then prints every\n"
    "option as resolved. The output is itself a configuration file. CONFIG is a file, or the name\n"
    "of a shipped configuration such as paper. Without it, this checks LXR_CONFIG or else the\n"
    "built-in defaults. LXR_SET applies last.\n"
    "\n"
    "  --set SECTION.KEY=VALUE   override the file; may be repeated\n";

struct request {
    struct pool pool;
    const char *file;
    const char *set;
    bool help;
};

static bool parse(char **arguments, struct request *request, lxr_error *error)
{
    bool options_ended = false;
    for (const char *argument; (argument = *arguments++);) {
        if (options_ended || argument[0] != '-') {
            if (request->file)
                return fail(error, "\"%s\" is a second file; check one at a time", argument);
            request->file = argument;
        } else if (strcmp(argument, "--") == 0) {
            options_ended = true;
        } else if (strcmp(argument, "--help") == 0 || strcmp(argument, "-h") == 0) {
            request->help = true;
        } else if (strcmp(argument, "--set") == 0 || strncmp(argument, "--set=", 6) == 0) {
            const char *override = argument[5] ? argument + 6 : *arguments++;
            if (!override)
                return fail(error, "--set needs a value, as in --set heap.size=64M");
            if (!(request->set = pooled_format(&request->pool, "%s;%s", request->set, override)))
                return fail(error, "out of memory");
        } else {
            return fail(error, "unknown option \"%s\"", argument);
        }
    }
    return true;
}

/* A plugin may refuse its options only when it starts. The trial leaves no statistics behind. */
static bool try_heap(struct pool *pool, lxr_options options, const char *inherited,
                     lxr_error *error)
{
    const char *last = pooled_format(pool, "%s;collector.statistics=", inherited);
    if (!last || setenv("LXR_SET", last, 1) != 0)
        return fail(error, "out of memory");
    lxr_heap *heap = lxr_heap_create(&options, error);
    lxr_heap_destroy(heap);
    return heap != NULL;
}

static bool try_copy(struct pool *pool, const struct config *config, lxr_error *error)
{
    FILE *copy = tmpfile();
    if (!copy)
        return fail(error, "cannot make a temporary file: %m");
    config_print(copy, config);
    const char *path = pooled_format(pool, "/dev/fd/%d", fileno(copy));
    bool sound = path && fflush(copy) == 0 && setenv("LXR_CONFIG", path, 1) == 0
                     ? try_heap(pool, (lxr_options){0}, "", error)
                     : fail(error, "cannot write a temporary file: %m");
    fclose(copy);
    return sound;
}

static bool try_config(struct request *request, const struct config *config, const char *inherited,
                       lxr_error *error)
{
    struct stat status;
    if (config->path && stat(config->path, &status) == 0 && S_ISFIFO(status.st_mode))
        return try_copy(&request->pool, config, error); /* a pipe can be read only once */
    lxr_options options = {.config = request->file, .set = request->set};
    return try_heap(&request->pool, options, inherited, error);
}

static bool check(struct request *request, lxr_error *error)
{
    if (request->file)
        unsetenv("LXR_CONFIG");
    const char *inherited = secure_getenv("LXR_SET");
    if (inherited && *inherited)
        fprintf(stderr, "lxr check: with LXR_SET=%s\n", inherited);
    struct config_sources sources = {request->file, request->set, .use_environment = true};
    struct config *config = config_load(&sources, error);
    bool sound = config && config_check_outputs(config, error) &&
                 try_config(request, config, inherited ? inherited : "", error);
    if (sound)
        config_print(stdout, config);
    config_free(config);
    return sound;
}

int command_check(int argc, char **argv)
{
    (void)argc;
    struct request request = {.set = ""};
    lxr_error error;
    int status = 0;
    if (!parse(argv + 1, &request, &error)) {
        fprintf(stderr, "lxr check: %s\n%.*s\n", error.message, (int)strcspn(usage, "\n"), usage);
        status = 2;
    } else if (request.help) {
        fputs(usage, stdout);
    } else if (!check(&request, &error)) {
        /* It starts with the file and line, where editors look for them. */
        fprintf(stderr, "%s\n", error.message);
        status = 1;
    }
    pool_release(&request.pool);
    return status;
}
