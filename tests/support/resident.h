/* The memory that this process has resident. */
#ifndef LXR_TESTS_RESIDENT_H
#define LXR_TESTS_RESIDENT_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static inline uint64_t resident_bytes(void)
{
    char line[128];
    FILE *file = fopen("/proc/self/statm", "re");
    if (!file || !fgets(line, sizeof line, file)) {
        perror("/proc/self/statm");
        abort();
    }
    fclose(file);
    return strtoull(line + strcspn(line, " "), NULL, 10) * (uint64_t)sysconf(_SC_PAGESIZE);
}

/* The most that it has had. */
static inline uint64_t peak_resident_bytes(void)
{
    uint64_t kib = 0;
    FILE *file = fopen("/proc/self/status", "re");
    for (char line[256]; file && fgets(line, sizeof line, file);)
        if (strncmp(line, "VmHWM:", 6) == 0)
            kib = strtoull(line + 6, NULL, 10);
    if (!file || fclose(file) != 0 || !kib) {
        perror("/proc/self/status");
        abort();
    }
    return kib * 1024;
}

#endif
