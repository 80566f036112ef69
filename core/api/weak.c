/* Weak references, ephemerons and finalizers, as the program sees them. Plugins resolve them. */
#include "api/api.h"

/* For the triggers: a link in a chain of ephemerons costs a pause as much as so many slots. */
#define SLOTS_PER_EPHEMERON 8

lxr_ephemeron *lxr_ephemeron_new(lxr_mutator *m, void *key, void *value)
{
    struct mutator *owner = OWNED(m);
    note_deaths_are_seen(heap_of(owner));
    lxr_root_push(m, &key);
    lxr_root_push(m, &value);
    struct ephemeron *ephemeron = allocate(owner, EPHEMERON_TYPE, sizeof *ephemeron);
    lxr_root_pop(m, 2);
    if (ephemeron) {
        ephemeron->key = (uintptr_t)key;
        ephemeron->value = (uintptr_t)value;
    }
    if (value) {
        gate_close(owner);
        count_logged(owner, SLOTS_PER_EPHEMERON);
        gate_open(owner);
    }
    return (lxr_ephemeron *)ephemeron;
}

lxr_weak *lxr_weak_new(lxr_mutator *m, void *target)
{
    return (lxr_weak *)lxr_ephemeron_new(m, target, NULL);
}

static void *read_weakly(const struct mutator *m, const slot_word *slot)
{
    uintptr_t word = LOAD_ACQUIRE(slot);
    YIELD("weak-read");
    return is_dead_word(m->supplies->weak_reads, word) ? (void *)m->heap->codec.cleared_word
                                                       : (void *)word;
}

void *lxr_weak_load(lxr_mutator *m, const void *slot)
{
    return read_weakly(OWNED(m), slot);
}

void lxr_weak_store(lxr_mutator *fast, void *object, void *slot, void *value)
{
    struct mutator *m = OWNED(fast);
    const struct barrier *barrier = m->supplies->barrier;
    uintptr_t address = checked_object(m->heap, object, __func__);
    if (RARELY(m->heap->checks))
        check_store(m->heap, address, slot, 0);
    uint32_t bits = header_bits(address);
    const struct type *type = type_of(m->heap->types, bits);
    size_t word =
        key_word(type, word_index((uintptr_t)slot - address), object_words(address, bits));
    if (!word || (uintptr_t)slot % WORD_BYTES || type_handle(bits) == EPHEMERON_TYPE)
        fatal("lxr_weak_store: offset %td of %s object %p is not one of its weak fields",
              (char *)slot - (char *)object, type->details->name, object);
    slot_word *key = (slot_word *)object + word;
    if (barrier && bit_test(barrier->unlogged, word_index((uintptr_t)key))) {
        begin_logging(m, 1);
        end_logging(m, barrier->record_weak(barrier->state, &m->logs, key,
                                            word >= type->details->pairs_word ? key + 1 : NULL));
    }
    STORE_RELEASE((slot_word *)slot, (uintptr_t)value);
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
    return read_weakly(owner, &checked(owner, weak, __func__)->key);
}

void *lxr_ephemeron_key(lxr_mutator *m, const lxr_ephemeron *ephemeron)
{
    struct mutator *owner = OWNED(m);
    return read_weakly(owner, &checked(owner, ephemeron, __func__)->key);
}

void *lxr_ephemeron_value(lxr_mutator *m, const lxr_ephemeron *ephemeron)
{
    struct mutator *owner = OWNED(m);
    const struct ephemeron *entry = checked(owner, ephemeron, __func__);
    /* The collector clears the value first, so a key that it has cleared leaves none behind. */
    return is_dead_word(owner->supplies->weak_reads, LOAD_ACQUIRE(&entry->key))
               ? (void *)owner->heap->codec.cleared_word
               : read_weakly(owner, &entry->value);
}

bool lxr_finalizer_add(lxr_mutator *m, void *object)
{
    struct mutator *owner = OWNED(m);
    if (!finalizers_add(&heap_of(owner)->roots, checked_object(owner->heap, object, __func__)))
        return false;
    note_deaths_are_seen(heap_of(owner));
    gate_close(owner);
    count_logged(owner, 1);
    gate_open(owner);
    count_resource(owner);
    return true;
}

void *lxr_finalizer_take(lxr_mutator *m)
{
    struct mutator *owner = OWNED(m);
    struct roots *roots = &heap_of(owner)->roots;
    /* Only pauses add to the queue. */
    if (!LOAD(&roots->set.finalizers.queued_end))
        return NULL;
    gate_close(owner);
    uintptr_t object = finalizers_take(roots);
    if (object && owner->finalized.channel) {
        lane_push(&owner->finalized, object);
        count_logged(owner, 1);
    }
    gate_open(owner);
    return (void *)object;
}

void lxr_finalizer_notify(lxr_heap *heap, void (*notify)(void *data), void *data)
{
    finalizers_set_notify(&heap->roots, notify, data);
}
