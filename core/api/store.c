/* The barrier's slow path, and the bulk and atomic stores. None is a safepoint. */
#include "api/api.h"

static void check_store(const struct heap *heap, uintptr_t object, const slot_word *slots,
                        size_t count)
{
    if (!is_open(heap, (uintptr_t)slots) || !is_open(heap, object))
        fatal("verify: a store outside the heap, to %p of object %p; write roots and other memory "
              "plainly",
              (const void *)slots, (void *)object);
    uint32_t bits = header_bits(object);
    const struct type *type = type_of(heap->types, bits);
    if (bits & HEADER_FORWARDED || !type->name)
        fatal("verify: a store to %p, which has moved or been reclaimed; keep it in a root across "
              "safepoints",
              (void *)object);
    size_t first = word_index((uintptr_t)slots - object);
    for (size_t word = first; word - first < count; word++)
        if ((uintptr_t)slots % WORD_BYTES || !is_field(type, word, object_words(object, bits)))
            fatal("verify: a store at offset %td of %s object %p, which is not one of its "
                  "reference fields",
                  (const char *)(slots + (word - first)) - (const char *)object, type->name,
                  (void *)object);
}

INLINE void before_store(struct mutator *m, void *object, slot_word *slots, size_t count)
{
    const struct barrier *barrier = m->supplies->barrier;
    if (RARELY(m->heap->checks) && count)
        check_store(m->heap, (uintptr_t)object, slots, count);
    size_t first = word_index((uintptr_t)slots);
    if (!barrier || bits_find(barrier->unlogged, first, first + count, true) == first + count)
        return;
    gate_close(m);
    count_logged(m, barrier->record(barrier->state, &m->log, (uintptr_t)object, slots, count));
    gate_open(m);
    YIELD("barrier-logged");
}

void lxr_store_slow(lxr_mutator *m, void *object, void *slot)
{
    before_store(owned(m, "lxr_store"), object, slot, 1);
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
