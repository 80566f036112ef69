/* The provider object: turns the core's calls into LTTng events. */
#define LTTNG_UST_TRACEPOINT_CREATE_PROBES
#define LTTNG_UST_TRACEPOINT_DEFINE
#include "probes/events.h"

#include "build_id.h"
#include "probes/restart.h"
#include "probes/tag.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>
#include <unwind.h>

#define STATS_MEMBER(name) uint64_t name;
struct epoch_fields {
    uint64_t epoch;
    EPOCH_STATS(STATS_MEMBER)
};
_Static_assert(sizeof(struct epoch_fields) == sizeof(lxr_stats),
               "append the new fields of lxr_stats to EPOCH_STATS");

/* Cached, as getpid is a system call. It changes only while the process has a single thread. */
static struct process this_process;

static void note_process_id(void)
{
    this_process.id = getpid();
}

__attribute__((constructor)) static void provider_start(void)
{
    /* A program may exit while a collector thread is inside a tracepoint. */
    tracepoint_disable_destructors();

    const char *tag = secure_getenv(PROBES_TAG_VARIABLE);
    this_process.tag = tag ? (uint32_t)strtoul(tag, NULL, 10) : 0;
    note_process_id();
}

#define EMIT(event, ...) lttng_ust_tracepoint(lxr, event, &this_process, &site, __VA_ARGS__)

static void emit_pause_begin(struct probe_site site, const char *cause)
{
    EMIT(pause_begin, cause);
}

static void emit_pause_end(struct probe_site site, const lxr_pause *pause, uint64_t pause_ns,
                           uint64_t safepoint_ns)
{
    EMIT(pause_end, pause, pause_ns, safepoint_ns);
}

static void emit_phase_begin(struct probe_site site, const struct probe_phase *phase)
{
    EMIT(phase_begin, phase);
}

static void emit_phase_end(struct probe_site site, const struct probe_phase *phase, uint64_t items)
{
    EMIT(phase_end, phase, items);
}

static void emit_trigger(struct probe_site site, const char *plugin, unsigned decision,
                         const lxr_stats *now)
{
    EMIT(trigger, plugin, decision, now);
}

static void emit_epoch(struct probe_site site, const lxr_stats *now)
{
    EMIT(epoch, program_invocation_short_name, now);
}

static void emit_value(struct probe_site site, const char *plugin, const char *name, double value)
{
    EMIT(value, plugin, name, value);
}

static void emit_reconfigure(struct probe_site site, const char *path, const char *problem)
{
    EMIT(reconfigure, path ? path : "", problem);
}

static void emit_late_thread(struct probe_site site, uint32_t thread_id, const char *name,
                             uint64_t waited_ns, bool stalled)
{
    EMIT(late_thread, thread_id, name ? name : "", waited_ns, stalled);
}

static void emit_pause_cancel(struct probe_site site, uint64_t waited_ns)
{
    EMIT(pause_cancel, waited_ns);
}

static void emit_allocation_failure(struct probe_site site, const char *type, uint64_t bytes,
                                    const lxr_stats *now)
{
    EMIT(allocation_failure, type ? type : "", bytes, now);
}

static void emit_usage(struct probe_site site, uint64_t cpu_ns, uint64_t resident_bytes)
{
    EMIT(usage, cpu_ns, resident_bytes);
}

static void emit_config(struct probe_site site, const char *path, const char *text)
{
    EMIT(config, program_invocation_short_name, path ? path : "", text);
}

static void emit_sample(struct probe_site site, const struct probe_sample *sample)
{
    EMIT(sample, sample);
}

static void emit_survivor(struct probe_site site, uint64_t address)
{
    EMIT(survivor, address);
}

struct frames {
    uintptr_t *next;
    uintptr_t *end;
};

/* A return address may lie beyond its function, so this takes the byte before. */
static _Unwind_Reason_Code add_frame(struct _Unwind_Context *context, void *data)
{
    struct frames *frames = data;
    uintptr_t address = _Unwind_GetIP(context);
    if (!address || frames->next == frames->end)
        return _URC_END_OF_STACK;
    *frames->next++ = address - 1;
    return _URC_NO_REASON;
}

/* Unlike glibc's backtrace, this loads no library, so it cannot wait for a stopped thread. */
static size_t find_frames(uintptr_t *addresses, size_t capacity)
{
    struct frames frames = {addresses, addresses + capacity};
    _Unwind_Backtrace(add_frame, &frames);
    return (size_t)(frames.next - addresses);
}

static bool wants_samples(void)
{
    return lttng_ust_tracepoint_enabled(lxr, sample);
}

static bool wants_usage(void)
{
    return lttng_ust_tracepoint_enabled(lxr, usage);
}

static bool wants_config(void)
{
    return lttng_ust_tracepoint_enabled(lxr, config);
}

LXR_API const struct probes lxr_probes = {
    .build = LXR_BUILD_ID,
    .pause_begin = emit_pause_begin,
    .pause_end = emit_pause_end,
    .phase_begin = emit_phase_begin,
    .phase_end = emit_phase_end,
    .trigger = emit_trigger,
    .epoch = emit_epoch,
    .value = emit_value,
    .reconfigure = emit_reconfigure,
    .late_thread = emit_late_thread,
    .pause_cancel = emit_pause_cancel,
    .allocation_failure = emit_allocation_failure,
    .usage = emit_usage,
    .config = emit_config,
    .sample = emit_sample,
    .survivor = emit_survivor,
    .backtrace = find_frames,
    .wants_samples = wants_samples,
    .wants_usage = wants_usage,
    .wants_config = wants_config,
    .before_fork = restart_before_fork,
    .after_fork = restart_after_fork,
    .note_process_id = note_process_id,
};
