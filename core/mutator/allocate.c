/* Allocation's slow path: new regions, overflow, large objects, and polling the triggers. */
#include "collect/collect.h"
#include "kit/fail.h"
#include "kit/memory.h"
#include "kit/reuse.h"
#include "mutator/mutator.h"

#include <string.h>

/* Zeroing memory does not clear its side bits. */
static void prepare(const struct heap *shared, uintptr_t start, uintptr_t end)
{
    note_reuse(shared, start, end);
    if (shared->unlogged.base)
        table_fill(shared->unlogged, start, end - start, false,
                   LOAD_ACQUIRE(&shared->lone_mutator));
}

static void retire(struct mutator *m, struct region *region)
{
    if (region->cursor != region->start)
        lane_push_pair(&m->young_regions, region->start, region->cursor);
    region->start = region->cursor = region->end = 0;
}

static void retire_small(struct mutator *m)
{
    m->unpolled_bytes += m->fast.cursor - m->counted;
    m->small.cursor = m->fast.cursor;
    retire(m, &m->small);
    m->zeroed = m->counted = m->fast.cursor = 0;
    STORE(&m->fast.limit, 0);
}

void retire_regions(struct mutator *m)
{
    struct region small = m->small;
    struct region overflow = m->overflow;
    uintptr_t zeroed = m->zeroed;
    small.start = small.cursor = m->fast.cursor;
    overflow.start = overflow.cursor;
    retire_small(m);
    retire(m, &m->overflow);
    m->small.search = m->overflow.search = 0;
    /* Without an identifier nothing takes the memory back, so its owner goes on filling it. */
    if (!m->heap->shared.starts.base) {
        m->small = small;
        m->overflow = overflow;
        m->zeroed = zeroed;
        m->counted = m->fast.cursor = small.cursor;
    }
}

static bool renew(struct mutator *m, struct region *region, size_t bytes, enum region_use use)
{
    const struct heap *shared = &m->heap->shared;
    struct region next = {.search = region->search};
    bool found =
        shared->small_space.vtable->take_region(shared->small_space.state, &next, bytes, use);
    region->search = next.search;
    if (!found)
        return false;
    YIELD("region-taken");
    if (region == &m->small)
        retire_small(m);
    else
        retire(m, region);
    *region = next;
    if (shared->poisons)
        memory_unpoison(next.start, next.end - next.start);
    prepare(shared, next.start, next.end);
    if (region == &m->small) {
        m->counted = m->fast.cursor = next.start;
        m->zeroed = next.zeroed ? next.end : next.start;
    } else if (!next.zeroed) {
        memset((void *)next.start, 0, next.end - next.start);
    }
    return true;
}

/* A stretch at a time, just behind what the inline path has prefetched. The misses then overlap
 * with the program's work, and the objects are still in the nearest cache when it fills them. */
static void zero_for(struct mutator *m, size_t bytes)
{
    uintptr_t end = MIN(round_up(m->fast.cursor + bytes, LXR_PREFETCH_BYTES), m->small.end);
    if (end <= m->zeroed)
        return;
    memset((void *)m->zeroed, 0, end - m->zeroed);
    m->zeroed = end;
}

static uintptr_t allocate_small(struct mutator *m, size_t bytes)
{
    bool fits = m->fast.cursor + bytes <= m->small.end;
    /* The rest of a hole is not given up for a larger object, unless it is next to nothing. */
    if (!fits && bytes > m->heap->shared.overflow_bytes) {
        struct region *overflow = &m->overflow;
        if (overflow->cursor + bytes <= overflow->end ||
            renew(m, overflow, bytes, REGION_MUTATOR_OVERFLOW)) {
            m->unpolled_bytes += bytes;
            overflow->cursor += bytes;
            return overflow->cursor - bytes;
        }
        return 0;
    }
    if (!fits && !renew(m, &m->small, bytes, REGION_MUTATOR))
        return 0;
    zero_for(m, bytes);
    m->fast.cursor += bytes;
    return m->fast.cursor - bytes;
}

static uintptr_t allocate_large(struct mutator *m, lxr_type type, size_t bytes)
{
    const struct heap *shared = &m->heap->shared;
    uintptr_t object = shared->large_space.vtable->take_large(shared->large_space.state, bytes);
    if (!object)
        return 0;
    prefix_of(object)->bytes = bytes;
    if (type_has_fields(type_of(shared->types, type)))
        prepare(shared, object, object + bytes);
    lane_push_pair(&m->young_regions, object, object + bytes);
    m->unpolled_bytes += bytes;
    return object;
}

uintptr_t allocate_now(struct mutator *m, lxr_type type, size_t bytes)
{
    bool large = bytes > m->heap->shared.max_small_bytes;
    uintptr_t object = large ? allocate_large(m, type, bytes) : allocate_small(m, bytes);
    if (object)
        ((lxr_header *)object)->gc =
            type | (large ? 0 : (uint32_t)(bytes << LXR_HEADER_BYTES_SHIFT));
    return object;
}

static uint64_t unpolled_bytes(const struct mutator *m)
{
    return m->unpolled_bytes + (m->fast.cursor - m->counted);
}

/* Threads share the bytes between two polls, or many of them could allocate many times as much. */
static uint64_t report_bytes(const lxr_heap *heap)
{
    uint64_t poll_bytes = heap->settings.poll_bytes;
    uint64_t threads = LOAD(&heap->shared.stats.running_mutators);
    return threads > 1 ? MAX(poll_bytes / threads, MIN(poll_bytes, LXR_PREFETCH_BYTES))
                       : poll_bytes;
}

static void report(struct mutator *m)
{
    if (report_bytes(m->heap) < m->heap->settings.poll_bytes && !policy_wants_pause(m->heap)) {
        mutator_report_before_leaving(m);
        return;
    }
    gate_close(m);
    mutator_poll(m);
    gate_open(m);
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
    while (!object && pause_for(m->heap, m, order) == PAUSE_CANCELLED && !m->request.object) {
        if (sizing_overdraw(m->heap, bytes))
            object = allocate_between_pauses(m, type, bytes);
        order.patience = PATIENCE_ENDLESS;
    }
    object = object ? object : m->request.object;
    m->request = (struct request){0};
    return object;
}

void *allocate(struct mutator *m, lxr_type type, size_t bytes)
{
    lxr_heap *heap = m->heap;
    if (bytes > heap->shared.stats.heap_max_bytes) {
        ADD(&heap->shared.stats.failed_allocations, 1);
        return NULL;
    }
    bytes = MAX(round_up(bytes, WORD_BYTES), LXR_MIN_OBJECT_BYTES);
    if (RARELY(bytes >= 4 * PACE_STEP_BYTES))
        mutator_keep_pace(m, bytes, bytes / PACE_STEP_BYTES);
    if (unpolled_bytes(m) + bytes > report_bytes(heap))
        report(m);
    if (LOAD(&m->fast.poll)) {
        mutator_safepoint(m);
        mutator_keep_pace(m, 0, pacing_extra_steps(heap));
    }
    uintptr_t object = allocate_between_pauses(m, type, bytes);
    if (!object && !(object = allocate_in_pause(m, type, bytes)))
        ADD(&heap->shared.stats.failed_allocations, 1);
    return (void *)object;
}

void *lxr_alloc_slow(lxr_mutator *fast, lxr_type type, size_t bytes)
{
    struct mutator *m = owned(fast, "lxr_alloc");
    size_t index = type >> HEADER_TYPE_SHIFT;
    /* Acquires the type's layout from lxr_type_define, which another thread may have called. */
    if (type != type_handle(type) || type <= EPHEMERON_TYPE ||
        index >= LOAD_ACQUIRE(&m->heap->type_count))
        fatal("lxr_alloc: %u is not a type of this heap; pass a result of lxr_type_define", type);
    return allocate(m, type, bytes);
}
