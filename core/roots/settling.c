/* Makes many roots cheap while they stand still. The program writes roots plainly, so every pause
 * has to read them all. But one that names the same object as before is only compared: its object
 * is pinned on its behalf, until the root changes or a reclaimer wants to move the object. */
#include "roots/roots.h"

#include <stdlib.h>

#define MIN_ROOTS 16384 /* fewer are quick to follow */

/* Added to an object in last_roots. Settling costs more than following a root once, so the root has
 * to be found unchanged twice. */
#define IS_SETTLED 1U
#define WAS_UNCHANGED 2U

static uintptr_t *entries_of(struct last_roots *last)
{
    return last->capacity ? last->all : &last->only;
}

static void unsettle(struct roots *roots, uintptr_t entry)
{
    if (entry & IS_SETTLED)
        pins_release_own(roots, entry - IS_SETTLED);
}

static void cut_to(struct roots *roots, struct last_roots *last, size_t count)
{
    while (last->count > count)
        unsettle(roots, entries_of(last)[--last->count]);
    if (count && last->capacity)
        shrink_array(&last->all, &last->capacity, count, sizeof *last->all);
    if (count || !last->capacity)
        return;
    free(last->all);
    last->capacity = 0;
}

void last_roots_release(struct roots *roots, struct last_roots *last)
{
    cut_to(roots, last, 0);
}

static bool extend_to(struct last_roots *last, size_t count)
{
    if (count > MAX(last->capacity, 1)) {
        size_t capacity = MAX(count, last->capacity + last->capacity / 2);
        uintptr_t *all = reallocarray(last->capacity ? last->all : NULL, capacity, sizeof *all);
        if (!all)
            return false;
        if (!last->capacity)
            all[0] = last->only;
        last->all = all;
        last->capacity = capacity;
    }
    for (uintptr_t *entries = entries_of(last); last->count < count;)
        entries[last->count++] = 0;
    return true;
}

struct settler settler_new(struct roots *roots, struct worker *worker)
{
    const struct mature_objects *mature = roots->mature;
    bool is_on = mature && mature->may_move && roots->precise_count >= MIN_ROOTS;
    roots->precise_count = 0;
    return (struct settler){roots,
                            lane_of(worker, roots->set.slots),
                            lane_of(worker, roots->set.pinned),
                            lane_of(worker, roots->set.untagged),
                            .is_on = is_on,
                            .checks_moves =
                                mature && mature->may_move && mature->may_move_any(mature->state)};
}

void settler_begin(struct settler *settler, struct last_roots *last)
{
    settler->last = last;
    settler->position = settler->followed_count = 0;
}

void settler_end(struct settler *settler)
{
    if (settler->last->count)
        cut_to(settler->roots, settler->last, settler->position);
}

/* `slot` is NULL for a root that cannot be updated. */
INLINE void follow(struct settler *settler, slot_word *slot, uintptr_t object)
{
    lane_push(slot ? settler->slots : settler->pinned, slot ? (uintptr_t)slot : object);
    settler->followed_count++;
}

static void revisit(struct settler *settler, uintptr_t *entry, slot_word *slot, uintptr_t object)
{
    struct roots *roots = settler->roots;
    bool may_stay =
        object && !(settler->checks_moves && roots->mature->may_move(roots->mature->state, object));
    if (may_stay && *entry == object + IS_SETTLED)
        return;
    unsettle(roots, *entry);
    bool settles = may_stay && *entry == object + WAS_UNCHANGED && pins_add_locked(roots, object);
    *entry = object + (settles ? IS_SETTLED : may_stay && *entry == object ? WAS_UNCHANGED : 0);
    if (object && !settles)
        follow(settler, slot, object);
}

static void note_if_untagged(struct settler *settler, const slot_word *slot)
{
    const struct heap *heap = settler->roots->heap;
    if (!((uintptr_t)slot & LXR_PLAIN_ROOT) && is_open(heap, *slot) &&
        !is_reference(&heap->codec, *slot))
        lane_push(settler->untagged, (uintptr_t)slot);
}

/* The roots are `count` words from `first`, or those that `count` words from there point to. Such a
 * pointer has LXR_PLAIN_ROOT added if its root holds a plain pointer. */
INLINE void visit(struct settler *settler, slot_word *first, size_t count, bool is_indirect)
{
    const struct codec codec = settler->roots->heap->codec;
    bool compares = settler->is_on && extend_to(settler->last, settler->position + count);
    uintptr_t *entries = compares ? entries_of(settler->last) + settler->position : NULL;
    const bool checks_moves = settler->checks_moves;
    for (size_t i = 0; i < count; i++) {
        bool is_plain = is_indirect && RARELY(first[i] & LXR_PLAIN_ROOT);
        slot_word *slot = is_plain ? NULL : is_indirect ? (slot_word *)first[i] : &first[i];
        uintptr_t object = is_plain
                               ? plain_object(&codec, *(slot_word *)(first[i] - LXR_PLAIN_ROOT))
                           : is_reference(&codec, *slot) ? referent(&codec, *slot)
                                                         : 0;
        if (!compares && object)
            follow(settler, slot, object);
        else if (compares && (checks_moves || entries[i] != object + (object ? IS_SETTLED : 0)))
            revisit(settler, &entries[i], slot, object);
    }
    for (size_t i = 0; RARELY(settler->roots->heap->checks) && i < count; i++)
        note_if_untagged(settler, is_indirect ? (slot_word *)first[i] : &first[i]);
    settler->position += compares ? count : 0;
    settler->roots->precise_count += count;
}

void settler_visit_object(struct settler *settler, uintptr_t address)
{
    slot_word pointer = (uintptr_t)&address + LXR_PLAIN_ROOT;
    visit(settler, &pointer, 1, true);
}

void settler_visit(struct settler *settler, slot_word *slots, size_t count)
{
    visit(settler, slots, count, false);
}

void settler_visit_each(struct settler *settler, void *const *slots, size_t count)
{
    visit(settler, (slot_word *)slots, count, true);
}
