/* The statistics in an `lxr:epoch` event, for the provider that writes them and the command that
 * reads them. Append to the list as lxr_stats grows. */
#ifndef LXR_PROBES_EPOCH_STATS_H
#define LXR_PROBES_EPOCH_STATS_H

/* clang-format off */
/* All of lxr_stats but `epoch`, which the site has. */
#define EPOCH_STATS(X)                                                                             \
    X(now_ns) X(mutators) X(running_mutators) X(workers) X(epoch_start_ns)                         \
    X(epoch_allocated_bytes) X(epoch_logged_slots) X(heap_bytes) X(heap_min_bytes)                 \
    X(heap_max_bytes) X(used_bytes) X(reusable_bytes) X(mature_bytes) X(external_bytes)            \
    X(block_bytes) X(settled_used_bytes) X(settled_mature_bytes) X(last_pause_ns)                  \
    X(last_safepoint_ns) X(last_roots_ns) X(last_survivors_ns) X(last_mutator_ns)                  \
    X(last_allocated_bytes) X(last_logged_slots) X(last_survived_bytes) X(last_survived_objects)   \
    X(trace_state) X(traces) X(traced_live_bytes) X(traced_used_bytes) X(last_trace_ns)            \
    X(allocated_bytes) X(logged_slots) X(promoted_bytes) X(promoted_objects)                       \
    X(reclaimed_young_bytes) X(reclaimed_counted_bytes) X(reclaimed_traced_bytes)                  \
    X(moved_young_bytes) X(moved_mature_bytes) X(increments) X(decrements) X(stuck_objects)        \
    X(stuck_reclaimed_objects) X(marking_pauses) X(marking_deaths) X(remembered_slots)             \
    X(stale_remembered_slots) X(backlog_pauses) X(full_pauses) X(failed_allocations)               \
    X(pause_total_ns) X(pause_max_ns) X(concurrent_total_ns) X(peak_used_bytes)                    \
    X(committed_bytes) X(peak_committed_bytes) X(table_bytes) X(buffer_bytes)                     \
    X(settled_waste_bytes) X(pause_goal_ns) X(cleared_slots) X(live_bytes) X(unproven_bytes)       \
    X(waiting_bytes) X(hole_bytes) X(young_bytes) X(free_bytes) X(list_bytes) X(help_total_ns) \
    X(lazy_epoch_bytes) X(lazy_pauses) X(snapshot_total_ns)
/* clang-format on */

#endif
