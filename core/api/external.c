/* The memory that objects own outside the heap. Programs report it with every malloc and free, so
 * small amounts are summed before the heap's total hears of them. */
#include "api/api.h"

static __attribute__((noinline)) void report(struct mutator *m)
{
    note_deaths_are_seen(heap_of(m));
    gate_close(m);
    if (mutator_report_external(m))
        mutator_poll(m);
    gate_open(m);
}

/* One of several threads reports at once, as another may free that memory. */
void lxr_external_bytes(lxr_mutator *fast, int64_t bytes)
{
    uint64_t gained_bytes = bytes > 0 ? (uint64_t)bytes : 0;
    uint64_t lost_bytes = bytes < 0 ? -(uint64_t)bytes : 0;
    if (running_hooks.heap) {
        running_hooks.lost_bytes = saturating_add(running_hooks.lost_bytes, lost_bytes);
        if (RARELY(gained_bytes))
            statistics_change_external(running_hooks.heap, gained_bytes, 0);
        return;
    }
    struct mutator *m = OWNED(fast);
    const struct heap *heap = m->heap;
    m->external_gained_bytes += gained_bytes;
    m->external_lost_bytes += lost_bytes;
    if (MAX(m->external_gained_bytes, m->external_lost_bytes) >= heap->settings->poll_bytes / 4 ||
        m->external_lost_bytes > m->external_gained_bytes || !LOAD(&heap->deaths_are_seen) ||
        !LOAD(&m->world->sole_mutator.is_alone))
        report(m);
}
