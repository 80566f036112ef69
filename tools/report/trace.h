/* A trace in memory: its events sorted into heaps, and paired into pauses and spans of work. */
#ifndef LXR_TOOLS_REPORT_TRACE_H
#define LXR_TOOLS_REPORT_TRACE_H

#include "report/event.h"
#include "report/recorded_config.h"

#include <stdbool.h>

/* One worker's run of one phase. */
struct span {
    uint64_t begin_ns;
    uint64_t end_ns;
    uint64_t nested_ns; /* spent in the same worker's spans inside this one */
    uint64_t epoch;
    uint64_t items;
    const struct name *phase;
    const struct name *plugin;
    uint32_t worker;
    bool concurrent;
};

/* A thread that a pause waited for. */
struct late_thread {
    uint64_t time_ns;
    uint64_t epoch;
    uint64_t id;
    uint64_t waited_ns;
    const struct name *name;  /* NULL if there is no such thread */
    const struct name *label; /* as "thread 7 (parser)" */
};

/* A heap's pauses are in order and never overlap. */
struct pause {
    uint64_t begin_ns;
    uint64_t end_ns;
    uint64_t pause_ns; /* as the heap measured it, which its statistics agree with */
    uint64_t safepoint_ns;
    uint64_t epoch;
    const struct name *cause;
    const struct name *kind;
    struct late_thread late; /* the last to reach its safepoint */
    size_t first_span;       /* of those that ended since the pause before; see span_is_in_pause */
    size_t end_span;
    bool has_amounts; /* of the epoch that it ended */
    uint64_t allocated_bytes;
    uint64_t survived_bytes;
    uint64_t logged_slots;
};

/* The heap after a pause, or when a trigger fired. */
struct occupancy {
    uint64_t time_ns;
    uint64_t heap_bytes;
    uint64_t used_bytes;
    uint64_t mature_bytes;
};

/* The statistics after a pause. */
struct epoch {
    uint64_t time_ns;
    const struct name *cause; /* "" if the trace lacks the pause */
    lxr_stats stats;
};

/* What the whole process had used. */
struct usage {
    uint64_t time_ns;
    uint64_t cpu_ns;
    uint64_t resident_bytes;
};

/* An allocation that returned NULL. */
struct failure {
    uint64_t time_ns;
    const struct name *type;
    uint64_t bytes;
    uint64_t heap_max_bytes;
    uint64_t mature_bytes;
};

/* A sampled allocation. */
struct allocation {
    uint64_t time_ns;
    uint64_t address;
    double weight_bytes; /* of all the allocation that it stands for */
    const struct name *type;
    const struct name *stack;
    enum fate { FATE_UNKNOWN, FATE_DIED_YOUNG, FATE_SURVIVED } fate;
};

/* A pause that was given up before the threads stopped. */
struct cancellation {
    uint64_t time_ns;
    uint64_t waited_ns;
};

/* What happened at one instant. */
struct instant {
    uint64_t time_ns;
    const struct name *source; /* a trigger, the plugin that emitted a value, or a file */
    const struct name *detail; /* its decision, the value's name, or why the file was refused */
    double value;
};

struct heap {
    uint64_t pid;
    uint64_t number;
    const struct name *program;
    uint64_t begin_ns;
    uint64_t end_ns;
    LIST(struct pause) pauses;
    LIST(struct span) spans; /* in the order of their ends */
    LIST(struct occupancy) occupancy;
    LIST(struct instant) decisions;
    LIST(struct instant) values;
    LIST(struct instant) reconfigurations;
    LIST(struct late_thread) stalls;         /* threads that missed collector.safepoint_timeout */
    LIST(struct cancellation) cancellations; /* not in `pauses` */
    LIST(struct epoch) epochs;
    LIST(struct usage) usage;
    LIST(struct failure) failures;
    LIST(struct allocation) allocations;
    LIST(struct recorded_config) configs; /* each differs from the one before */

    /* While reading. */
    LIST(struct span) open_spans;
    size_t first_unjudged; /* of `allocations` */
    size_t next_survivor;
    uint64_t begun_epoch;
    uint64_t begun_ns;
    struct late_thread late; /* of the pause under way */
};

struct trace {
    struct names names;
    LIST(struct heap *) heaps;
    void *current_heaps; /* a tree, by process and number */
    uint64_t begin_ns;
    uint64_t end_ns;
    uint64_t event_count;
    uint64_t lost_events;
    uint64_t lost_packets;
    char *damage; /* why reading stopped early, or NULL */
    bool is_live; /* a session still has its files open */
};

/* Events must come in the order of time. Any of them may be missing. */
void trace_add(struct trace *trace, const struct event *event);

void trace_free(struct trace *trace);

void heap_free(struct heap *heap);

/* A trigger's decision in words, from its flags. */
const char *decision_name(bool pause, bool trace, bool full);

/* As "server (pid 7) heap 1", for the caller to free. */
char *heap_title(const struct heap *heap);

/* The latest configuration of the heap, or NULL if the trace has none. */
static inline const struct recorded_config *heap_config(const struct heap *heap)
{
    return heap->configs.count ? &heap->configs.items[heap->configs.count - 1] : NULL;
}

/* Every form of the report counts time from the start of the trace. */
static inline double trace_seconds(const struct trace *trace, uint64_t time_ns)
{
    return (double)(time_ns - trace->begin_ns) / 1e9;
}

static inline bool span_is_in_pause(const struct span *span, const struct pause *pause)
{
    return !span->concurrent && span->epoch == pause->epoch;
}

/* The span's time less that of the spans nested in it. */
static inline uint64_t span_own_ns(const struct span *span)
{
    uint64_t whole_ns = span->end_ns - span->begin_ns;
    return whole_ns > span->nested_ns ? whole_ns - span->nested_ns : 0;
}

#endif
