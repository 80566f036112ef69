/* Precise roots: locals, ranges and callbacks. */
#include "roots/roots.h"
#include "heap/budget.h"
#include "heap/visitor.h"

#include <stdlib.h>
#include <string.h>

/* An unlimited stack's bounds reach down to where malloc's memory may since have grown. */
#define MAX_LOST_STACK_BYTES (1024 * MIB)

struct finder {
    lxr_visitor visitor;
    struct lane *slots;
    uint64_t visited;
    const struct root_source *source;
    struct roots *roots;
    struct worker *worker;
};

bool grow_array(void *array, size_t *capacity, size_t count, size_t element_bytes)
{
    if (count < *capacity)
        return true;
    void *elements;
    memcpy(&elements, array, sizeof elements);
    size_t wanted = MAX(2 * count, 16);
    elements = reallocarray(elements, wanted, element_bytes);
    if (!elements)
        return false;
    memcpy(array, &elements, sizeof elements);
    *capacity = wanted;
    return true;
}

void roots_open(struct roots *roots, struct world *world, bool conservative)
{
    struct heap *heap = world->heap;
    *roots = (struct roots){.heap = heap, .world = world, .conservative = conservative};
    roots->set.slots = heap->core->channel(heap, "root-slots", 0);
    roots->set.pinned = heap->core->channel(heap, "pinned", 0);
    roots->candidates = heap->core->channel(heap, "candidates", 0);
    root_set_provide(heap, &roots->set);
    hooks_open(roots);
}

void roots_connect(struct roots *roots)
{
    roots->mature = mature_objects_find(roots->heap);
}

void roots_close(struct roots *roots)
{
    while (roots->stacks)
        stacks_remove(roots, roots->stacks);
    free(roots->sources);
    free(roots->pins.entries);
    free(roots->set.finalizers.objects);
}

/* The part of a thread's stack whose roots the child of a fork drops. */
static struct lxr_stack part_to_forget(const struct lxr_stack *own)
{
    size_t bytes = MIN(own->high - own->low, MAX_LOST_STACK_BYTES);
    return (struct lxr_stack){.low = own->high - bytes, .high = own->high};
}

bool roots_add(struct roots *roots, lxr_root_callback *callback, void *data, size_t count)
{
    static THREAD_LOCAL struct lxr_stack own;
    if (!own.high && !stack_find(pthread_self(), &own))
        return false;
    struct root_source source = {
        .callback = callback, .data = data, .count = count, .thread = pthread_self()};
    struct lxr_stack part = part_to_forget(&own);
    source.on_own_stack = stack_holds(&part, (uintptr_t)source.data);
    guarded_acquire(&roots->lock);
    bool added =
        grow_array(&roots->sources, &roots->source_capacity, roots->source_count, sizeof source);
    if (added)
        roots->sources[roots->source_count++] = source;
    guarded_release(&roots->lock);
    return added;
}

bool roots_remove(struct roots *roots, lxr_root_callback *callback, const void *data)
{
    guarded_acquire(&roots->lock);
    size_t at = roots->source_count;
    while (at &&
           (roots->sources[at - 1].callback != callback || roots->sources[at - 1].data != data))
        at--;
    if (at)
        memmove(&roots->sources[at - 1], &roots->sources[at],
                (roots->source_count-- - at) * sizeof *roots->sources);
    guarded_release(&roots->lock);
    return at != 0;
}

INLINE void visit(struct finder *finder, const slot_word *slots, size_t count)
{
    const struct codec codec = *finder->visitor.codec;
    for (size_t i = 0; i < count; i++)
        if (is_reference(&codec, slots[i]))
            lane_push(finder->slots, (uintptr_t)&slots[i]);
    finder->visited += count;
}

/* For a slot that may no longer be one, and so must not be written to. */
static void visit_conservatively(struct finder *finder, const slot_word *slot)
{
    uintptr_t word = stack_word((uintptr_t)slot);
    if (is_reference(finder->visitor.codec, word))
        conservative_pin(finder->roots, finder->worker, referent(finder->visitor.codec, word));
}

static bool is_on_attached_stack(struct roots *roots, uintptr_t address)
{
    FOR_EACH_MUTATOR (m, roots->world)
        if (mutator_note_stack(m) && stack_holds(&m->own_stack, address))
            return true;
    return false;
}

/* In the child of a fork, a new thread may have been given the stack of a lost one. Slots there
 * may then be either thread's. */
static void visit_for_callback(lxr_visitor *visitor, slot_word *slots, size_t count)
{
    struct finder *finder = (struct finder *)visitor;
    if ((uintptr_t)slots - finder->source->lost_low >= finder->source->lost_bytes)
        visit(finder, slots, count);
    else if (is_on_attached_stack(finder->roots, (uintptr_t)slots))
        for (size_t i = 0; i < count; i++)
            visit_conservatively(finder, slots + i);
}

static uintptr_t pin_for_callback(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    (void)slot;
    struct finder *finder = (struct finder *)visitor;
    lane_push(lane_of(finder->worker, finder->roots->set.pinned), object);
    finder->visited++;
    return object;
}

/* How many of the pushed roots are surely in live frames. See `block` in blocking.c. */
static size_t precise_root_count(const struct mutator *m)
{
    if (LOAD(&m->attachments->exiting))
        return 0;
    return m->may_unwind ? MIN(LOAD(&m->lowest_checkpoint), root_count(m)) : root_count(m);
}

static void visit_locals(struct finder *finder, const struct mutator *m)
{
    size_t count = root_count(m);
    size_t precise_count = precise_root_count(m);
    for (size_t i = 0; i < precise_count; i++)
        visit(finder, m->fast.root_base[i], 1);
    for (size_t i = precise_count; i < count; i++)
        visit_conservatively(finder, m->fast.root_base[i]);
}

void roots_find(struct roots *roots, struct worker *worker)
{
    struct lane *pinned = lane_of(worker, roots->set.pinned);
    struct finder finder = {
        .visitor = {&roots->heap->codec, pin_for_callback, .roots = visit_for_callback},
        .slots = lane_of(worker, roots->set.slots),
        .roots = roots,
        .worker = worker};
    FOR_EACH_MUTATOR (m, roots->world)
        visit_locals(&finder, m);
    for (size_t i = 0; i < roots->source_count; i++) {
        const struct root_source *source = finder.source = &roots->sources[i];
        if (source->callback)
            source->callback(&finder.visitor, source->data);
        else
            visit(&finder, source->data, source->count);
    }
    for (size_t i = 0; i < roots->pins.capacity; i++)
        if (roots->pins.entries[i].object)
            lane_push(pinned, roots->pins.entries[i].object);
    budget_set_list_bytes(roots->heap, roots->source_capacity * sizeof *roots->sources +
                                           roots->pins.capacity * sizeof *roots->pins.entries +
                                           roots->set.finalizers.capacity * sizeof(uintptr_t));
    worker->items += finder.visited + roots->pins.count;
    if (roots->conservative && roots->mature)
        conservative_scan_stacks(roots, worker);
    conservative_finish(roots, worker);
}

void roots_end_round(struct roots *roots)
{
    channel_clear(roots->set.slots);
    channel_clear(roots->set.pinned);
}

void roots_check(const struct roots *roots)
{
    const struct finalizers *all = &roots->set.finalizers;
    ASSERT(all->queued_end <= all->seen_end && all->seen_end <= all->count &&
               all->count <= all->capacity,
           "the parts of the finalizer list are in order");
    for (size_t i = 0; i < all->count; i++)
        ASSERT(!(header_bits(all->objects[i]) & HEADER_FORWARDED),
               "the finalizer list follows objects that move");
    pins_check(&roots->pins);
}

/* A callback that stays, as its data is elsewhere, may still point into its thread's stack. */
static void forget_stack(struct roots *roots, const struct mutator *lost)
{
    const struct lxr_stack part = part_to_forget(&lost->own_stack);
    const struct lxr_stack *own = &part;
    for (struct root_source *source = roots->sources;
         source && source < roots->sources + roots->source_count; source++) {
        if (stack_holds(own, (uintptr_t)source->data)) {
            source->thread = lost->thread;
            source->on_own_stack = true;
        } else if (pthread_equal(source->thread, lost->thread) && !source->lost_bytes) {
            source->lost_low = own->low;
            source->lost_bytes = own->high - own->low;
        }
    }
    for (struct lxr_stack *stack = roots->stacks; stack; stack = stack->next)
        if (stack_holds(own, stack->low))
            stack->high = stack->low;
}

void roots_forget_threads(struct roots *roots)
{
    roots->lock = (struct lock){0};
    hooks_forget_threads(roots);
    FOR_EACH_MUTATOR (m, roots->world)
        if (!pthread_equal(m->thread, pthread_self()))
            forget_stack(roots, m);
    size_t kept = 0;
    for (size_t i = 0; i < roots->source_count; i++)
        if (!roots->sources[i].on_own_stack ||
            pthread_equal(roots->sources[i].thread, pthread_self()))
            roots->sources[kept++] = roots->sources[i];
    roots->source_count = kept;
}
