/* Precise roots: locals, ranges and callbacks. */
#include "kit/fail.h"
#include "mutator/mutator.h"

#include <stdlib.h>
#include <string.h>

struct lxr_visitor {
    struct codec codec;
    struct lane *slots;
    uint64_t visited;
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
    size_t count = (size_t)(fast->root_top - fast->root_base);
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

static bool source_add(lxr_heap *heap, struct root_source source)
{
    struct roots *roots = &heap->roots;
    lock_acquire(&heap->registry_lock);
    bool added =
        grow_array(&roots->sources, &roots->source_capacity, roots->source_count, sizeof source);
    if (added)
        roots->sources[roots->source_count++] = source;
    lock_release(&heap->registry_lock);
    return added;
}

static bool source_remove(lxr_heap *heap, lxr_root_callback *callback, const void *data)
{
    struct roots *roots = &heap->roots;
    lock_acquire(&heap->registry_lock);
    size_t at = roots->source_count;
    while (at &&
           (roots->sources[at - 1].callback != callback || roots->sources[at - 1].data != data))
        at--;
    if (at)
        memmove(&roots->sources[at - 1], &roots->sources[at],
                (roots->source_count-- - at) * sizeof *roots->sources);
    lock_release(&heap->registry_lock);
    return at != 0;
}

bool lxr_roots_add(lxr_heap *heap, void *slots, size_t count)
{
    uintptr_t start = (uintptr_t)slots;
    if (start - heap->shared.codec.base < heap->shared.codec.span_bytes)
        fatal("lxr_roots_add: %p is inside the heap; roots must be outside it", slots);
    if (start % WORD_BYTES || (count && !slots) || count > ~start / WORD_BYTES)
        fatal("lxr_roots_add: %zu slots at %p are not a range of aligned words", count, slots);
    return source_add(heap, (struct root_source){NULL, slots, count});
}

bool lxr_roots_remove(lxr_heap *heap, void *slots)
{
    return source_remove(heap, NULL, slots);
}

bool lxr_root_callback_add(lxr_heap *heap, lxr_root_callback *callback, void *data)
{
    if (!callback)
        fatal("lxr_root_callback_add: the callback is NULL");
    return source_add(heap, (struct root_source){callback, data, 0});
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

void lxr_visit(lxr_visitor *visitor, void *slots, size_t count)
{
    visit(visitor, slots, count);
}

void roots_find(void *state, struct worker *worker)
{
    lxr_heap *heap = state;
    const struct roots *roots = &heap->roots;
    struct lane *pinned = lane_of(worker, heap->shared.pinned);
    lxr_visitor visitor = {heap->shared.codec, lane_of(worker, heap->shared.root_slots), 0};
    FOR_EACH_MUTATOR (m, heap) {
        for (void **root = m->fast.root_base; root < m->fast.root_top; root++)
            visit(&visitor, *root, 1);
    }
    for (size_t i = 0; i < roots->source_count; i++) {
        const struct root_source *source = &roots->sources[i];
        if (source->callback)
            source->callback(&visitor, source->data);
        else
            visit(&visitor, source->data, source->count);
    }
    for (size_t i = 0; i < roots->pins.capacity; i++)
        if (roots->pins.entries[i].object)
            lane_push(pinned, roots->pins.entries[i].object);
    worker->items += visitor.visited + roots->pins.count;
    if (heap->conservative && heap->shared.starts.base)
        stacks_scan(heap, worker);
}
