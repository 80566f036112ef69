#include "report/ledger.h"

#include <string.h>
#include <sys/param.h>

#define FIELD(name) #name, offsetof(lxr_stats, name)
const struct heading headings[HEADING_COUNT] = {
    {"live", FIELD(live_bytes)},       {"unproven", FIELD(unproven_bytes)},
    {"waiting", FIELD(waiting_bytes)}, {"holes", FIELD(hole_bytes)},
    {"young", FIELD(young_bytes)},     {"free", FIELD(free_bytes)},
    {"tables", FIELD(table_bytes)},    {"queues", FIELD(buffer_bytes)},
    {"lists", FIELD(list_bytes)}};

uint64_t heading_bytes(const struct heading *heading, const lxr_stats *stats)
{
    uint64_t bytes;
    memcpy(&bytes, (const char *)stats + heading->offset, sizeof bytes);
    return bytes;
}

/* Tables and queues do not tell, as they were recorded before the ledger was. */
bool has_ledger(const lxr_stats *stats)
{
    return stats->live_bytes || stats->unproven_bytes || stats->waiting_bytes ||
           stats->hole_bytes || stats->young_bytes || stats->free_bytes;
}

uint64_t ledger_total_bytes(const lxr_stats *stats)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < HEADING_COUNT; i++)
        bytes += MIN(heading_bytes(&headings[i], stats), UINT64_MAX - bytes);
    return bytes;
}

size_t ledger_over_time(const struct heap *heap, const struct epoch **fullest, size_t count)
{
    uint64_t stretch_ns = (heap->end_ns - heap->begin_ns) / count + 1;
    uint64_t stretch_end_ns = 0; /* since the heap's beginning */
    size_t found = 0;
    for (size_t i = 0; i < heap->epochs.count; i++) {
        const struct epoch *epoch = &heap->epochs.items[i];
        uint64_t since_ns = epoch->time_ns - heap->begin_ns;
        if (!has_ledger(&epoch->stats))
            continue;
        if (since_ns >= stretch_end_ns) {
            stretch_end_ns = (since_ns / stretch_ns + 1) * stretch_ns;
            fullest[found++] = epoch;
        } else if (ledger_total_bytes(&epoch->stats) >
                   ledger_total_bytes(&fullest[found - 1]->stats)) {
            fullest[found - 1] = epoch;
        }
    }
    return found;
}
