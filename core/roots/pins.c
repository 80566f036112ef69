/* The table of pinned objects. */
#include "roots/roots.h"

#include <stdlib.h>

#define MIN_PINS ((size_t)16)

static size_t home_of(const struct pins *pins, uintptr_t object)
{
    return (object * 0x9E3779B97F4A7C15ULL >> 24) & (pins->capacity - 1);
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
    struct pins next = {calloc(capacity, sizeof(struct pin)), capacity, pins->count};
    if (!next.entries)
        return false;
    for (size_t i = 0; i < pins->capacity; i++)
        if (pins->entries[i].object)
            *find(&next, pins->entries[i].object) = pins->entries[i];
    free(pins->entries);
    *pins = next;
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
        (void)resize(pins, pins->capacity / 2); /* every pause reads the whole table */
}

bool pins_add(struct roots *roots, uintptr_t object)
{
    struct pins *pins = &roots->pins;
    guarded_acquire(&roots->lock);
    bool has_room =
        pins->count < pins->capacity / 2 || resize(pins, MAX(2 * pins->capacity, MIN_PINS));
    if (has_room) {
        struct pin *pin = find(pins, object);
        pins->count += !pin->object;
        *pin = (struct pin){object, pin->depth + 1};
    }
    guarded_release(&roots->lock);
    return has_room;
}

bool pins_remove(struct roots *roots, uintptr_t object)
{
    struct pins *pins = &roots->pins;
    guarded_acquire(&roots->lock);
    struct pin *pin = pins->count ? find(pins, object) : NULL;
    bool is_pinned = pin && pin->object;
    if (is_pinned && !--pin->depth)
        remove_entry(pins, (size_t)(pin - pins->entries));
    guarded_release(&roots->lock);
    return is_pinned;
}

void pins_check(const struct pins *pins)
{
    size_t count = 0;
    for (const struct pin *pin = pins->entries; pin && pin < pins->entries + pins->capacity;
         pin++) {
        if (!pin->object)
            continue;
        ASSERT(pin->depth && find(pins, pin->object) == pin, "every pin can be found");
        ASSERT(!(header_bits(pin->object) & HEADER_FORWARDED), "a pinned object does not move");
        count++;
    }
    ASSERT(count == pins->count, "the table of pins knows its size");
}
