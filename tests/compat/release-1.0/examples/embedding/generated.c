/* The fast paths as a compiler emits them: from offsets and constants, without the header's structs
 * or inline functions. */
#include <lxr/lxr.h>
#include <stdio.h>

#define AT(type, address) (*(volatile __typeof__(type) *)(address))

/* `size` is a multiple of 8, from 16 to 2048. */
static uintptr_t allocate(uintptr_t m, uint32_t type, uint32_t size)
{
    uintptr_t object = AT(uintptr_t, m + 0);
    if (object + size > __atomic_load_n(&AT(uintptr_t, m + 8), __ATOMIC_RELAXED))
        return (uintptr_t)lxr_alloc_slow((lxr_mutator *)m, type, size); /* 0 if the heap is full */
    AT(uintptr_t, m + 0) = object + size;
    __builtin_prefetch((const void *)(object + 4096), 1);
    AT(uint32_t, object) = type | size << 16;
    return object;
}

static void store(uintptr_t m, uintptr_t object, uintptr_t slot, uintptr_t value)
{
    uintptr_t byte = AT(uintptr_t, m + 16) + (slot >> 6 & AT(uintptr_t, m + 24));
    if (__atomic_load_n(&AT(uint8_t, byte), __ATOMIC_ACQUIRE) >> (slot >> 3 & 7) & 1)
        lxr_store_slow((lxr_mutator *)m, (void *)object, (void *)slot);
    __atomic_store_n(&AT(uintptr_t, slot), value, __ATOMIC_RELEASE);
}

static void poll_safepoint(uintptr_t m)
{
    if (__atomic_load_n(&AT(uint32_t, m + 56), __ATOMIC_RELAXED))
        lxr_safepoint_slow((lxr_mutator *)m);
}

static void push_root(uintptr_t m, uintptr_t *local)
{
    if (AT(uintptr_t, m + 32) == AT(uintptr_t, m + 40))
        lxr_root_push_slow((lxr_mutator *)m); /* makes room, and may move the whole stack */
    AT(uintptr_t *, AT(uintptr_t, m + 32)) = local;
    AT(uintptr_t, m + 32) += 8;
}

static void pop_roots(uintptr_t m, size_t count)
{
    if (AT(uintptr_t, m + 32) - AT(uintptr_t, m + 48) < 8 * count) /* an optional check */
        lxr_root_pop_slow((lxr_mutator *)m, count);
    AT(uintptr_t, m + 32) -= 8 * count;
}

int main(void)
{
    lxr_heap *heap = lxr_heap_create(NULL, NULL);
    if (!heap)
        return 1;
    lxr_type cell_type = lxr_type_define(heap, &(lxr_layout){.name = "cell", .refs_from = 8});
    lxr_mutator *mutator = lxr_attach(heap);
    uintptr_t m = (uintptr_t)mutator;

    /* The collections make the last cell mature, so that appending to it needs the barrier. */
    uintptr_t first = 0;
    uintptr_t last = 0;
    push_root(m, &first);
    push_root(m, &last);
    for (int i = 0; i < 10000; i++) {
        uintptr_t cell = allocate(m, cell_type, 16);
        if (!cell)
            return 1;
        if (last)
            store(m, last, last + 8, cell);
        else
            first = cell;
        last = cell;
        if (i % 2000 == 0)
            lxr_collect(mutator);
    }

    int cells = 0;
    for (; first; first = AT(uintptr_t, first + 8), cells++)
        poll_safepoint(m);
    pop_roots(m, 2);
    printf("the list has %d cells\n", cells);
    lxr_heap_destroy(heap);
}
