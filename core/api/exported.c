/* The inline functions, as exported ones. */
#include <lxr/lxr.h>

void *lxr_alloc_call(lxr_mutator *m, lxr_type type, size_t bytes)
{
    return lxr_alloc(m, type, bytes);
}

void lxr_store_call(lxr_mutator *m, void *object, void *slot, void *value)
{
    lxr_store(m, object, slot, value);
}

void lxr_will_write_call(lxr_mutator *m, void *object)
{
    lxr_will_write(m, object);
}

void lxr_will_replace_call(lxr_mutator *m, void *object, void *lost, void *gained)
{
    lxr_will_replace(m, object, lost, gained);
}

void lxr_safepoint_call(lxr_mutator *m)
{
    lxr_safepoint(m);
}

void lxr_root_push_call(lxr_mutator *m, void *slot)
{
    lxr_root_push(m, slot);
}

void lxr_root_pop_call(lxr_mutator *m, size_t count)
{
    lxr_root_pop(m, count);
}
