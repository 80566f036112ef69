/* The calls for roots, stacks, pins and identity hashes. */
#include "api/api.h"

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

static bool add_range(lxr_heap *heap, void *slots, size_t count, bool is_plain)
{
    uintptr_t start = (uintptr_t)slots;
    if (start - heap->storage.heap.codec.base < heap->storage.heap.codec.span_bytes)
        fatal("lxr_roots_add: %p is inside the heap; roots must be outside it", slots);
    if (start % WORD_BYTES || (count && !slots) || count > ~start / WORD_BYTES)
        fatal("lxr_roots_add: %zu slots at %p are not a range of aligned words", count, slots);
    return sources_add(&heap->roots,
                       (struct root_source){.data = slots, count, .is_plain = is_plain});
}

bool lxr_roots_add(lxr_heap *heap, void *slots, size_t count)
{
    return add_range(heap, slots, count, false);
}

bool lxr_roots_add_plain(lxr_heap *heap, void *slots, size_t count)
{
    return add_range(heap, slots, count, true);
}

bool lxr_roots_freeze(lxr_heap *heap, const void *roots)
{
    return sources_set_frozen(&heap->roots, roots, true);
}

bool lxr_roots_thaw(lxr_heap *heap, const void *roots)
{
    return sources_set_frozen(&heap->roots, roots, false);
}

bool lxr_roots_remove(lxr_heap *heap, void *slots)
{
    return sources_remove(&heap->roots, NULL, slots);
}

bool lxr_root_callback_add(lxr_heap *heap, lxr_root_callback *callback, void *data)
{
    if (!callback)
        fatal("lxr_root_callback_add: the callback is NULL");
    return sources_add(&heap->roots, (struct root_source){callback, .data = data});
}

bool lxr_root_callback_remove(lxr_heap *heap, lxr_root_callback *callback, void *data)
{
    return callback && sources_remove(&heap->roots, callback, data);
}

lxr_stack *lxr_stack_add(lxr_heap *heap, void *lowest, size_t bytes)
{
    return stacks_add(&heap->roots, (uintptr_t)lowest, bytes);
}

void lxr_stack_remove(lxr_heap *heap, lxr_stack *stack)
{
    stacks_remove(&heap->roots, stack);
}

void lxr_stack_freeze(lxr_heap *heap, lxr_stack *stack)
{
    stacks_set_frozen(&heap->roots, stack, true);
}

void lxr_stack_thaw(lxr_heap *heap, lxr_stack *stack)
{
    stacks_set_frozen(&heap->roots, stack, false);
}

void lxr_stack_switch(lxr_mutator *m, lxr_stack *from, void (*fn)(void *), void *arg)
{
    struct mutator *owner = OWNED(m);
    struct roots *roots = &heap_of(owner)->roots;
    from = from ? from : owner->thread_stack;
    with_stack_saved(&from->left, fn, arg);
    stacks_note_resumed(roots, from);
    STORE(&from->left.pointer, 0);
}

/* The next pause has to look at it, as at a logged slot. */
static void count_change(struct mutator *m)
{
    gate_close(m);
    count_logged(m, 1);
    gate_open(m);
}

bool lxr_pin(lxr_mutator *m, void *object)
{
    struct mutator *owner = OWNED(m);
    bool pinned = pins_add(&heap_of(owner)->roots, checked_object(owner->heap, object, __func__));
    count_change(owner);
    return pinned;
}

void lxr_unpin(lxr_mutator *m, void *object)
{
    struct mutator *owner = OWNED(m);
    if (!pins_remove(&heap_of(owner)->roots, (uintptr_t)object))
        fatal("lxr_unpin: %p is not pinned", object);
    count_change(owner);
}

uint64_t lxr_hash(lxr_mutator *m, void *object)
{
    struct mutator *owner = OWNED(m);
    const struct small_space *space = owner->supplies->small;
    uintptr_t address = checked_object(owner->heap, object, __func__);
    uint32_t bits = header_bits(address);
    if (bits & HEADER_HASH_STORED)
        return ((const slot_word *)object)[object_words(address, bits)];
    /* Relaxed: only a pause acts on the flag. */
    if (!(bits & HEADER_HASHED))
        __atomic_fetch_or(&((lxr_header *)object)->gc, HEADER_HASHED, __ATOMIC_RELAXED);
    return address_hash(address, space->generation && !is_large(bits)
                                     ? space->generation(space->state, address)
                                     : 0);
}
