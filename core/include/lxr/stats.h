/* The statistics snapshot that programs, triggers and observers read. */
#ifndef LXR_STATS_H
#define LXR_STATS_H

#include <lxr/base.h>

LXR_BEGIN_DECLARATIONS

/* Values of `trace_state`. Later releases may add more; all but idle mean "under way". */
enum {
    LXR_TRACE_IDLE = 0,
    LXR_TRACE_REQUESTED = 1, /* starts in the next pause */
    LXR_TRACE_MARKING = 2,
    LXR_TRACE_SWEEPING = 3
};

/* Every field is a uint64_t, and later releases append more. An epoch runs from one pause to the
 * next. Objects are young until they survive a pause, and mature from then on. */
typedef struct lxr_stats {
    uint64_t now_ns; /* since the heap was created */
    uint64_t epoch;  /* pauses completed */
    uint64_t mutators;
    uint64_t running_mutators; /* those outside lxr_blocking */
    uint64_t workers;

    /* This epoch so far. */
    uint64_t epoch_start_ns;
    uint64_t epoch_allocated_bytes; /* growth of external memory included */
    uint64_t epoch_logged_slots;

    /* Occupancy. `used_bytes - mature_bytes` is young objects plus fragmentation. */
    uint64_t heap_bytes;     /* the present size, which bounds `used_bytes` */
    uint64_t heap_min_bytes; /* equal to `heap_max_bytes` if the size is fixed */
    uint64_t heap_max_bytes;
    uint64_t used_bytes;     /* blocks and large pages that are not free */
    uint64_t reusable_bytes; /* holes in those blocks that allocation can fill */
    uint64_t mature_bytes;   /* objects not yet known to be dead */
    uint64_t external_bytes;
    uint64_t block_bytes;

    /* Occupancy without young objects, when decrements and sweeps last caught up. */
    uint64_t settled_used_bytes;
    uint64_t settled_mature_bytes;

    /* The latest pause, and the epoch that it ended. */
    uint64_t last_pause_ns;     /* from the request to stop until mutators resume */
    uint64_t last_safepoint_ns; /* of which: waiting for mutators to stop */
    uint64_t last_roots_ns;     /* of which: roots, and callbacks of vast objects */
    uint64_t last_survivors_ns; /* of which: logged slots, and promoting or marking survivors */
    uint64_t last_mutator_ns;   /* the length of the epoch */
    uint64_t last_allocated_bytes;
    uint64_t last_logged_slots;
    uint64_t last_survived_bytes; /* of the young objects */
    uint64_t last_survived_objects;

    /* Tracing. */
    uint64_t trace_state;
    uint64_t traces;            /* completed, sweep included */
    uint64_t traced_live_bytes; /* `mature_bytes` after the latest one */
    uint64_t traced_used_bytes; /* `used_bytes` after it, without young objects */
    uint64_t last_trace_ns;     /* the collector's time spent on it */

    /* Totals since the heap was created. */
    uint64_t allocated_bytes;
    uint64_t logged_slots;
    uint64_t promoted_bytes;
    uint64_t promoted_objects;
    uint64_t reclaimed_young_bytes;
    uint64_t reclaimed_counted_bytes; /* mature, by decrements */
    uint64_t reclaimed_traced_bytes;  /* mature, by tracing */
    uint64_t moved_young_bytes;
    uint64_t moved_mature_bytes;
    uint64_t increments;
    uint64_t decrements;
    uint64_t stuck_objects;           /* counts that reached their maximum */
    uint64_t stuck_reclaimed_objects; /* of those, reclaimed by a trace */
    uint64_t marking_pauses;          /* pauses that a trace went on through */
    uint64_t marking_deaths;          /* objects reclaimed by decrements during a trace */
    uint64_t remembered_slots;
    uint64_t stale_remembered_slots;
    uint64_t backlog_pauses; /* pauses that came before decrements and sweeps had caught up */
    uint64_t full_pauses;
    uint64_t failed_allocations;
    uint64_t pause_total_ns;
    uint64_t pause_max_ns;
    uint64_t concurrent_total_ns; /* collector work beside the mutators */

    /* Memory. */
    uint64_t peak_used_bytes;
    uint64_t committed_bytes; /* object memory not returned to the kernel, as holes may be */
    uint64_t peak_committed_bytes;
    uint64_t table_bytes;  /* side tables for that memory */
    uint64_t buffer_bytes; /* logs and work queues */

    /* Of `settled_used_bytes`: gaps that are too small for what the program allocates. */
    uint64_t settled_waste_bytes;

    uint64_t pause_goal_ns; /* the least that a trigger has stated, as of the latest pause; or 0 */

    /* In all: fields of dead mature objects that a pause has cleared, which would otherwise have
     * made young objects survive. */
    uint64_t cleared_slots;

    /* The ledger. The first six add up to `committed_bytes`. With `table_bytes`, `buffer_bytes` and
     * `list_bytes` they are all that the heap keeps resident, but for a fixed few hundred KiB.
     * `live_bytes` starts from 0 with each trace. */
    uint64_t live_bytes;     /* mature, and found alive by the latest trace so far */
    uint64_t unproven_bytes; /* mature, but newer than that trace or not reached by it */
    uint64_t waiting_bytes;  /* dead, and waiting for their destroy hooks */
    uint64_t hole_bytes;     /* between all those, with any young objects that were put there */
    uint64_t young_bytes;    /* clean blocks and pages that this epoch has taken */
    uint64_t free_bytes;     /* kept for reuse */
    uint64_t list_bytes;     /* the lists of roots, pins and finalizers, as of the latest pause */

    /* The time that mutators have spent helping the collector outside pauses, summed over them. */
    uint64_t help_total_ns;

    /* An epoch that allocates this much has its survivors promoted beside the mutators, so that
     * they add nothing to its pause; 0 for none. After such a pause, `last_survived_bytes` and
     * `last_survived_objects` follow when the survivors are known. */
    uint64_t lazy_epoch_bytes;
    uint64_t lazy_pauses; /* in all */

    /* The time that lxr_will_write has spent in trace callbacks. The kernel's tick samples it, so
     * it is right to a few milliseconds. */
    uint64_t snapshot_total_ns;
} lxr_stats;

/* Takes a snapshot. Any thread; not a safepoint. Allocation and logging are counted a region or
 * buffer at a time, and exactly at pauses. The macro passes the size of the caller's struct. */
LXR_API void lxr_stats_read_sized(size_t stats_bytes, lxr_heap *heap, lxr_stats *stats);
#define lxr_stats_read(...) lxr_stats_read_sized(sizeof(lxr_stats), __VA_ARGS__)

/* The pause time that `fraction` (0 to 1) of all pauses kept to, within 2%; 0 before the first.
 * Any thread; not a safepoint. */
LXR_API uint64_t lxr_pause_quantile_ns(lxr_heap *heap, double fraction);

LXR_END_DECLARATIONS

#endif
