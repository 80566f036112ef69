/* Full collections, and the way from a failed allocation to memory or to NULL. It is gone through
 * once, with the mutators stopped, so it never loops and no other thread can starve it. */
#include "collect/collect.h"
#include "mutator/mutator.h"

/* Each pass may only have the room that the one before it freed. */
#define MAX_COMPACTIONS 12

void finish_all(lxr_heap *heap)
{
    heap->shared.effort = MAX(heap->shared.effort, EFFORT_THOROUGH);
    for (;;) {
        run_lazy(heap, PHASE_CLEAR_MARKS, FOREVER);
        if (!needs_round(heap))
            return;
        run_round(heap);
    }
}

/* A trace that is under way keeps what was alive when it began, so a new one follows it. */
void collect_fully(lxr_heap *heap, enum effort effort)
{
    struct heap *shared = &heap->shared;
    STORE(&shared->trace_requested, false);
    finish_all(heap);
    shared->effort = effort;
    shared->sweep_orders += effort == EFFORT_COMPACT;
    run_lazy(heap, PHASE_DECREMENT, FOREVER);
    STORE(&shared->trace_requested, shared->starts.base != 0);
    run_round(heap);
    finish_all(heap);
    shared->effort = EFFORT_THOROUGH;
    shared->sweep_orders++;
    run_lazy(heap, PHASE_COUNT - 1, FOREVER);
    ADD(&shared->stats.full_pauses, shared->deed != DID_FULL);
    record_deed(shared, DID_FULL);
}

/* Returns the bytes that are still wanted. What the copy reserve holds, it holds only for speed.
 * One mutator's regions serve all: there may be more threads asking than the heap has blocks. */
static size_t try_requests(lxr_heap *heap)
{
    size_t reserve_bytes = heap->shared.copy_reserve_bytes;
    size_t wanted_bytes = 0;
    struct mutator *provider = NULL;
    heap->shared.copy_reserve_bytes = 0;
    heap->shared.answering = true;
    FOR_EACH_MUTATOR (m, heap) {
        struct request *request = &m->request;
        if (request->allocation && !provider)
            provider = m;
        if (request->allocation && !request->object &&
            !(request->object = allocate_now(provider, request->type, request->bytes)))
            wanted_bytes += request->bytes + MAX_SMALL_BYTES;
    }
    heap->shared.answering = false;
    heap->shared.copy_reserve_bytes = reserve_bytes;
    return wanted_bytes;
}

static bool is_asked(lxr_heap *heap)
{
    bool asked = false;
    FOR_EACH_MUTATOR (m, heap)
        asked |= m->request.allocation;
    return asked;
}

/* With less than this free, the next epoch would be too short to be worth a pause. */
static bool has_breathing_room(const lxr_heap *heap)
{
    const struct heap *shared = &heap->shared;
    size_t room_bytes = budget_free_bytes(shared) + LOAD(&shared->stats.reusable_bytes);
    return room_bytes >= MIN(LOAD(&shared->stats.heap_bytes) / 64, MIB);
}

static bool grow_for_requests(lxr_heap *heap)
{
    size_t wanted_bytes = try_requests(heap);
    return !wanted_bytes || (sizing_grow(heap, wanted_bytes) && !try_requests(heap));
}

/* A heap that is free to grow gives its decrements a moment, which may free a large object, and
 * then grows. Pacing bounds how often it can. */
static bool answer_by_growing(lxr_heap *heap)
{
    if (!sizing_can_grow(heap))
        return false;
    if (!try_requests(heap))
        return true;
    run_lazy(heap, PHASE_DECREMENT, clock_ns() + MIN(heap->shared.catch_up_ns, MILLISECOND_NS));
    return grow_for_requests(heap);
}

void answer_allocations(lxr_heap *heap)
{
    struct heap *shared = &heap->shared;
    if (!is_asked(heap) || answer_by_growing(heap))
        return;
    if (budget_free_bytes(shared) >= 2 * decent_nursery_bytes(shared) && !try_requests(heap))
        return;
    run_lazy(heap, PHASE_SWEEP, FOREVER);
    while (!has_breathing_room(heap) && has_lazy_work(heap, PHASE_DECREMENT)) {
        run_lazy(heap, PHASE_DECREMENT, clock_ns() + MAX(MIN(shared->catch_up_ns, 1000000), 50000));
        run_lazy(heap, PHASE_SWEEP, FOREVER);
    }
    if (has_breathing_room(heap) && !try_requests(heap))
        return;
    run_lazy(heap, PHASE_DECREMENT, FOREVER);
    if (has_breathing_room(heap) && !try_requests(heap))
        return;
    finish_all(heap);
    if (has_breathing_room(heap) && !try_requests(heap))
        return;
    if (shared->deed < DID_TRACE)
        collect_fully(heap, EFFORT_THOROUGH);
    if (grow_for_requests(heap))
        return;
    for (int pass = 0; pass < MAX_COMPACTIONS; pass++) {
        uint64_t used_bytes = LOAD(&shared->stats.used_bytes);
        collect_fully(heap, EFFORT_COMPACT);
        if (grow_for_requests(heap) || LOAD(&shared->stats.used_bytes) >= used_bytes)
            return;
    }
}
