/* Precise roots: locals, ranges and callbacks. */
#include "kit/fail.h"
#include "mutator/mutator.h"

#include <stdlib.h>
#include <string.h>

/* An unlimited stack's bounds reach down to where malloc's memory may since have grown. */
#define MAX_LOST_STACK_BYTES (1024 * MIB)

struct lxr_visitor {
    struct codec codec;
    struct lane *slots;
    uint64_t visited;
    const struct root_source *source;
    lxr_heap *heap;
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

void lxr_root_push_slow(lxr_mutator *fast)
{
    struct mutator *m = owned(fast, "lxr_root_push");
    size_t count = root_count(m);
    size_t capacity = (size_t)(fast->root_end - fast->root_base);
    gate_close(m);
    if (!grow_array(&fast->root_base, &capacity, count, sizeof(void *)))
        fatal("lxr_root_push: no memory for more than %zu roots; is each push matched by a pop?",
              count);
    fast->root_top = fast->root_base + count;
    fast->root_end = fast->root_base + capacity;
    gate_open(m);
}

void lxr_root_pop_slow(lxr_mutator *fast, size_t count)
{
    owned(fast, "lxr_root_pop");
    fatal("lxr_root_pop: unbalanced roots: popping %zu, but only %td are pushed", count,
          fast->root_top - fast->root_base);
}

/* The part of a thread's stack whose roots the child of a fork drops. */
static struct lxr_stack part_to_forget(const struct lxr_stack *own)
{
    size_t bytes = MIN(own->high - own->low, MAX_LOST_STACK_BYTES);
    return (struct lxr_stack){.low = own->high - bytes, .high = own->high};
}

static bool source_add(lxr_heap *heap, struct root_source source)
{
    static THREAD_LOCAL struct lxr_stack own;
    if (!own.high && !stack_find(pthread_self(), &own))
        return false;
    source.thread = pthread_self();
    struct lxr_stack part = part_to_forget(&own);
    source.on_own_stack = stack_holds(&part, (uintptr_t)source.data);
    struct roots *roots = &heap->roots;
    guarded_acquire(&heap->registry_lock);
    bool added =
        grow_array(&roots->sources, &roots->source_capacity, roots->source_count, sizeof source);
    if (added)
        roots->sources[roots->source_count++] = source;
    guarded_release(&heap->registry_lock);
    return added;
}

static bool source_remove(lxr_heap *heap, lxr_root_callback *callback, const void *data)
{
    struct roots *roots = &heap->roots;
    guarded_acquire(&heap->registry_lock);
    size_t at = roots->source_count;
    while (at &&
           (roots->sources[at - 1].callback != callback || roots->sources[at - 1].data != data))
        at--;
    if (at)
        memmove(&roots->sources[at - 1], &roots->sources[at],
                (roots->source_count-- - at) * sizeof *roots->sources);
    guarded_release(&heap->registry_lock);
    return at != 0;
}

bool lxr_roots_add(lxr_heap *heap, void *slots, size_t count)
{
    uintptr_t start = (uintptr_t)slots;
    if (start - heap->shared.codec.base < heap->shared.codec.span_bytes)
        fatal("lxr_roots_add: %p is inside the heap; roots must be outside it", slots);
    if (start % WORD_BYTES || (count && !slots) || count > ~start / WORD_BYTES)
        fatal("lxr_roots_add: %zu slots at %p are not a range of aligned words", count, slots);
    return source_add(heap, (struct root_source){.data = slots, .count = count});
}

bool lxr_roots_remove(lxr_heap *heap, void *slots)
{
    return source_remove(heap, NULL, slots);
}

bool lxr_root_callback_add(lxr_heap *heap, lxr_root_callback *callback, void *data)
{
    if (!callback)
        fatal("lxr_root_callback_add: the callback is NULL");
    return source_add(heap, (struct root_source){.callback = callback, .data = data});
}

bool lxr_root_callback_remove(lxr_heap *heap, lxr_root_callback *callback, void *data)
{
    return callback && source_remove(heap, callback, data);
}

INLINE void visit(lxr_visitor *visitor, const slot_word *slots, size_t count)
{
    const struct codec codec = visitor->codec;
    for (size_t i = 0; i < count; i++)
        if (is_reference(&codec, slots[i]))
            lane_push(visitor->slots, (uintptr_t)&slots[i]);
    visitor->visited += count;
}

/* For a slot that may no longer be one, and so must not be written to. */
static void visit_doubtful(lxr_visitor *visitor, const slot_word *slot)
{
    uintptr_t word = stack_word((uintptr_t)slot);
    if (is_reference(&visitor->codec, word))
        conservative_pin(visitor->heap, visitor->worker, referent(&visitor->codec, word));
}

static bool is_on_attached_stack(lxr_heap *heap, uintptr_t address)
{
    FOR_EACH_MUTATOR (m, heap)
        if (mutator_note_stack(m) && stack_holds(&m->own_stack, address))
            return true;
    return false;
}

/* In the child of a fork, a new thread may have been given the stack of a lost one. Slots there
 * may then be either thread's. */
void lxr_visit(lxr_visitor *visitor, void *slots, size_t count)
{
    if ((uintptr_t)slots - visitor->source->lost_low >= visitor->source->lost_bytes)
        visit(visitor, slots, count);
    else if (is_on_attached_stack(visitor->heap, (uintptr_t)slots))
        for (size_t i = 0; i < count; i++)
            visit_doubtful(visitor, (const slot_word *)slots + i);
}

/* How many of the pushed roots are surely in live frames. See `block` in blocking.c. */
static size_t sure_root_count(const struct mutator *m)
{
    if (LOAD(&m->attachments->exiting))
        return 0;
    return m->may_unwind ? MIN(LOAD(&m->lowest_checkpoint), root_count(m)) : root_count(m);
}

static void visit_locals(lxr_visitor *visitor, const struct mutator *m)
{
    size_t count = root_count(m);
    size_t sure_count = sure_root_count(m);
    for (size_t i = 0; i < sure_count; i++)
        visit(visitor, m->fast.root_base[i], 1);
    for (size_t i = sure_count; i < count; i++)
        visit_doubtful(visitor, m->fast.root_base[i]);
}

void roots_find(void *state, struct worker *worker)
{
    lxr_heap *heap = state;
    const struct roots *roots = &heap->roots;
    struct lane *pinned = lane_of(worker, heap->shared.pinned);
    lxr_visitor visitor = {.codec = heap->shared.codec,
                           .slots = lane_of(worker, heap->shared.root_slots),
                           .heap = heap,
                           .worker = worker};
    FOR_EACH_MUTATOR (m, heap)
        visit_locals(&visitor, m);
    for (size_t i = 0; i < roots->source_count; i++) {
        const struct root_source *source = visitor.source = &roots->sources[i];
        if (source->callback)
            source->callback(&visitor, source->data);
        else
            visit(&visitor, source->data, source->count);
    }
    for (size_t i = 0; i < roots->pins.capacity; i++)
        if (roots->pins.entries[i].object)
            lane_push(pinned, roots->pins.entries[i].object);
    STORE(&heap->roots.list_bytes, roots->source_capacity * sizeof *roots->sources +
                                       roots->pins.capacity * sizeof *roots->pins.entries +
                                       heap->shared.finalizers.capacity * sizeof(uintptr_t));
    worker->items += visitor.visited + roots->pins.count;
    if (heap->conservative && heap->shared.starts.base)
        conservative_scan_stacks(heap, worker);
    conservative_finish(heap, worker);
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

void roots_forget_threads(lxr_heap *heap)
{
    struct roots *roots = &heap->roots;
    FOR_EACH_MUTATOR (m, heap)
        if (!pthread_equal(m->thread, pthread_self()))
            forget_stack(roots, m);
    size_t kept = 0;
    for (size_t i = 0; i < roots->source_count; i++)
        if (!roots->sources[i].on_own_stack ||
            pthread_equal(roots->sources[i].thread, pthread_self()))
            roots->sources[kept++] = roots->sources[i];
    roots->source_count = kept;
}
