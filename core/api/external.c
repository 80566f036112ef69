/* The memory that objects own outside the heap. Programs report it with every malloc and free, so
 * small amounts are summed before the heap's total hears of them. */
#include "api/api.h"

/* One of several threads reports at once, as another may free that memory. */
static __attribute__((noinline)) void report(struct mutator *m)
{
    note_deaths_are_seen(heap_of(m));
    gate_close(m);
    if (mutator_report_external(m))
        mutator_poll(m);
    gate_open(m);
    m->external_limit_bytes =
        LOAD(&m->world->sole_mutator.is_alone) ? m->heap->settings->poll_bytes / 4 : 0;
}

void lxr_external_bytes(lxr_mutator *fast, int64_t bytes)
{
    if (RARELY(running_hooks.heap)) {
        if (bytes > 0)
            statistics_change_external(running_hooks.heap, (uint64_t)bytes, 0);
        else
            running_hooks.lost_bytes = saturating_add(running_hooks.lost_bytes, -(uint64_t)bytes);
        return;
    }
    struct mutator *m = OWNED(fast);
    if (bytes >= 0 ? (m->external_gained_bytes += (uint64_t)bytes) >= m->external_limit_bytes
                   : (m->external_lost_bytes -= (uint64_t)bytes) > m->external_gained_bytes)
        report(m);
}
