/* Spends the time that the program has to spare on the collector's work. */
#include "api/api.h"

/* A pause is expected to take at most this many times as long as the last. */
#define PAUSE_MARGIN 2

/* An early pause is worth while once the epoch has come this far, by the measure of the last. */
#define EPOCH_SHARE 4

static bool is_pause_useful(struct mutator *m, enum work_left left)
{
    const struct heap *heap = m->heap;
    const struct plan *plan = collector_of(m)->members.plan;
    uint64_t allocated_bytes = LOAD(&heap->stats.epoch_allocated_bytes) + unpolled_bytes(m);
    return left == WORK_IN_PAUSE || pause_is_wanted(m) ||
           plan->trace_state(plan->state) == LXR_TRACE_REQUESTED ||
           allocated_bytes >= MAX(LOAD(&heap->stats.last_allocated_bytes) / EPOCH_SHARE,
                                  heap->settings->poll_bytes);
}

bool lxr_idle(lxr_mutator *fast, uint64_t deadline_ns)
{
    struct mutator *m = OWNED(fast);
    struct collector *collector = collector_of(m);
    const struct pause_order order = {.cause = "idle", .patience = PATIENCE_UNLESS_HELD};
    refuse_in_hook();
    do {
        mutator_give_way(m);
        if (mutator_run_hooks(m))
            continue;
        enum work_left left = concurrent_stand_in(collector, deadline_ns);
        if (left == WORK_LAZY || hooks_are_waiting(collector->roots))
            continue;
        if (is_disabled(m) || !is_pause_useful(m, left))
            return false;
        if (deadline_after(PAUSE_MARGIN * LOAD(&m->heap->stats.last_pause_ns)) >= deadline_ns ||
            pause_for(collector, m, order) == PAUSE_CANCELLED)
            break;
    } while (clock_ns() < deadline_ns);
    if (pause_is_wanted(m))
        STORE(&m->fast.poll, 1);
    return true;
}
