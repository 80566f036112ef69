/* Pinned objects: a bit for each, and a table for those that are pinned more than once. */
#include "roots/roots.h"

#include <stdlib.h>

#define MIN_PINS ((size_t)16)

static size_t home_of(const struct pins *pins, uintptr_t object)
{
    return scatter(object) & (pins->capacity - 1);
}

/* Its entry, or the empty one where it belongs. */
static struct pin *find(const struct pins *pins, uintptr_t object)
{
    size_t at = home_of(pins, object);
    while (pins->entries[at].object && pins->entries[at].object != object)
        at = (at + 1) & (pins->capacity - 1);
    return &pins->entries[at];
}

static bool resize(struct pins *pins, size_t capacity)
{
    struct pins next = {.entries = calloc(capacity, sizeof(struct pin)), .capacity = capacity};
    if (!next.entries)
        return false;
    for (size_t i = 0; i < pins->capacity; i++)
        if (pins->entries[i].object)
            *find(&next, pins->entries[i].object) = pins->entries[i];
    free(pins->entries);
    pins->entries = next.entries;
    pins->capacity = capacity;
    return true;
}

/* Moves back the entries that had to probe past it. */
static void remove_entry(struct pins *pins, size_t gap)
{
    size_t mask = pins->capacity - 1;
    for (size_t at = (gap + 1) & mask; pins->entries[at].object; at = (at + 1) & mask) {
        if (((at - home_of(pins, pins->entries[at].object)) & mask) >= ((at - gap) & mask)) {
            pins->entries[gap] = pins->entries[at];
            gap = at;
        }
    }
    pins->entries[gap] = (struct pin){0};
    if (--pins->count < pins->capacity / 8 && pins->capacity > MIN_PINS)
        (void)resize(pins, pins->capacity / 2);
}

static bool add_again(struct pins *pins, uintptr_t object)
{
    if (pins->count >= pins->capacity / 2 && !resize(pins, MAX(2 * pins->capacity, MIN_PINS)))
        return false;
    struct pin *pin = find(pins, object);
    pins->count += !pin->object;
    *pin = (struct pin){object, pin->depth + 1};
    return true;
}

static void set_pinned(struct pins *pins, uintptr_t object, bool is_pinned)
{
    bit_write(pins->pinned, word_index(object), is_pinned, true);
    if (lane_is_empty(&pins->changed) || pins->changed.top[-1] != object)
        lane_push(&pins->changed, object);
}

bool pins_add_locked(struct roots *roots, uintptr_t object)
{
    if (bit_test(roots->pins.pinned, word_index(object)))
        return add_again(&roots->pins, object);
    set_pinned(&roots->pins, object, true);
    return true;
}

static bool pins_remove_locked(struct roots *roots, uintptr_t object)
{
    struct pins *pins = &roots->pins;
    if (!is_open(roots->heap, object) || object % WORD_BYTES ||
        !bit_test(pins->pinned, word_index(object)))
        return false;
    struct pin *pin = pins->count ? find(pins, object) : NULL;
    if (!pin || !pin->object)
        set_pinned(pins, object, false);
    else if (!--pin->depth)
        remove_entry(pins, (size_t)(pin - pins->entries));
    return true;
}

void pins_release_own(struct roots *roots, uintptr_t object)
{
    if (!pins_remove_locked(roots, object))
        fatal("lxr_unpin: %p was not pinned", (void *)object);
}

bool pins_add(struct roots *roots, uintptr_t object)
{
    guarded_acquire(&roots->lock);
    bool added = pins_add_locked(roots, object);
    guarded_release(&roots->lock);
    return added;
}

bool pins_remove(struct roots *roots, uintptr_t object)
{
    guarded_acquire(&roots->lock);
    bool removed = pins_remove_locked(roots, object);
    guarded_release(&roots->lock);
    return removed;
}

void pins_publish(struct roots *roots, struct worker *worker)
{
    struct root_set *set = &roots->set;
    while (lane_has_more(&roots->pins.changed)) {
        uintptr_t object = lane_pop(&roots->pins.changed);
        bool is_pinned = bit_test(roots->pins.pinned, word_index(object));
        worker->items++;
        if (is_pinned == bit_test(set->held, word_index(object)))
            continue;
        bit_write(set->held, word_index(object), is_pinned, true);
        set->held_count = is_pinned ? set->held_count + 1 : set->held_count - 1;
        lane_push(lane_of(worker, is_pinned ? set->newly_held : set->released), object);
    }
    lane_close(&roots->pins.changed);
}

struct tally {
    const struct pins *pins;
    size_t count;
};

static void check_held(void *context, uintptr_t object)
{
    struct tally *tally = context;
    ASSERT(bit_test(tally->pins->pinned, word_index(object)) ||
               !lane_is_empty(&tally->pins->changed),
           "what is held is pinned, unless that has yet to be published");
    ASSERT(!(header_bits(object) & HEADER_FORWARDED), "a pinned object does not move");
    tally->count++;
}

void pins_check(const struct roots *roots)
{
    const struct pins *pins = &roots->pins;
    struct tally held = {pins, 0};
    each_held(roots->heap, &roots->set, check_held, &held);
    ASSERT(held.count == roots->set.held_count, "the root set knows how many objects it holds");
    size_t count = 0;
    for (const struct pin *pin = pins->entries; pin && pin < pins->entries + pins->capacity;
         pin++) {
        ASSERT(!pin->object || (pin->depth && find(pins, pin->object) == pin),
               "every pin can be found");
        count += pin->object != 0;
    }
    ASSERT(count == pins->count, "the table of pins knows its size");
}
