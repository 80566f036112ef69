/* Allocation's slow path: polling the triggers, and pausing when the heap is full. */
#include "api/api.h"

/* Threads share the bytes between two polls, or many of them could allocate many times as much. */
static uint64_t report_bytes(const struct heap *heap)
{
    uint64_t poll_bytes = heap->settings->poll_bytes;
    uint64_t threads = LOAD(&heap->stats.running_mutators);
    return threads > 1 ? MAX(poll_bytes / threads, MIN(poll_bytes, LXR_PREFETCH_BYTES))
                       : poll_bytes;
}

static void report(struct mutator *m)
{
    if (report_bytes(m->heap) < m->heap->settings->poll_bytes && !pause_is_wanted(m))
        mutator_poll_if_due(m);
    else
        mutator_poll_now(m);
}

/* The inline path runs to the end of the zeroed memory, or to the next poll. A request to stop that
 * crosses with this is seen at the next slow path. */
static void set_limit(struct mutator *m)
{
    uint64_t until_poll = saturating_subtract(report_bytes(m->heap), unpolled_bytes(m));
    STORE(&m->fast.limit, m->fast.cursor + MIN(m->zeroed - m->fast.cursor, until_poll));
    if (LOAD(&m->fast.poll))
        STORE(&m->fast.limit, 0);
}

static uintptr_t allocate_between_pauses(struct mutator *m, lxr_type type, size_t bytes)
{
    gate_close(m);
    uintptr_t object = allocate_now(m, type, bytes);
    set_limit(m);
    gate_open(m);
    return object;
}

/* If the pause has to be given up, the heap goes on without one for as long as it can. */
static uintptr_t allocate_in_pause(struct mutator *m, lxr_type type, size_t bytes)
{
    struct pause_order order = {.cause = "heap-full", .patience = PATIENCE_UNLESS_HELD};
    uintptr_t object = 0;
    m->request = (struct request){.allocation = true, .type = type, .bytes = bytes};
    while (!object && pause_for(collector_of(m), m, order) == PAUSE_CANCELLED &&
           !m->request.object) {
        if (budget_grow(m->heap, bytes + MIB) || budget_give_up_reserves(m->heap))
            object = allocate_between_pauses(m, type, bytes);
        order.patience = PATIENCE_ENDLESS;
    }
    object = object ? object : m->request.object;
    m->request = (struct request){0};
    return object;
}

void *allocate(struct mutator *m, lxr_type type, size_t bytes)
{
    struct heap *heap = m->heap;
    if (bytes > heap->stats.heap_max_bytes) {
        ADD(&heap->stats.failed_allocations, 1);
        return NULL;
    }
    bytes = MAX(round_up(bytes, WORD_BYTES), LXR_MIN_OBJECT_BYTES);
    if (RARELY(bytes >= 4 * PACE_STEP_BYTES))
        pause_to_keep_pace(collector_of(m), m, bytes, bytes / PACE_STEP_BYTES);
    if (unpolled_bytes(m) + bytes > report_bytes(heap))
        report(m);
    if (LOAD(&m->fast.poll)) {
        mutator_safepoint(m);
        const struct pacing *pacing = collector_of(m)->members.pacing;
        pause_to_keep_pace(collector_of(m), m, 0, pacing ? pacing->extra_steps(pacing->state) : 0);
    }
    uintptr_t object = allocate_between_pauses(m, type, bytes);
    if (!object && !(object = allocate_in_pause(m, type, bytes)))
        ADD(&heap->stats.failed_allocations, 1);
    return (void *)object;
}

void *lxr_alloc_slow(lxr_mutator *fast, lxr_type type, size_t bytes)
{
    struct mutator *m = owned(fast, "lxr_alloc");
    if (!is_program_type(&heap_of(m)->storage.types, type))
        fatal("lxr_alloc: %u is not a type of this heap; pass a result of lxr_type_define", type);
    return allocate(m, type, bytes);
}

void lxr_external_bytes(lxr_mutator *fast, int64_t bytes)
{
    struct mutator *m = OWNED(fast);
    lxr_stats *stats = &m->heap->stats;
    uint64_t seen = LOAD(&stats->external_bytes);
    while (!SWAP_IF(&stats->external_bytes, &seen,
                    bytes < 0 ? saturating_subtract(seen, -(uint64_t)bytes)
                              : saturating_add(seen, (uint64_t)bytes))) {
    }
    if (bytes <= 0)
        return;
    m->unpaced_external_bytes = saturating_add(m->unpaced_external_bytes, (uint64_t)bytes);
    if (add_crosses(&stats->epoch_allocated_bytes, (uint64_t)bytes, m->heap->settings->poll_bytes))
        mutator_poll_now(m);
}
