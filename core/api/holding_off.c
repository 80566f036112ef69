/* Allocation while the program holds pauses off, for the whole heap or for one thread. */
#include "api/api.h"

/* Less room than this share of the largest size calls for a full collection. */
#define SCRAP_SHARE 32

void lxr_disable(lxr_heap *heap)
{
    ADD(&heap->world.disabled, 1);
}

void lxr_enable(lxr_heap *heap)
{
    uint64_t left = SUBTRACT(&heap->world.disabled, 1);
    if (left == UINT64_MAX)
        fatal("lxr_enable: collection is not disabled; match each call with one of lxr_disable");
    if (!left && policy_wants_pause(&heap->collector.policy))
        world_alert(&heap->world);
    if (!left && __atomic_exchange_n(&heap->collector.timer.was_refused, false, __ATOMIC_RELAXED))
        timer_update(&heap->collector);
}

void lxr_no_pause_begin(lxr_mutator *m)
{
    OWNED(m)->no_pause_depth++;
}

void lxr_no_pause_end(lxr_mutator *fast)
{
    struct mutator *m = OWNED(fast);
    if (!m->no_pause_depth--)
        fatal("lxr_no_pause_end: there was no lxr_no_pause_begin to end");
    if (LOAD(&fast->poll))
        STORE(&fast->limit, 0);
}

static void ask_for_room(struct mutator *m, bool is_full)
{
    m->request.full |= is_full;
    if (!policy_wants_pause(&collector_of(m)->policy))
        mutator_request_pause(m, "heap-full");
    STORE(&m->fast.poll, 1);
}

/* The pause has to be asked for before the heap is full, so an epoch gets half of the room. */
void foresee_full_heap(struct mutator *m)
{
    const lxr_stats *stats = &m->heap->stats;
    uint64_t ceiling_bytes = LOAD(&m->heap->budget.ruled_bytes) ? LOAD(&stats->heap_max_bytes)
                                                                : budget_ceiling_bytes(m->heap);
    uint64_t room_bytes =
        saturating_subtract(ceiling_bytes + LOAD(&stats->reusable_bytes), LOAD(&stats->used_bytes));
    uint64_t epoch_bytes = LOAD(&stats->epoch_allocated_bytes);
    if (epoch_bytes >= room_bytes)
        ask_for_room(m, epoch_bytes + room_bytes < ceiling_bytes / SCRAP_SHARE);
}

uintptr_t allocate_without_pause(struct mutator *m, lxr_type type, size_t bytes)
{
    uintptr_t object = 0;
    ask_for_room(m, false);
    budget_go_without_pause(m->heap);
    if (budget_grow(m->heap, bytes + MIB))
        object = allocate_between_pauses(m, type, bytes);
    if (object)
        return object;
    /* The last pause may have left memory to lazy work, which takes no safepoint. */
    concurrent_stand_in(collector_of(m), FOREVER);
    mutator_wipe_stack(m);
    budget_grow(m->heap, bytes + MIB);
    budget_give_up_reserves(m->heap);
    object = allocate_between_pauses(m, type, bytes);
    ask_for_room(m, !object);
    return object;
}
