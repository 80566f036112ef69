/* Where a mutator's objects go: its region, its overflow region, or the large space. */
#include "base/memory.h"
#include "threads/mutator.h"

#include <string.h>

static void prepare(const struct supplies *supplies, uintptr_t start, uintptr_t end)
{
    for (size_t i = 0; i < supplies->preparer_count; i++)
        supplies->preparers[i].prepare(supplies->preparers[i].state, start, end);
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
    if (m->supplies->small->regions_last) {
        m->small = small;
        m->overflow = overflow;
        m->zeroed = zeroed;
        m->counted = m->fast.cursor = small.cursor;
    }
}

static bool renew(struct mutator *m, struct region *region, size_t bytes, enum region_use use)
{
    const struct small_space *space = m->supplies->small;
    struct region next = {.search = region->search};
    bool found = space->take_region(space->state, &next, bytes, use);
    region->search = next.search;
    if (!found)
        return false;
    ASSERT(next.end - next.start >= bytes && next.cursor == next.start,
           "a new region is empty, and fits the request");
    YIELD("region-taken");
    if (region == &m->small)
        retire_small(m);
    else
        retire(m, region);
    *region = next;
    if (m->heap->poisons)
        memory_unpoison(next.start, next.end - next.start);
    prepare(m->supplies, next.start, next.end);
    if (region == &m->small) {
        m->counted = m->fast.cursor = next.start;
        m->zeroed = next.zeroed ? next.end : next.start;
    } else if (!next.zeroed) {
        memset((void *)next.start, 0, next.end - next.start);
    }
    return true;
}

/* Zeroes a stretch at a time, just behind what the inline path has prefetched. The misses then
 * overlap with the program's work, and the objects are still in the nearest cache when it fills
 * them. */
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
    /* A medium object that misses the hole goes to the overflow region, so the hole is kept. */
    if (!fits && bytes > m->supplies->small->overflow_bytes) {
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
    const struct large_space *space = m->supplies->large;
    uintptr_t object = space->take(space->state, bytes);
    if (!object)
        return 0;
    prefix_of(object)->bytes = bytes;
    if (type_has_fields(type_of(m->heap->types, type)))
        prepare(m->supplies, object, object + bytes);
    lane_push_pair(&m->young_regions, object, object + bytes);
    m->unpolled_bytes += bytes;
    return object;
}

uintptr_t allocate_now(struct mutator *m, lxr_type type, size_t bytes)
{
    DEBUG_ASSERT(bytes >= LXR_MIN_OBJECT_BYTES && bytes % WORD_BYTES == 0, "the size is rounded");
    bool large = bytes > m->supplies->small->max_object_bytes;
    uintptr_t object = large ? allocate_large(m, type, bytes) : allocate_small(m, bytes);
    if (object)
        ((lxr_header *)object)->gc =
            type | (large ? 0 : (uint32_t)(bytes << LXR_HEADER_BYTES_SHIFT));
    return object;
}
