/* Cgroups of both versions are expected under /sys/fs/cgroup. A limit may stand at any level above
 * the process, and in a container the upper part of its path may not be mounted. */
#include "heap/machine.h"

#include "kit/memory.h"

#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define CGROUP_ROOT "/sys/fs/cgroup"
#define NO_LIMIT UINT64_MAX

/* The number in that place on the file's first line, or NO_LIMIT. */
static uint64_t read_number(const char *directory, const char *name, bool second)
{
    char text[PATH_MAX + 64];
    (void)snprintf(text, sizeof text, "%s/%s", directory, name);
    FILE *file = fopen(text, "re");
    if (!file)
        return NO_LIMIT;
    const char *word = fgets(text, 64, file);
    (void)fclose(file);
    if (word && second)
        word = strchr(word, ' ');
    long long number = word ? strtoll(word, NULL, 10) : 0;
    return number > 0 ? (uint64_t)number : NO_LIMIT;
}

static uint64_t memory_limit(const char *directory, bool unified)
{
    if (!unified)
        return read_number(directory, "memory.limit_in_bytes", false);
    uint64_t max = read_number(directory, "memory.max", false);
    uint64_t high = read_number(directory, "memory.high", false);
    return MIN(max, high);
}

static uint64_t processor_limit(const char *directory, bool unified)
{
    uint64_t quota = read_number(directory, unified ? "cpu.max" : "cpu.cfs_quota_us", false);
    uint64_t period = read_number(directory, unified ? "cpu.max" : "cpu.cfs_period_us", unified);
    return quota == NO_LIMIT || period == NO_LIMIT ? NO_LIMIT : (quota + period - 1) / period;
}

static bool lists(char *controllers, const char *controller)
{
    for (const char *name; (name = strsep(&controllers, ","));)
        if (strcmp(name, controller) == 0)
            return true;
    return false;
}

static uint64_t cgroup_limit(const char *controller, uint64_t (*limit_at)(const char *, bool))
{
    uint64_t lowest = NO_LIMIT;
    FILE *file = fopen("/proc/self/cgroup", "re");
    if (!file)
        return lowest;
    for (char line[PATH_MAX / 2]; fgets(line, sizeof line, file);) {
        char *path = line;
        line[strcspn(line, "\n")] = '\0';
        strsep(&path, ":");
        char *controllers = strsep(&path, ":");
        bool unified = path && !*controllers;
        if (!path || !(unified || lists(controllers, controller)))
            continue;
        for (char *end = path + strlen(path); end; end = strrchr(path, '/')) {
            *end = '\0';
            char directory[PATH_MAX];
            (void)snprintf(directory, sizeof directory, CGROUP_ROOT "%s%s%s", unified ? "" : "/",
                           unified ? "" : controller, path);
            uint64_t limit = limit_at(directory, unified);
            lowest = MIN(lowest, limit);
        }
    }
    (void)fclose(file);
    return lowest;
}

uint64_t machine_memory_bytes(void)
{
    uint64_t physical = (uint64_t)sysconf(_SC_PHYS_PAGES) * memory_page_bytes();
    uint64_t limit = cgroup_limit("memory", memory_limit);
    return MIN(physical, limit);
}

uint64_t machine_processors(void)
{
    cpu_set_t allowed;
    long count = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                     ? CPU_COUNT(&allowed)
                     : sysconf(_SC_NPROCESSORS_ONLN);
    uint64_t limit = cgroup_limit("cpu", processor_limit);
    return count < 1 ? 1 : MIN((uint64_t)count, limit);
}
