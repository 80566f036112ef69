/* Keeping and reading the statistics. Any thread may read any field, so all access is atomic. */
#ifndef LXR_STATISTICS_H
#define LXR_STATISTICS_H

#include <lxr/stats.h>

/* Each power of two has this many buckets, so that the middle of one is within 2% of its ends. */
#define PAUSE_BUCKETS_PER_POWER 32

struct pause_histogram {
    uint64_t counts[64 * PAUSE_BUCKETS_PER_POWER];

    /* The totals when the epoch began. */
    uint64_t allocated_bytes;
    uint64_t promoted_bytes;
    uint64_t promoted_objects;
};

struct pause_times {
    uint64_t requested_ns;
    uint64_t stopped_ns;
};

/* Both empty `tally`: into another worker's, and into the heap's. */
void statistics_merge(lxr_stats *into, lxr_stats *tally);
void statistics_publish(lxr_stats *stats, lxr_stats *tally);

/* At the end of a pause. Returns its length. */
uint64_t statistics_end_epoch(lxr_heap *heap, const struct pause_times *times);

void statistics_read(lxr_heap *heap, lxr_stats *now);

/* Fails if collector.statistics names a file that could not be written now. It creates none. */
bool statistics_check_file(const lxr_heap *heap, lxr_error *error);

/* Appends a line of JSON to the file that collector.statistics names, if any. */
void statistics_write(lxr_heap *heap);

#endif
