/* Pins and identity hashes. */
#include "kit/fail.h"
#include "mutator/mutator.h"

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

bool lxr_pin(lxr_mutator *m, void *object)
{
    lxr_heap *heap = OWNED(m)->heap;
    uintptr_t address = checked_object(heap, object, __func__);
    struct pins *pins = &heap->roots.pins;
    guarded_acquire(&heap->registry_lock);
    bool has_room =
        pins->count < pins->capacity / 2 || resize(pins, MAX(2 * pins->capacity, MIN_PINS));
    if (has_room) {
        struct pin *pin = find(pins, address);
        pins->count += !pin->object;
        *pin = (struct pin){address, pin->depth + 1};
    }
    guarded_release(&heap->registry_lock);
    return has_room;
}

void lxr_unpin(lxr_mutator *m, void *object)
{
    lxr_heap *heap = OWNED(m)->heap;
    struct pins *pins = &heap->roots.pins;
    guarded_acquire(&heap->registry_lock);
    struct pin *pin = pins->count ? find(pins, (uintptr_t)object) : NULL;
    if (!pin || !pin->object)
        fatal("lxr_unpin: %p is not pinned", object);
    if (!--pin->depth)
        remove_entry(pins, (size_t)(pin - pins->entries));
    guarded_release(&heap->registry_lock);
}

uint64_t lxr_hash(lxr_mutator *m, void *object)
{
    lxr_heap *heap = OWNED(m)->heap;
    uintptr_t address = checked_object(heap, object, __func__);
    uint32_t bits = header_bits(address);
    if (bits & HEADER_HASH_STORED)
        return ((const slot_word *)object)[object_words(address, bits)];
    /* Relaxed: only a pause acts on the flag. */
    if (!(bits & HEADER_HASHED))
        __atomic_fetch_or(&((lxr_header *)object)->gc, HEADER_HASHED, __ATOMIC_RELAXED);
    return address_hash(&heap->shared, address);
}
