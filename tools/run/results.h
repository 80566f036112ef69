/* What a run measures, and everything that it prints. */
#ifndef LXR_TOOLS_RUN_RESULTS_H
#define LXR_TOOLS_RUN_RESULTS_H

#include "run/options.h"

#define LATENCY_POINTS 6
extern const struct latency_point {
    double fraction;
    const char *label;
    const char *key;
} latency_points[LATENCY_POINTS];

/* A figure that the memory manager does not know stays 0. */
struct results {
    uint64_t checksum;
    uint64_t threads;
    uint64_t steps;
    uint64_t input_bytes; /* held outside the heap */
    uint64_t wall_ns;     /* from creating the heap until the last step */
    uint64_t build_ns;    /* of which: before the first step */
    uint64_t cpu_ns;
    uint64_t allocated_bytes;
    uint64_t pauses;
    uint64_t pause_total_ns;
    uint64_t pause_p50_ns;
    uint64_t pause_p95_ns;
    uint64_t pause_p99_ns;
    uint64_t pause_max_ns;
    uint64_t help_total_ns; /* that threads spent helping the collector, outside pauses */
    uint64_t reclaimed_young_bytes;
    uint64_t reclaimed_counted_bytes;
    uint64_t reclaimed_traced_bytes;
    uint64_t heap_bytes;
    uint64_t peak_used_bytes;
    uint64_t peak_resident_bytes;
    uint64_t live_bytes;                 /* with --live */
    uint64_t latency_ns[LATENCY_POINTS]; /* with --rate */
};

void results_print(const struct results *results, const struct options *options);

/* One line on standard error, if that is a terminal and the run has lasted. One thread only. */
void progress_show(const char *activity, uint64_t done, uint64_t total);
void progress_clear(void);

/* These report and end the process with status 1, from any thread. */
__attribute__((noreturn, cold)) void out_of_memory(size_t request_bytes);
__attribute__((noreturn, cold)) void out_of_system_memory(void);
__attribute__((noreturn, cold, format(printf, 1, 2))) void give_up(const char *format, ...);

/* realloc that does not fail. */
void *resize(void *memory, size_t bytes);

#endif
