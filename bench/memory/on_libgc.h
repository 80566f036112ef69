/* The memory layer on libgc. Objects have no header. Small ones with references come inline from
 * the thread's own free lists. Pointer-free ones are atomic, from libgc's thread-local lists: it
 * would not trace the links of ours. */
#ifndef BENCH_ON_LIBGC_H
#define BENCH_ON_LIBGC_H

#define GC_THREADS
#define GC_NO_THREAD_REDIRECTS
#include <gc/gc.h>
#include <gc/gc_inline.h>

#include "memory/no_roots.h"
#include "memory/plain_store.h"

typedef struct {
    void *free_lists[GC_TINY_FREELISTS]; /* by granules */
} mutator;

#define FREES_BY_HAND false
#define HEADER _Static_assert(true, "no header")

static inline __attribute__((always_inline)) void *allocate(mutator *m, enum shape shape,
                                                            size_t bytes)
{
    size_t granules = (bytes + GC_GRANULE_BYTES - 1) / GC_GRANULE_BYTES;
    if (shape == DATA || granules >= GC_TINY_FREELISTS) {
        void *object = GC_malloc_kind(bytes, shape == DATA ? GC_I_PTRFREE : GC_I_NORMAL);
        if (!object)
            out_of_memory(bytes);
        return object;
    }
    void **list = &m->free_lists[granules];
    if (__builtin_expect(!*list, 0)) {
        GC_generic_malloc_many(granules * GC_GRANULE_BYTES, GC_I_NORMAL, list);
        if (!*list)
            out_of_memory(bytes);
    }
    void *object = *list;
    *list = GC_NEXT(object);
    GC_PREFETCH_FOR_WRITE(*list);
    __builtin_memset(object, 0, sizeof(void *));
    return object;
}

static inline void release(void *object)
{
    (void)object;
}

static inline void safepoint(mutator *m)
{
    (void)m;
}

#endif
