/* The barrier's slow path, and the bulk and atomic stores. None is a safepoint. */
#include "api/api.h"

INLINE void before_store(struct mutator *m, void *object, slot_word *slots, size_t count)
{
    const struct barrier *barrier = m->supplies->barrier;
    if (RARELY(m->heap->checks) && count)
        check_store(m->heap, (uintptr_t)object, slots, count);
    size_t first = word_index((uintptr_t)slots);
    if (!barrier || bits_find(barrier->unlogged, first, first + count, true) == first + count)
        return;
    bound_saved(m, count);
    gate_close(m);
    count_logged(m,
                 barrier->record(barrier->state, &m->logs.fields, (uintptr_t)object, slots, count));
    gate_open(m);
    YIELD("barrier-logged");
}

void lxr_store_slow(lxr_mutator *m, void *object, void *slot)
{
    struct mutator *owner = owned(m, "lxr_store");
    CHECK_ROOTS_POPPED(owner);
    before_store(owner, object, slot, 1);
}

void lxr_will_write_slow(lxr_mutator *fast, void *object)
{
    struct mutator *m = owned(fast, "lxr_will_write");
    const struct barrier *barrier = m->supplies->barrier;
    uintptr_t address = (uintptr_t)object;
    if (RARELY(m->heap->checks))
        check_store(m->heap, address, object, 0);
    if (!barrier || !bit_test(barrier->unlogged, word_index(address)))
        return;
    bound_saved(m, 1);
    gate_close(m);
    count_logged(m, barrier->record_object(barrier->state, &m->logs, address));
    gate_open(m);
    YIELD("barrier-logged");
}

/* Word by word: the collector and other threads may be reading them. Loads acquire and stores
 * release, as lxr_store's do, so whoever reads a reference sees its object initialised. */
void lxr_copy(lxr_mutator *m, void *object, void *slots, const void *from, size_t count)
{
    slot_word *to = slots;
    const slot_word *source = from;
    before_store(OWNED(m), object, to, count);
    if ((uintptr_t)to - (uintptr_t)source >= count * WORD_BYTES) {
        for (size_t i = 0; i < count; i++)
            STORE_RELEASE(&to[i], LOAD_ACQUIRE(&source[i]));
    } else {
        for (size_t i = count; i-- > 0;)
            STORE_RELEASE(&to[i], LOAD_ACQUIRE(&source[i]));
    }
}

void lxr_fill(lxr_mutator *m, void *object, void *slots, void *value, size_t count)
{
    slot_word *to = slots;
    before_store(OWNED(m), object, to, count);
    for (size_t i = 0; i < count; i++)
        STORE_RELEASE(&to[i], (uintptr_t)value);
}

void *lxr_exchange(lxr_mutator *m, void *object, void *slot, void *value)
{
    before_store(OWNED(m), object, slot, 1);
    return (void *)__atomic_exchange_n((slot_word *)slot, (uintptr_t)value, __ATOMIC_SEQ_CST);
}

bool lxr_compare_exchange(lxr_mutator *m, void *object, void *slot, void *expected, void *value)
{
    before_store(OWNED(m), object, slot, 1);
    return __atomic_compare_exchange_n((slot_word *)slot, (slot_word *)expected, (uintptr_t)value,
                                       false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
}
