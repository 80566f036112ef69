/* A heap as a source of trace events. */
#ifndef LXR_PROBE_SOURCE_H
#define LXR_PROBE_SOURCE_H

#include "base/fork_guard.h"
#include "config/settings.h"
#include "probes/probes.h"

struct probe_source {
    const struct probes *probes;
    enum switch_value wanted;
    uint64_t heap_number;
    uint64_t pauses_begun;
};

INLINE struct probe_source probe_source_new(enum switch_value wanted, uint64_t heap_number)
{
    bool loads = wanted == SWITCH_YES || (wanted == SWITCH_AUTO && probes_daemon_is_running());
    const struct probes *probes = loads                 ? probes_load()
                                  : wanted == SWITCH_NO ? NULL
                                                        : probes_loaded();
    return (struct probe_source){probes, wanted, heap_number, 0};
}

/* Starts to use a provider that was loaded late. Call between pauses, so that each is whole. */
INLINE void probe_source_refresh(struct probe_source *source)
{
    if (source->wanted == SWITCH_AUTO && !LOAD(&source->probes))
        STORE_RELEASE(&source->probes, probes_loaded());
}

INLINE void probe_source_begin_pause(struct probe_source *source)
{
    ADD(&source->pauses_begun, 1);
}

/* NULL without tracepoints, and while an overdue fork holds the locks of lttng-ust. */
INLINE const struct probes *probes_of(const struct probe_source *source)
{
    const struct probes *probes = LOAD_ACQUIRE(&source->probes);
    return probes && !fork_is_overdue() ? probes : NULL;
}

/* A pause has its number once all mutators have stopped. Until then its leader uses PROBE_AHEAD. */
#define PROBE(source, event, ...) PROBE_AT(source, 0, event, __VA_ARGS__)
#define PROBE_AHEAD(source, event, ...) PROBE_AT(source, 1, event, __VA_ARGS__)
#define PROBE_AT(source, ahead, event, ...)                                                        \
    do {                                                                                           \
        const struct probes *probes_ = probes_of(source);                                          \
        if (probes_)                                                                               \
            probes_->event((struct probe_site){(source)->heap_number,                              \
                                               LOAD(&(source)->pauses_begun) + (ahead)},           \
                           __VA_ARGS__);                                                           \
    } while (0)

#endif
