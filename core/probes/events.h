/* The events of the LTTng provider `lxr`. Their names and fields are a stored format: add events
 * and append fields, but never rename, retype or remove one. docs/tracing.md describes each.
 *
 * lttng-ust reads this file several times, with other meanings for its macros. */
#undef LTTNG_UST_TRACEPOINT_PROVIDER
#define LTTNG_UST_TRACEPOINT_PROVIDER lxr
#undef LTTNG_UST_TRACEPOINT_INCLUDE
#define LTTNG_UST_TRACEPOINT_INCLUDE "probes/events.h"

#if !defined(LXR_PROBES_EVENTS_H) || defined(LTTNG_UST_TRACEPOINT_HEADER_MULTI_READ)
#define LXR_PROBES_EVENTS_H

#include "probes/epoch_stats.h"
#include "probes/probes.h"

#include <lttng/tracepoint.h>
#include <lxr/trigger.h>

#ifndef LXR_PROBES_PROCESS
#define LXR_PROBES_PROCESS
struct process {
    int32_t id;
    uint32_t tag; /* see tag.h */
};
#endif

/* clang-format off */

/* Every event starts with these. The process is a field, not an LTTng context, so that a session
 * with nothing but `lxr:*` enabled can tell processes apart. */
#define SITE_ARGS const struct process *, process, const struct probe_site *, site
#define SITE_FIELDS                                                                                \
    lttng_ust_field_integer_nowrite(uint32_t, tag, process->tag)                                   \
    lttng_ust_field_integer(int32_t, pid, process->id)                                             \
    lttng_ust_field_integer(uint64_t, heap, site->heap)                                            \
    lttng_ust_field_integer(uint64_t, epoch, site->epoch)

#define PHASE_FIELDS                                                                               \
    lttng_ust_field_string(phase, phase->phase)                                                    \
    lttng_ust_field_string(plugin, phase->plugin)                                                  \
    lttng_ust_field_integer(uint32_t, worker, phase->worker)                                       \
    lttng_ust_field_integer(uint8_t, concurrent, phase->concurrent)

#define STATS_FIELD(name) lttng_ust_field_integer(uint64_t, name, now->name)

LTTNG_UST_TRACEPOINT_EVENT(lxr, pause_begin,
    LTTNG_UST_TP_ARGS(SITE_ARGS, const char *, cause),
    LTTNG_UST_TP_FIELDS(
        SITE_FIELDS
        lttng_ust_field_string(cause, cause)))

LTTNG_UST_TRACEPOINT_EVENT(lxr, pause_end,
    LTTNG_UST_TP_ARGS(SITE_ARGS, const lxr_pause *, pause, uint64_t, pause_ns,
                      uint64_t, safepoint_ns),
    LTTNG_UST_TP_FIELDS(
        SITE_FIELDS
        lttng_ust_field_string(cause, pause->cause)
        lttng_ust_field_string(kind, pause->kind)
        lttng_ust_field_integer(uint64_t, pause_ns, pause_ns)
        lttng_ust_field_integer(uint64_t, safepoint_ns, safepoint_ns)))

LTTNG_UST_TRACEPOINT_EVENT(lxr, phase_begin,
    LTTNG_UST_TP_ARGS(SITE_ARGS, const struct probe_phase *, phase),
    LTTNG_UST_TP_FIELDS(
        SITE_FIELDS
        PHASE_FIELDS))

LTTNG_UST_TRACEPOINT_EVENT(lxr, phase_end,
    LTTNG_UST_TP_ARGS(SITE_ARGS, const struct probe_phase *, phase, uint64_t, items),
    LTTNG_UST_TP_FIELDS(
        SITE_FIELDS
        PHASE_FIELDS
        lttng_ust_field_integer(uint64_t, items, items)))

LTTNG_UST_TRACEPOINT_EVENT(lxr, trigger,
    LTTNG_UST_TP_ARGS(SITE_ARGS, const char *, plugin, unsigned, decision, const lxr_stats *, now),
    LTTNG_UST_TP_FIELDS(
        SITE_FIELDS
        lttng_ust_field_string(plugin, plugin)
        lttng_ust_field_integer(uint8_t, pause, (decision & LXR_PAUSE) != 0)
        lttng_ust_field_integer(uint8_t, trace, (decision & LXR_TRACE) != 0)
        lttng_ust_field_integer(uint8_t, full, (decision & LXR_FULL) != 0)
        STATS_FIELD(epoch_allocated_bytes)
        STATS_FIELD(epoch_logged_slots)
        STATS_FIELD(heap_bytes)
        STATS_FIELD(used_bytes)
        STATS_FIELD(mature_bytes)))

LTTNG_UST_TRACEPOINT_EVENT(lxr, epoch,
    LTTNG_UST_TP_ARGS(SITE_ARGS, const char *, program, const lxr_stats *, now),
    LTTNG_UST_TP_FIELDS(
        SITE_FIELDS
        lttng_ust_field_string(program, program)
        EPOCH_STATS(STATS_FIELD)))

LTTNG_UST_TRACEPOINT_EVENT(lxr, value,
    LTTNG_UST_TP_ARGS(SITE_ARGS, const char *, plugin, const char *, name, double, value),
    LTTNG_UST_TP_FIELDS(
        SITE_FIELDS
        lttng_ust_field_string(plugin, plugin)
        lttng_ust_field_string(name, name)
        lttng_ust_field_float(double, value, value)))

LTTNG_UST_TRACEPOINT_EVENT(lxr, reconfigure,
    LTTNG_UST_TP_ARGS(SITE_ARGS, const char *, path, const char *, problem),
    LTTNG_UST_TP_FIELDS(
        SITE_FIELDS
        lttng_ust_field_string(path, path)
        lttng_ust_field_string(problem, problem)
        lttng_ust_field_integer(uint8_t, applied, !*problem)))

LTTNG_UST_TRACEPOINT_EVENT(lxr, late_thread,
    LTTNG_UST_TP_ARGS(SITE_ARGS, uint32_t, thread_id, const char *, name, uint64_t, waited_ns,
                      bool, stalled),
    LTTNG_UST_TP_FIELDS(
        SITE_FIELDS
        lttng_ust_field_integer(uint32_t, thread_id, thread_id)
        lttng_ust_field_string(name, name)
        lttng_ust_field_integer(uint64_t, waited_ns, waited_ns)
        lttng_ust_field_integer(uint8_t, stalled, stalled)))

LTTNG_UST_TRACEPOINT_EVENT(lxr, pause_cancel,
    LTTNG_UST_TP_ARGS(SITE_ARGS, uint64_t, waited_ns),
    LTTNG_UST_TP_FIELDS(
        SITE_FIELDS
        lttng_ust_field_integer(uint64_t, waited_ns, waited_ns)))

LTTNG_UST_TRACEPOINT_EVENT(lxr, allocation_failure,
    LTTNG_UST_TP_ARGS(SITE_ARGS, const char *, type, uint64_t, bytes, const lxr_stats *, now),
    LTTNG_UST_TP_FIELDS(
        SITE_FIELDS
        lttng_ust_field_string(type, type)
        lttng_ust_field_integer(uint64_t, bytes, bytes)
        STATS_FIELD(heap_bytes)
        STATS_FIELD(heap_max_bytes)
        STATS_FIELD(used_bytes)
        STATS_FIELD(mature_bytes)))

LTTNG_UST_TRACEPOINT_EVENT(lxr, usage,
    LTTNG_UST_TP_ARGS(SITE_ARGS, uint64_t, cpu_ns, uint64_t, resident_bytes),
    LTTNG_UST_TP_FIELDS(
        SITE_FIELDS
        lttng_ust_field_integer(uint64_t, cpu_ns, cpu_ns)
        lttng_ust_field_integer(uint64_t, resident_bytes, resident_bytes)))

LTTNG_UST_TRACEPOINT_EVENT(lxr, config,
    LTTNG_UST_TP_ARGS(SITE_ARGS, const char *, program, const char *, path, const char *, text),
    LTTNG_UST_TP_FIELDS(
        SITE_FIELDS
        lttng_ust_field_string(program, program)
        lttng_ust_field_string(path, path)
        lttng_ust_field_string(text, text)))

LTTNG_UST_TRACEPOINT_EVENT(lxr, sample,
    LTTNG_UST_TP_ARGS(SITE_ARGS, const struct probe_sample *, sample),
    LTTNG_UST_TP_FIELDS(
        SITE_FIELDS
        lttng_ust_field_integer(uint64_t, address, sample->address)
        lttng_ust_field_string(type, sample->type)
        lttng_ust_field_integer(uint64_t, bytes, sample->bytes)
        lttng_ust_field_integer(uint64_t, period_bytes, sample->period_bytes)
        lttng_ust_field_string(stack, sample->stack)))

LTTNG_UST_TRACEPOINT_EVENT(lxr, survivor,
    LTTNG_UST_TP_ARGS(SITE_ARGS, uint64_t, address),
    LTTNG_UST_TP_FIELDS(
        SITE_FIELDS
        lttng_ust_field_integer(uint64_t, address, address)))

/* clang-format on */

#endif

#include <lttng/tracepoint-event.h>
