/* An lxr event, reduced to what the report uses. */
#ifndef LXR_TOOLS_REPORT_EVENT_H
#define LXR_TOOLS_REPORT_EVENT_H

#include "report/names.h"

#include <lxr/stats.h>

enum event_type {
    EVENT_OTHER, /* of another provider, or of a later release */
    EVENT_PAUSE_BEGIN,
    EVENT_PAUSE_END,
    EVENT_PHASE_BEGIN,
    EVENT_PHASE_END,
    EVENT_TRIGGER,
    EVENT_EPOCH,
    EVENT_VALUE,
    EVENT_RECONFIGURE,
    EVENT_LATE_THREAD,
    EVENT_PAUSE_CANCEL,
    EVENT_ALLOCATION_FAILURE,
    EVENT_USAGE,
    EVENT_CONFIG,
    EVENT_SAMPLE,
    EVENT_SURVIVOR
};

/* The fields that are read, by their names in the trace. One that an event lacks is 0 or "". */
/* clang-format off */
#define EVENT_INTEGERS(X)                                                                          \
    X(pid) X(heap) X(epoch) X(pause_ns) X(safepoint_ns) X(worker) X(concurrent) X(items) X(pause)  \
    X(trace) X(full) X(thread_id) X(waited_ns) X(stalled) X(bytes) X(cpu_ns) X(resident_bytes)     \
    X(address) X(period_bytes)
#define EVENT_STRINGS(X)                                                                           \
    X(cause) X(kind) X(phase) X(plugin) X(program) X(name) X(path) X(problem) X(type) X(text)    \
    X(stack)
/* clang-format on */

struct event {
    enum event_type what;
    uint64_t time_ns;
    double value;
    lxr_stats stats; /* the fields that are named after its members */
#define INTEGER_MEMBER(member) uint64_t member;
    EVENT_INTEGERS(INTEGER_MEMBER)
#undef INTEGER_MEMBER
#define STRING_MEMBER(member) const struct name *member;
    EVENT_STRINGS(STRING_MEMBER)
#undef STRING_MEMBER
};

#endif
