/* The heap, on libgc, set up for speed: inline free lists, parallel marking, no interior pointers
 * in the heap, objects without values left unscanned, and all of the heap used and kept mapped. */
#include "heap.h"

#define GC_THREADS
#include <gc/gc.h>
#include <gc/gc_inline.h>
#include <gc/gc_mark.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

void *free_lists[2][FREE_LIST_COUNT];
static GC_push_other_roots_proc push_thread_stacks;

static void push_range(void *context, value *first, size_t count)
{
    (void)context;
    if (count > 0)
        GC_push_all_eager(first, first + count);
}

static void push_roots(void)
{
    /* The marker does not follow the links of unscanned objects, so the lists cannot be kept. */
    memset(free_lists, 0, sizeof free_lists);
    visit_roots(push_range, NULL);
    if (push_thread_stacks)
        push_thread_stacks();
}

/* As lxr asks for its own heap. It is only advice, so it may fail. */
static void prefer_huge_pages(GC_word heap_bytes)
{
    (void)heap_bytes;
    uintptr_t start = (uintptr_t)GC_least_plausible_heap_addr & -(uintptr_t)getpagesize();
    madvise((void *)start, (uintptr_t)GC_greatest_plausible_heap_addr - start, MADV_HUGEPAGE);
}

void heap_start(void)
{
    if (getenv("GC_INITIAL_HEAP_SIZE"))
        setenv("GC_USE_ENTIRE_HEAP", "1", false);
    setenv("GC_UNMAP_THRESHOLD", "0", false);
    GC_set_all_interior_pointers(false);
    GC_INIT();
    prefer_huge_pages(0);
    GC_set_on_heap_resize(prefer_huge_pages);
    GC_register_displacement(TAG_PAIR);
    GC_set_max_retries(2); /* a heap at its maximum collects before it gives up */
    GC_set_warn_proc(GC_ignore_warn_proc);
    push_thread_stacks = GC_get_push_other_roots();
    GC_set_push_other_roots(push_roots);
    GC_start_mark_threads();
}

void *allocate_slow(bool has_values, size_t granules)
{
    size_t bytes = granules * GRANULE_BYTES;
    if (granules >= FREE_LIST_COUNT)
        return has_values ? GC_malloc(bytes) : GC_malloc_atomic(bytes);
    void *list = NULL;
    GC_generic_malloc_many(bytes, has_values ? GC_I_NORMAL : GC_I_PTRFREE, &list);
    if (list) {
        free_lists[has_values][granules] = GC_NEXT(list);
        memset(list, 0, sizeof(void *));
    }
    return list;
}

static void add_size(void *object, size_t bytes, void *total_bytes)
{
    (void)object;
    *(size_t *)total_bytes += bytes;
}

static void *add_marked_sizes(void *total_bytes)
{
    GC_enumerate_reachable_objects_inner(add_size, total_bytes);
    return NULL;
}

size_t heap_live_bytes(void)
{
    size_t total_bytes = 0;
    GC_gcollect();
    GC_call_with_alloc_lock(add_marked_sizes, &total_bytes);
    return total_bytes;
}

value weak_new(value object)
{
    void **link = GC_malloc_atomic(sizeof *link);
    if (!link)
        out_of_memory();
    *link = (void *)object;
    if (GC_general_register_disappearing_link(link, *link) == GC_NO_MEMORY)
        out_of_memory();
    return (value)link;
}

value weak_get(value weak)
{
    return (value)(*(void **)weak);
}

uint64_t identity_hash(value object)
{
    return object / GRANULE_BYTES;
}

void store_copy(void *object, value *slots, const value *from, size_t count)
{
    (void)object;
    memmove(slots, from, count * sizeof(value));
}

void store_fill(void *object, value *slots, value v, size_t count)
{
    (void)object;
    for (size_t i = 0; i < count; i++)
        slots[i] = v;
}
