/* Where a mutator's objects go: one of its regions, or the large space. */
#include "base/memory.h"
#include "threads/mutator.h"

#include <string.h>

#define PREPARED_BYTES (8 * MIB) /* between safepoints; their side tables are far smaller */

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
    m->zeroed = m->counted = m->next_sample = m->fast.cursor = 0;
    STORE(&m->fast.limit, 0);
}

/* Ends a region's epoch. Its owner keeps the rest of it, if the space lets regions last. */
static void retire_for_pause(struct mutator *m, struct region *region)
{
    struct region rest = *region;
    rest.start = rest.cursor;
    retire(m, region);
    *region = m->supplies->small->regions_last ? rest : (struct region){0};
}

void retire_regions(struct mutator *m)
{
    m->unpolled_bytes += m->fast.cursor - m->counted;
    m->small.cursor = m->fast.cursor;
    retire_for_pause(m, &m->small);
    retire_for_pause(m, &m->overflow);
    for (unsigned i = 0; i < SIZE_BANDS; i++)
        retire_for_pause(m, &m->fixed[i]);
    m->zeroed = m->small.end ? m->zeroed : 0;
    m->counted = m->fast.cursor = m->small.cursor;
    m->next_sample = 0;
    STORE(&m->fast.limit, 0);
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

static uintptr_t allocate_aside(struct mutator *m, struct region *region, size_t bytes,
                                enum region_use use)
{
    if (region->cursor + bytes > region->end && !renew(m, region, bytes, use))
        return 0;
    m->unpolled_bytes += bytes;
    region->cursor += bytes;
    return region->cursor - bytes;
}

static uintptr_t allocate_fixed(struct mutator *m, size_t bytes)
{
    return allocate_aside(m, &m->fixed[size_band(bytes)], bytes, REGION_MUTATOR_FIXED);
}

INLINE uintptr_t allocate_small(struct mutator *m, size_t bytes, bool is_fixed)
{
    const struct small_space *space = m->supplies->small;
    const struct budget *budget = &m->heap->budget;
    if (is_fixed || (size_band(bytes) && survivors_stay(m->heap) && !space->regions_last))
        return allocate_fixed(m, bytes);
    if (m->fast.cursor + bytes > m->small.end) {
        /* A medium object that misses the hole goes to the overflow region, so the hole is kept. */
        if (bytes > space->overflow_bytes)
            return allocate_aside(m, &m->overflow, bytes, REGION_MUTATOR_OVERFLOW);
        /* While holes have to be filled, none is passed over: the next object may be smaller. */
        bool takes_any = LOAD(&budget->fills_holes) && !budget->is_last_chance;
        if (!renew(m, &m->small, takes_any ? LXR_MIN_OBJECT_BYTES : bytes, REGION_MUTATOR))
            return 0;
        if (m->fast.cursor + bytes > m->small.end)
            return allocate_fixed(m, bytes);
    }
    zero_for(m, bytes);
    m->fast.cursor += bytes;
    return m->fast.cursor - bytes;
}

/* The memory is cleared and prepared a part at a time, as others may be waiting for a pause. */
void begin_large(struct mutator *m, uintptr_t object, lxr_type type, size_t bytes)
{
    size_t guarded_bytes = type_has_fields(type_of(m->heap->types, type)) ? bytes : WORD_BYTES;
    m->unfinished = (struct unfinished){object, type, bytes, {object, object + guarded_bytes}};
}

bool finish_large(struct mutator *m)
{
    const struct large_space *space = m->supplies->large;
    struct unfinished *large = &m->unfinished;
    if (space->zero_some && space->zero_some(space->state, large->object))
        return false;
    uintptr_t end = MIN(large->unprepared.start + PREPARED_BYTES, large->unprepared.end);
    prepare(m->supplies, large->unprepared.start, end);
    large->unprepared.start = end;
    if (end < large->unprepared.end)
        return false;
    prefix_of(large->object)->bytes = large->bytes;
    ((lxr_header *)large->object)->gc = type_handle(large->type);
    lane_push_pair(&m->young_regions, large->object, large->object + large->bytes);
    m->unpolled_bytes += large->bytes;
    large->object = 0;
    return true;
}

/* Takes a word more than the object needs, and leaves a filler before or after it. */
static uintptr_t allocate_aligned(struct mutator *m, size_t bytes, bool is_fixed)
{
    uintptr_t start = allocate_small(m, bytes + WORD_BYTES, is_fixed);
    if (!start)
        return 0;
    uintptr_t object = round_up(start, 2 * WORD_BYTES);
    ((lxr_header *)(object == start ? start + bytes : start))->gc = FILLER_HEADER;
    return object;
}
_Static_assert(sizeof(struct large_prefix) == 2 * WORD_BYTES, "every large object is aligned");

uintptr_t allocate_now(struct mutator *m, lxr_type type, size_t bytes)
{
    DEBUG_ASSERT(bytes >= LXR_MIN_OBJECT_BYTES && bytes % WORD_BYTES == 0, "the size is rounded");
    const struct type_details *details = type_of(m->heap->types, type)->details;
    const struct large_space *large = m->supplies->large;
    if (bytes + details->is_aligned * WORD_BYTES > m->supplies->small->max_object_bytes)
        return large->take(large->state, bytes);
    uintptr_t object = details->is_aligned ? allocate_aligned(m, bytes, details->is_fixed)
                                           : allocate_small(m, bytes, details->is_fixed);
    if (object)
        ((lxr_header *)object)->gc =
            type_handle(type) | (uint32_t)(bytes << LXR_HEADER_BYTES_SHIFT);
    return object;
}

static uintptr_t find_in_regions(const uintptr_t *pairs, size_t count, uintptr_t address)
{
    uintptr_t object = 0;
    for (; count && !object; count -= 2)
        object = young_around(pairs[count - 2], pairs[count - 1], address);
    return object;
}

static uintptr_t find_in_mutator(struct mutator *m, uintptr_t address)
{
    gate_close(m);
    const uintptr_t open[] = {m->overflow.start, m->overflow.end, m->small.start, m->small.end};
    uintptr_t object = find_in_regions(open, sizeof open / sizeof *open, address);
    for (unsigned i = 0; i < SIZE_BANDS && !object; i++)
        object = young_around(m->fixed[i].start, m->fixed[i].end, address);
    if (!object)
        object = find_in_regions(m->young_regions.bottom, lane_count(&m->young_regions), address);
    gate_open(m);
    return object;
}

static uintptr_t find_in_channel(struct channel *regions, uintptr_t address)
{
    uintptr_t object = 0;
    lock_acquire(&regions->lock);
    FOR_EACH_PACKET (packet, regions)
        object = object ? object : find_in_regions(packet->items, packet->count, address);
    lock_release(&regions->lock);
    return object;
}

/* A region goes from its mutator to a channel and never back, so this order misses none. */
uintptr_t find_young(struct world *world, uintptr_t address)
{
    uintptr_t object = 0;
    guarded_acquire(&world->lock);
    FOR_EACH_MUTATOR (m, world)
        object = object ? object : find_in_mutator(m, address);
    object = object ? object : find_in_channel(world->heap->young_regions, address);
    object = object ? object : find_in_channel(world->heap->unsettled_regions, address);
    guarded_release(&world->lock);
    return object;
}
