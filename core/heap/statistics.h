/* Keeping and reading the statistics. Any thread may read any field, so all access is atomic. */
#ifndef LXR_STATISTICS_H
#define LXR_STATISTICS_H

#include <lxr/stats.h>

/* Each power of two has this many buckets, so that the middle of one is within 2% of its ends. */
#define PAUSE_BUCKETS_PER_POWER 32

struct heap;
struct storage;

/* Any thread: one of LXR_TRACE_IDLE and its like. */
typedef uint64_t trace_state_reader(void *state);

/* What the statistics are derived from. */
struct history {
    uint64_t created_ns;
    trace_state_reader *trace_state;
    void *trace_state_data;
    uint64_t finished_traces; /* those whose garbage has all been reclaimed */

    /* The totals when the epoch began. */
    uint64_t allocated_bytes;
    uint64_t promoted_bytes;
    uint64_t promoted_objects;

    uint64_t epoch_bytes; /* allocated in the epochs that have ended with survivors unknown */

    uint64_t pause_counts[64 * PAUSE_BUCKETS_PER_POWER];
};

/* What a pause has measured of itself. */
struct pause_record {
    uint64_t requested_ns;
    uint64_t stopped_ns;
    uint64_t roots_ns;
    uint64_t survivors_ns;
    bool ended_young; /* the young objects that it did not promote are reclaimed */
    bool is_behind;   /* it has left them to lazy work, and statistics_note_survivors follows */
    bool is_full;
};

void statistics_start(struct storage *storage);
void statistics_note_block_bytes(struct storage *storage, uint64_t bytes);
void statistics_follow_traces(struct storage *storage, trace_state_reader *reader, void *data);

/* Both add `tally` to a total and clear it: to another worker's tally, and to the heap's. */
void statistics_merge(lxr_stats *into, lxr_stats *tally);
void statistics_publish(lxr_stats *stats, lxr_stats *tally);

/* All that is known to be dead has been reclaimed. */
void statistics_catch_up(struct storage *storage);

/* Measures the queues, which take their room from the objects under heap.limit. */
void statistics_note_buffers(struct storage *storage);

/* The last epoch's survivors are all promoted. */
void statistics_note_survivors(struct storage *storage, bool ended_young);

/* At the end of a pause. Returns its length. */
uint64_t statistics_end_epoch(struct storage *storage, const struct pause_record *pause);

void statistics_read(struct storage *storage, lxr_stats *now);
uint64_t statistics_pause_quantile_ns(const struct storage *storage, double fraction);

/* Any thread. The total stays within 0 and UINT64_MAX. */
void statistics_change_external(struct heap *heap, uint64_t gained_bytes, uint64_t lost_bytes);

#endif
