/* Weak references, ephemerons and finalizers, as the program sees them. Plugins resolve them. */
#include "api/api.h"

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

/* A concurrent trace may need to know of the object: its snapshot may hold no strong path to it. */
static void *read_weakly(struct mutator *m, uintptr_t word)
{
    const struct weak_reads *reads = collector_of(m)->members.weak_reads;
    if (!reads || !LOAD(&reads->wanted) || !is_reference(&m->heap->codec, word))
        return (void *)word;
    uintptr_t object = referent(&m->heap->codec, word);
    gate_close(m);
    if (reads->claim(reads->state, object)) {
        lane_push(&m->weak_reads, object);
        count_logged(m, 1);
    }
    gate_open(m);
    return (void *)word;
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

/* Finalizers guard resources outside the heap, so even a few new ones make the triggers run. */
#define FINALIZERS_PER_POLL 16

bool lxr_finalizer_add(lxr_mutator *m, void *object)
{
    struct mutator *owner = OWNED(m);
    size_t count =
        finalizers_add(&heap_of(owner)->roots, checked_object(owner->heap, object, __func__));
    if (count == 1 || count % FINALIZERS_PER_POLL == 0)
        mutator_poll_now(owner);
    return count != 0;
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
    if (object && owner->finalized.channel)
        lane_push(&owner->finalized, object);
    gate_open(owner);
    return (void *)object;
}
