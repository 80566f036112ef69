/* The statistics as the program reads them, and the line of JSON that collector.statistics asks
 * for. */
#include "api/api.h"
#include "config/print.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define FIELD(name)                                                                                \
    {                                                                                              \
#name, offsetof(lxr_stats, name)                                                           \
    }
static const struct {
    const char *name;
    size_t offset;
} fields[] = {FIELD(now_ns),
              FIELD(epoch),
              FIELD(mutators),
              FIELD(running_mutators),
              FIELD(workers),
              FIELD(epoch_start_ns),
              FIELD(epoch_allocated_bytes),
              FIELD(epoch_logged_slots),
              FIELD(heap_bytes),
              FIELD(heap_min_bytes),
              FIELD(heap_max_bytes),
              FIELD(used_bytes),
              FIELD(reusable_bytes),
              FIELD(mature_bytes),
              FIELD(external_bytes),
              FIELD(block_bytes),
              FIELD(settled_used_bytes),
              FIELD(settled_mature_bytes),
              FIELD(last_pause_ns),
              FIELD(last_safepoint_ns),
              FIELD(last_roots_ns),
              FIELD(last_survivors_ns),
              FIELD(last_mutator_ns),
              FIELD(last_allocated_bytes),
              FIELD(last_logged_slots),
              FIELD(last_survived_bytes),
              FIELD(last_survived_objects),
              FIELD(trace_state),
              FIELD(traces),
              FIELD(traced_live_bytes),
              FIELD(traced_used_bytes),
              FIELD(last_trace_ns),
              FIELD(allocated_bytes),
              FIELD(logged_slots),
              FIELD(promoted_bytes),
              FIELD(promoted_objects),
              FIELD(reclaimed_young_bytes),
              FIELD(reclaimed_counted_bytes),
              FIELD(reclaimed_traced_bytes),
              FIELD(moved_young_bytes),
              FIELD(moved_mature_bytes),
              FIELD(increments),
              FIELD(decrements),
              FIELD(stuck_objects),
              FIELD(stuck_reclaimed_objects),
              FIELD(marking_pauses),
              FIELD(marking_deaths),
              FIELD(remembered_slots),
              FIELD(stale_remembered_slots),
              FIELD(backlog_pauses),
              FIELD(full_pauses),
              FIELD(failed_allocations),
              FIELD(pause_total_ns),
              FIELD(pause_max_ns),
              FIELD(concurrent_total_ns),
              FIELD(peak_used_bytes),
              FIELD(committed_bytes),
              FIELD(peak_committed_bytes),
              FIELD(table_bytes),
              FIELD(buffer_bytes),
              FIELD(settled_waste_bytes),
              FIELD(pause_goal_ns),
              FIELD(cleared_slots),
              FIELD(live_bytes),
              FIELD(unproven_bytes),
              FIELD(waiting_bytes),
              FIELD(hole_bytes),
              FIELD(young_bytes),
              FIELD(free_bytes),
              FIELD(list_bytes),
              FIELD(help_total_ns),
              FIELD(lazy_epoch_bytes),
              FIELD(lazy_pauses),
              FIELD(snapshot_total_ns)};
_Static_assert(sizeof fields / sizeof *fields == sizeof(lxr_stats) / sizeof(uint64_t),
               "every field is listed");

#define MAX_FIELD_BYTES 64

void lxr_stats_read_sized(size_t stats_bytes, lxr_heap *heap, lxr_stats *stats)
{
    lxr_stats now;
    statistics_read(&heap->storage, &now);
    const struct mutator *own = mutator_of_this_thread(&heap->world);
    if (own && LOAD(&own->state) == MUTATOR_RUNNING) /* a thread sees what it has yet to report */
        now.external_bytes =
            saturating_subtract(saturating_add(now.external_bytes, own->external_gained_bytes),
                                own->external_lost_bytes);
    memset(stats, 0, stats_bytes);
    memcpy(stats, &now, MIN(stats_bytes, sizeof now));
}

uint64_t lxr_pause_quantile_ns(lxr_heap *heap, double fraction)
{
    return statistics_pause_quantile_ns(&heap->storage, fraction);
}

static size_t format_line(lxr_heap *heap, char *line, size_t bytes)
{
    lxr_stats now;
    statistics_read(&heap->storage, &now);
    size_t length = (size_t)snprintf(line, bytes, "{\"heap\":%" PRIu64 ",\"pid\":%ld",
                                     heap->probes.heap_number, (long)getpid());
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++)
        length +=
            (size_t)snprintf(line + length, bytes - length, ",\"%s\":%" PRIu64, fields[i].name,
                             ((const uint64_t *)&now)[fields[i].offset / sizeof(uint64_t)]);
    struct policy *policy = &heap->collector.policy;
    guarded_acquire(&policy->lock);
    length += (size_t)snprintf(line + length, bytes - length, ",\"config_digest\":%" PRIu64,
                               config_digest(policy_config(policy)));
    if (*policy->overruled_trigger) /* a plugin's name needs no escapes */
        length += (size_t)snprintf(line + length, bytes - length,
                                   ",\"sizing_trigger\":\"%s\",\"overruled_trigger\":\"%s\"",
                                   policy->sizing_trigger, policy->overruled_trigger);
    guarded_release(&policy->lock);
    return length + (size_t)snprintf(line + length, bytes - length,
                                     ",\"pause_p50_ns\":%" PRIu64 ",\"pause_p95_ns\":%" PRIu64
                                     ",\"pause_p99_ns\":%" PRIu64 "}\n",
                                     lxr_pause_quantile_ns(heap, 0.5),
                                     lxr_pause_quantile_ns(heap, 0.95),
                                     lxr_pause_quantile_ns(heap, 0.99));
}

/* One write, so that the lines of several processes stay whole. A failure is printed: the user
 * asked for the file, and no call can return the error. */
void statistics_write(lxr_heap *heap)
{
    const char *path = heap->settings.statistics_path;
    if (!path || !*path)
        return;
    char line[(sizeof fields / sizeof *fields + 10) * MAX_FIELD_BYTES];
    size_t length = format_line(heap, line, sizeof line);
    int file = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    if (file < 0 || write(file, line, length) != (ssize_t)length)
        (void)fprintf(stderr, "lxr: cannot write the statistics to %s: %s\n", path,
                      strerror(errno));
    if (file >= 0)
        close(file);
}
