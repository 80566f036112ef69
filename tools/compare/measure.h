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
    METRIC_PAUSE_P95,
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
    uint64_t config_digest; /* summed over the heaps; 0 from an earlier release */
};

struct program {
    char **argv;
    const char *set;   /* the overrides that this process was given */
    uint64_t limit_ns; /* a run is killed after so long; 0 for never */
    struct input input;
    int errors_fd;     /* its standard error in the latest run */
    int statistics_fd; /* what its heaps wrote in the latest run */
};

/* Prepares to run `argv`. Lasts for the process. */
bool program_open(struct program *program, char **argv, lxr_error *error);

/* Runs it under the configuration `config`, or its own if that is NULL, and with the overrides
 * `set` on top of LXR_SET. Fails if it cannot start, ends with any status but 0, or reports no
 * heap. */
bool program_measure(struct program *program, const char *config, const char *set,
                     struct sample *sample, lxr_error *error);

struct spread {
    double median, least, most;
};

/* Of at least one sample. */
struct spread spread_of(const struct sample *samples, size_t count, enum metric metric);

/* Copies the end of what the latest run wrote on its standard error to ours. */
void program_show_errors(const struct program *program);

#endif
