/* The list of objects with finalizers. Plugins decide which of them join the queue. */
#include "heap/budget.h"
#include "roots/roots.h"

bool finalizers_add(struct roots *roots, uintptr_t object)
{
    struct finalizers *all = &roots->set.finalizers;
    guarded_acquire(&roots->lock);
    lock_acquire(&all->lock);
    bool has_room = grow_array(&all->objects, &all->capacity, all->count, sizeof object);
    if (has_room) {
        all->objects[all->count] = object;
        STORE(&all->count, all->count + 1);
        budget_keep_spare(roots->heap);
    }
    lock_release(&all->lock);
    guarded_release(&roots->lock);
    return has_room;
}

/* The last entry of each later part fills the gap in the part before it. */
uintptr_t finalizers_take(struct roots *roots)
{
    struct finalizers *all = &roots->set.finalizers;
    uintptr_t object = 0;
    guarded_acquire(&roots->lock);
    lock_acquire(&all->lock);
    if (all->queued_end) {
        size_t gap = SUBTRACT(&all->queued_end, 1);
        const size_t lasts[] = {gap + all->dead_count, gap + all->dead_count + all->unjudged_count,
                                SUBTRACT(&all->seen_end, 1), SUBTRACT(&all->count, 1)};
        object = all->objects[gap];
        for (size_t i = 0; i < sizeof lasts / sizeof *lasts; gap = lasts[i++])
            all->objects[gap] = all->objects[lasts[i]];
        all->was_emptied |= !all->queued_end;
        SUBTRACT(&roots->heap->budget.resources, 1);
        shrink_array(&all->objects, &all->capacity, all->count, sizeof object);
    }
    lock_release(&all->lock);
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
