/* The keys that belong to no plugin, as values. */
#ifndef LXR_SETTINGS_H
#define LXR_SETTINGS_H

#include <lxr/base.h>

enum switch_value { SWITCH_AUTO, SWITCH_YES, SWITCH_NO };

/* The sections [heap] and [collector]. A zero marked "auto" is resolved by the heap. A running
 * heap's sizes, `pace_ns` and `catch_up_ns` can change, so they are read atomically. */
struct settings {
    uint64_t size_bytes;  /* heap.size; auto: between min and max */
    uint64_t min_bytes;   /* heap.min; auto */
    uint64_t max_bytes;   /* heap.max; auto: from physical memory and the cgroup */
    uint64_t limit_bytes; /* heap.limit: on all that the collector makes resident; auto: none */
    double growth;        /* heap.growth: an automatic size is this multiple of the live size */
    bool huge_pages;      /* heap.huge_pages */

    uint64_t workers;              /* collector.workers; auto: from the CPUs and the cgroup */
    uint64_t concurrent_workers;   /* collector.concurrent_workers; auto */
    uint64_t wake_after_ns;        /* collector.wake_after: a phase runs alone for this long */
    uint64_t catch_up_ns;          /* collector.catch_up: a pause's budget for concurrent work */
    uint64_t pace_ns;              /* collector.pace: the longest step of a thread that helps */
    uint64_t poll_bytes;           /* collector.poll: allocation between polls of the triggers */
    uint64_t safepoint_timeout_ns; /* collector.safepoint_timeout: report a late thread, or 0 */
    enum switch_value tracepoints; /* collector.tracepoints: load the LTTng provider */
    uint64_t watch_ns;             /* collector.watch: how often to look for a changed file, or 0 */
    uint64_t sample_bytes;         /* collector.sample: the mean allocation between samples, or 0 */
    const char *statistics_path;   /* collector.statistics: written at exit, or "" */
    const char *snapshot_path;     /* collector.snapshot_on_full, or "" */
};

#endif
