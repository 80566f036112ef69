/* Checks that the files which a configuration names can be written, without creating them. */
#include "base/fail.h"
#include "config/config.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Returns an errno value. */
static int append_problem(const char *path)
{
    struct stat status;
    char folder[PATH_MAX];
    if (stat(path, &status) == 0) {
        if (S_ISDIR(status.st_mode))
            return EISDIR;
    } else if (errno == ENOENT) {
        (void)snprintf(folder, sizeof folder, "%s", path);
        path = dirname(folder);
    }
    return faccessat(AT_FDCWD, path, W_OK, AT_EACCESS) == 0 ? 0 : errno;
}

static bool check_file(const struct config *config, const char *key, const char *what,
                       const char *path, lxr_error *error)
{
    int problem = path && *path ? append_problem(path) : 0;
    return !problem ||
           fail(error, "%s: cannot write %s to %.300s: %s; name a file in a writable folder",
                config_place(config, "collector", key), what, path, strerror(problem));
}

bool config_check_outputs(const struct config *config, lxr_error *error)
{
    const struct settings *settings = &config->settings;
    return check_file(config, "statistics", "the statistics", settings->statistics_path, error) &&
           check_file(config, "snapshot_on_full", "a heap snapshot", settings->snapshot_path,
                      error);
}
