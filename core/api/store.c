/* The barrier's slow path, and the bulk and atomic stores. None is a safepoint. */
#include "api/api.h"

INLINE void log_slots(struct mutator *m, uintptr_t object, slot_word *slots, size_t count)
{
    const struct barrier *barrier = m->supplies->barrier;
    size_t first = word_index((uintptr_t)slots);
    if (bits_find(barrier->unlogged, first, first + count, true) == first + count)
        return;
    begin_logging(m, count);
    end_logging(m, barrier->record(barrier->state, &m->logs.fields, object, slots, count));
}

/* A callback visits the fields that hold plain pointers, so a store to one is a write to that. */
static void log_mixed_slots(struct mutator *m, uintptr_t object, slot_word *slots, size_t count)
{
    const struct fields *plain = &type_of(m->heap->types, header_bits(object))->details->plain;
    if (!has_any(plain))
        log_slots(m, object, slots, count);
    for (size_t i = 0; has_any(plain) && i < count; i++) {
        if (!is_field(plain, word_index((uintptr_t)(slots + i) - object), SIZE_MAX))
            log_slots(m, object, slots + i, 1);
        else if (bit_test(m->supplies->barrier->unlogged, word_index(object)))
            take_snapshot(m, object);
    }
}

INLINE void before_store(struct mutator *m, void *object, slot_word *slots, size_t count)
{
    if (RARELY(m->heap->checks) && count)
        check_store(m->heap, (uintptr_t)object, slots, count);
    if (!m->supplies->barrier || !count)
        return;
    if (RARELY(LOAD(&m->heap->has_plain_fields)))
        log_mixed_slots(m, (uintptr_t)object, slots, count);
    else
        log_slots(m, (uintptr_t)object, slots, count);
}

void lxr_store_slow(lxr_mutator *m, void *object, void *slot)
{
    struct mutator *owner = owned(m, "lxr_store");
    CHECK_ROOTS_POPPED(owner);
    before_store(owner, object, slot, 1);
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
