#include "trace/process.h"

#include "base/fail.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static FILE *open_file_of(pid_t pid, const char *name)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/%s", (int)pid, name);
    return fopen(path, "re");
}

static bool has_line_with(FILE *file, const char *text)
{
    char *line = NULL;
    size_t capacity = 0;
    bool found = false;
    while (!found && getline(&line, &capacity, file) > 0)
        found = strstr(line, text);
    free(line);
    fclose(file);
    return found;
}

static void adopt_home(pid_t pid)
{
    FILE *environment = open_file_of(pid, "environ");
    char *entry = NULL;
    size_t capacity = 0;
    bool is_final = false;
    while (environment && !is_final && getdelim(&entry, &capacity, '\0', environment) > 0) {
        is_final = strncmp(entry, "LTTNG_HOME=", strlen("LTTNG_HOME=")) == 0;
        if (is_final || strncmp(entry, "HOME=", strlen("HOME=")) == 0)
            setenv("LTTNG_HOME", strchr(entry, '=') + 1, 1);
    }
    free(entry);
    if (environment)
        fclose(environment);
}

bool process_prepare(pid_t pid, lxr_error *error)
{
    FILE *maps = open_file_of(pid, "maps");
    if (!maps && errno == ENOENT)
        return fail(error, "there is no process %d", (int)pid);
    if (!maps)
        return fail(error, "cannot inspect process %d: %s; run this as its owner or as root",
                    (int)pid, strerror(errno));
    if (!has_line_with(maps, "/liblxr.so"))
        return fail(error, "process %d has not loaded liblxr.so; a static program cannot be traced",
                    (int)pid);
    adopt_home(pid);
    return true;
}

/* A process that has ended has no mappings, even if its parent has yet to wait for it. */
bool process_has_ended(pid_t pid)
{
    FILE *maps = open_file_of(pid, "maps");
    return !maps || !has_line_with(maps, "");
}
