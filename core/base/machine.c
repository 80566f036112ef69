/* Cgroups of both versions are expected under /sys/fs/cgroup. A limit may stand at any level above
 * the process, and in a container the upper part of its path may not be mounted. */
#include "base/machine.h"

#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define CGROUP_ROOT "/sys/fs/cgroup"
#define NO_LIMIT UINT64_MAX

/* The number that follows `key` on the first line that has it, or NO_LIMIT. */
static uint64_t read_number(const char *directory, const char *name, const char *key)
{
    char text[PATH_MAX + 64];
    (void)snprintf(text, sizeof text, "%s/%s", directory, name);
    FILE *file = fopen(text, "re");
    if (!file)
        return NO_LIMIT;
    const char *found = NULL;
    while (!found && fgets(text, sizeof text, file))
        found = strstr(text, key);
    (void)fclose(file);
    long long number = found ? strtoll(found + strlen(key), NULL, 10) : 0;
    return number > 0 ? (uint64_t)number : NO_LIMIT;
}

/* In version 1, the statistics have the lowest limit of all levels, also of those out of sight. */
static uint64_t memory_limit(const char *directory, bool unified)
{
    uint64_t max = read_number(directory, unified ? "memory.max" : "memory.limit_in_bytes", "");
    uint64_t other = unified ? read_number(directory, "memory.high", "")
                             : read_number(directory, "memory.stat", "hierarchical_memory_limit ");
    return MIN(max, other);
}

static uint64_t processor_limit(const char *directory, bool unified)
{
    uint64_t quota = read_number(directory, unified ? "cpu.max" : "cpu.cfs_quota_us", "");
    uint64_t period = unified ? read_number(directory, "cpu.max", " ")
                              : read_number(directory, "cpu.cfs_period_us", "");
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

uint64_t machine_huge_page_bytes(void)
{
    uint64_t bytes = read_number("/sys/kernel/mm/transparent_hugepage", "hpage_pmd_size", "");
    return bytes & (bytes - 1) ? 0 : bytes;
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

uint32_t machine_thread_id(void)
{
    return (uint32_t)syscall(SYS_gettid);
}

bool machine_thread_exists(uint32_t id)
{
    int saved = errno;
    bool exists = syscall(SYS_tgkill, getpid(), id, 0) == 0 || errno != ESRCH;
    errno = saved;
    return exists;
}

#define STAT_BYTES 1024

/* The start of a file, or "". Plain system calls are no cancellation points. */
static void read_start(const char *path, char text[STAT_BYTES])
{
    int saved = errno;
    long file = syscall(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
    long length = file < 0 ? 0 : syscall(SYS_read, file, text, STAT_BYTES - 1);
    if (file >= 0)
        syscall(SYS_close, file);
    errno = saved;
    text[MAX(length, 0)] = '\0';
}

/* The fields of a stat file from the state on, or NULL. */
static const char *read_stat(const char *path, char text[STAT_BYTES])
{
    read_start(path, text);
    const char *name_end = strrchr(text, ')');
    return name_end && name_end[1] ? name_end + 2 : NULL;
}

bool machine_thread_is_asleep(uint32_t id)
{
    char path[64];
    char text[STAT_BYTES];
    (void)snprintf(path, sizeof path, "/proc/self/task/%u/stat", id);
    const char *state = read_stat(path, text);
    return !state || *state == 'S';
}

/* A main thread that has ended stays in the count, as a zombie. */
uint64_t machine_thread_count(void)
{
    enum { FIELDS_FROM_STATE_TO_THREADS = 17 };
    char text[STAT_BYTES];
    const char *state = read_stat("/proc/self/stat", text);
    const char *field = state;
    for (int i = 0; field && i < FIELDS_FROM_STATE_TO_THREADS; i++)
        field = strchr(field + 1, ' ');
    return field ? strtoull(field, NULL, 10) - (*state == 'Z') : UINT64_MAX;
}

uint64_t machine_cpu_ns(void)
{
    struct timespec used = {0};
    (void)clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    return (uint64_t)used.tv_sec * 1000000000 + (uint64_t)used.tv_nsec;
}

/* The second number of statm. /proc/self would show none once the main thread has ended. */
uint64_t machine_resident_bytes(void)
{
    char text[STAT_BYTES];
    read_start("/proc/thread-self/statm", text);
    const char *pages = strchr(text, ' ');
    return pages ? strtoull(pages, NULL, 10) * memory_page_bytes() : 0;
}
