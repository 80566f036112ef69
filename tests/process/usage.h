/* What this process holds of the kernel's. */
#ifndef LXR_TESTS_USAGE_H
#define LXR_TESTS_USAGE_H

#include "support/require.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static inline size_t entries_in(const char *path)
{
    DIR *folder = opendir(path);
    REQUIRE(folder);
    size_t count = 0;
    for (const struct dirent *entry; (entry = readdir(folder));)
        count += entry->d_name[0] != '.';
    closedir(folder);
    return count;
}

static inline size_t thread_count(void)
{
    return entries_in("/proc/self/task");
}

static inline size_t descriptor_count(void)
{
    return entries_in("/proc/self/fd");
}

/* The mappings whose line in /proc/self/maps holds `text`. */
static inline size_t mapping_count(const char *text)
{
    FILE *maps = fopen("/proc/self/maps", "r");
    REQUIRE(maps);
    size_t count = 0;
    for (char line[4096]; fgets(line, sizeof line, maps);)
        count += strstr(line, text) != NULL;
    fclose(maps);
    return count;
}

static inline size_t address_space_bytes(void)
{
    char line[128];
    FILE *statm = fopen("/proc/self/statm", "r");
    REQUIRE(statm && fgets(line, sizeof line, statm));
    fclose(statm);
    return strtoull(line, NULL, 10) * (size_t)sysconf(_SC_PAGESIZE);
}

#endif
