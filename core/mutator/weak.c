/* Weak references, ephemerons and finalizers, as the program sees them. kit/settle.c decides. */
#include "kit/fail.h"
#include "kit/logging.h"
#include "mutator/mutator.h"

lxr_ephemeron *lxr_ephemeron_new(lxr_mutator *m, void *key, void *value)
{
    struct mutator *owner = OWNED(m);
    lxr_root_push(m, &key);
    lxr_root_push(m, &value);
    struct ephemeron *ephemeron = allocate(owner, EPHEMERON_TYPE, sizeof *ephemeron);
    lxr_root_pop(m, 2);
    if (ephemeron) {
        ephemeron->key = (uintptr_t)key;
        ephemeron->value = (uintptr_t)value;
    }
    return (lxr_ephemeron *)ephemeron;
}

lxr_weak *lxr_weak_new(lxr_mutator *m, void *target)
{
    return (lxr_weak *)lxr_ephemeron_new(m, target, NULL);
}

/* What a weak read returns may not be in the snapshot, so the marker has to hear of it. The unlog
 * bit of a header guards no field, so claiming it queues each object once in an epoch. */
static void *read_weakly(struct mutator *m, uintptr_t word)
{
    const struct heap *shared = &m->heap->shared;
    uintptr_t object = referent(&shared->codec, word);
    size_t index = word_index(object);
    if (LOAD(&shared->trace) != TRACE_MARKING || !is_reference(&shared->codec, word) ||
        !(header_bits(object) & HEADER_MATURE) || bit_test(shared->marks, index) ||
        !bit_test(shared->unlogged, index))
        return (void *)word;
    gate_close(m);
    if (claim_unlogged(shared, bits_word(shared->unlogged, index), 1ULL << (index & 63))) {
        lane_push(&m->weak_reads, object);
        count_logged(m, 1);
    }
    gate_open(m);
    return (void *)word;
}

void weak_reads_flush(lxr_heap *heap)
{
    FOR_EACH_ITEM (object, heap->roots.weak_reads)
        bit_write(heap->shared.unlogged, word_index(*object), true, true);
    channel_move(heap->shared.shaded, heap->roots.weak_reads);
}

static const struct ephemeron *checked(const struct mutator *m, const void *object,
                                       const char *function)
{
    if (type_handle(header_bits(checked_object(m->heap, object, function))) != EPHEMERON_TYPE)
        fatal("%s: %p is not a weak reference or an ephemeron", function, object);
    return object;
}

void *lxr_weak_get(lxr_mutator *m, const lxr_weak *weak)
{
    struct mutator *owner = OWNED(m);
    return read_weakly(owner, checked(owner, weak, __func__)->key);
}

void *lxr_ephemeron_key(lxr_mutator *m, const lxr_ephemeron *ephemeron)
{
    struct mutator *owner = OWNED(m);
    return read_weakly(owner, checked(owner, ephemeron, __func__)->key);
}

void *lxr_ephemeron_value(lxr_mutator *m, const lxr_ephemeron *ephemeron)
{
    struct mutator *owner = OWNED(m);
    return read_weakly(owner, checked(owner, ephemeron, __func__)->value);
}

bool lxr_finalizer_add(lxr_mutator *m, void *object)
{
    struct mutator *owner = OWNED(m);
    lxr_heap *heap = owner->heap;
    uintptr_t address = checked_object(heap, object, __func__);
    struct finalizers *all = &heap->shared.finalizers;
    guarded_acquire(&heap->registry_lock);
    bool added = grow_array(&all->objects, &all->capacity, all->count, sizeof address);
    if (added)
        all->objects[all->count++] = address;
    guarded_release(&heap->registry_lock);
    if (added && review_note_finalizer(heap)) {
        gate_close(owner);
        mutator_poll(owner);
        gate_open(owner);
    }
    return added;
}

void *lxr_finalizer_take(lxr_mutator *m)
{
    struct mutator *owner = OWNED(m);
    struct finalizers *all = &owner->heap->shared.finalizers;
    /* Only pauses add to the queue. */
    if (!LOAD(&all->queued_end))
        return NULL;
    uintptr_t object = 0;
    gate_close(owner);
    guarded_acquire(&owner->heap->registry_lock);
    if (all->queued_end) {
        STORE(&all->queued_end, all->queued_end - 1);
        object = all->objects[all->queued_end];
        all->objects[all->queued_end] = all->objects[--all->seen_end];
        all->objects[all->seen_end] = all->objects[--all->count];
    }
    guarded_release(&owner->heap->registry_lock);
    if (object && owner->released.channel)
        lane_push(&owner->released, object);
    gate_open(owner);
    return (void *)object;
}
