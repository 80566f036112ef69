/* The ledger of a recording: all that a heap kept resident after each pause, by heading. */
#ifndef LXR_TOOLS_REPORT_LEDGER_H
#define LXR_TOOLS_REPORT_LEDGER_H

#include "report/trace.h"

enum { HEADING_COUNT = 9 };

struct heading {
    const char *title;
    const char *key; /* the name of its field in lxr_stats */
    size_t offset;   /* of that field */
};

/* The objects first, and the collector's own structures last. */
extern const struct heading headings[HEADING_COUNT];

uint64_t heading_bytes(const struct heading *heading, const lxr_stats *stats);

/* False for the statistics of a release that kept no ledger, and of a heap that holds nothing. */
bool has_ledger(const lxr_stats *stats);

uint64_t ledger_total_bytes(const lxr_stats *stats);

/* Divides the heap's part of the trace into `count` equal stretches, and finds in each the epoch
 * with the largest total. Stretches without a ledger are left out. Returns how many it found. */
size_t ledger_over_time(const struct heap *heap, const struct epoch **fullest, size_t count);

#endif
