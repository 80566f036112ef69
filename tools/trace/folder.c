/* Prepares and removes folders. A trace never goes among other files, so that two runs cannot mix
 * and cleaning up cannot take anything of the user's. */
#include "trace/folder.h"

#include "base/fail.h"

#include <dirent.h>
#include <errno.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { OPEN_DIRECTORIES = 8 };

static bool is_empty(DIR *directory)
{
    for (const struct dirent *entry; (entry = readdir(directory));)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            return false;
    return true;
}

bool output_prepare(struct output *output, lxr_error *error)
{
    const char *path = output->given;
    output->created = mkdir(path, 0777) == 0;
    bool usable = (output->created || errno == EEXIST) && realpath(path, output->absolute) &&
                  access(path, W_OK) == 0;
    DIR *directory = usable ? opendir(path) : NULL;
    if (!directory)
        return fail(error, "cannot put a trace in %s: %s", path, strerror(errno));
    bool empty = is_empty(directory);
    closedir(directory);
    return empty || fail(error, "%s is not empty; remove it, or choose another directory", path);
}

void output_discard(const struct output *output)
{
    char recorded[PATH_MAX + sizeof "/ust"];
    snprintf(recorded, sizeof recorded, "%s/ust", output->absolute);
    remove_tree(recorded);
    if (output->created)
        rmdir(output->absolute);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)type, (void)place;
    remove(path);
    return 0;
}

void remove_tree(const char *path)
{
    nftw(path, remove_entry, OPEN_DIRECTORIES, FTW_DEPTH | FTW_PHYS);
}

size_t output_count(const struct output *output)
{
    size_t count = 0;
    DIR *folder = opendir(output->absolute);
    for (const struct dirent *entry; folder && (entry = readdir(folder));)
        count += entry->d_name[0] != '.';
    if (folder)
        closedir(folder);
    return count;
}
