/* The list of objects with finalizers. Plugins decide which of them join the queue. */
#include "heap/budget.h"
#include "roots/roots.h"

bool finalizers_add(struct roots *roots, uintptr_t object)
{
    struct finalizers *all = &roots->set.finalizers;
    guarded_acquire(&roots->lock);
    bool has_room = grow_array(&all->objects, &all->capacity, all->count, sizeof object);
    if (has_room) {
        all->objects[all->count] = object;
        STORE(&all->count, all->count + 1);
        budget_keep_spare(roots->heap);
    }
    guarded_release(&roots->lock);
    return has_room;
}

/* The last entry of each later part fills the gap in the part before it. */
uintptr_t finalizers_take(struct roots *roots)
{
    struct finalizers *all = &roots->set.finalizers;
    uintptr_t object = 0;
    guarded_acquire(&roots->lock);
    if (all->queued_end) {
        object = all->objects[SUBTRACT(&all->queued_end, 1)];
        all->objects[all->queued_end] = all->objects[SUBTRACT(&all->seen_end, 1)];
        all->objects[all->seen_end] = all->objects[SUBTRACT(&all->count, 1)];
        all->was_emptied |= !all->queued_end;
        SUBTRACT(&roots->heap->budget.resources, 1);
        shrink_array(&all->objects, &all->capacity, all->count, sizeof object);
    }
    guarded_release(&roots->lock);
    return object;
}

void finalizers_set_notify(struct roots *roots, void (*notify)(void *data), void *data)
{
    guarded_acquire(&roots->lock);
    roots->notify = notify;
    roots->notify_data = data;
    guarded_release(&roots->lock);
}
