/* Runs a program once under a configuration, and measures it. */
#ifndef LXR_TOOLS_COMPARE_MEASURE_H
#define LXR_TOOLS_COMPARE_MEASURE_H

#include "compare/input.h"

#include <lxr/base.h>

enum metric {
    METRIC_TIME,
    METRIC_CPU,
    METRIC_PAUSES,
    METRIC_PAUSE_TOTAL,
    METRIC_PAUSE_P50,
    METRIC_PAUSE_P99,
    METRIC_PAUSE_MAX,
    METRIC_PEAK_MEMORY,
    METRIC_COUNT
};

enum unit { UNIT_NS, UNIT_BYTES, UNIT_COUNT };

/* Where a metric comes from. Those of the heaps are fields of the `collector.statistics` file. */
enum origin { FROM_PROCESS, SUM_OF_HEAPS, WORST_OF_HEAPS };

struct metric_description {
    const char *title;
    const char *key; /* in --json */
    enum unit unit;
    enum origin origin;
    const char *field; /* in the statistics file */
};

extern const struct metric_description metrics[METRIC_COUNT];

struct sample {
    uint64_t values[METRIC_COUNT];
};

struct program {
    char **argv;
    struct input input;
    int errors_fd;     /* its standard error in the latest run */
    int statistics_fd; /* what its heaps wrote in the latest run */
};

/* Prepares to run `argv`, and points LXR_SET at the statistics file. Lasts for the process. */
bool program_open(struct program *program, char **argv, lxr_error *error);

/* Runs it in the present environment. Fails if it cannot start, ends with any status but 0, or
 * reports no heap. */
bool program_measure(struct program *program, struct sample *sample, lxr_error *error);

/* Copies the end of what the latest run wrote on its standard error to ours. */
void program_show_errors(const struct program *program);

#endif
