/* The memory layer on malloc and free, whichever library the program is linked with. */
#ifndef BENCH_ON_MALLOC_H
#define BENCH_ON_MALLOC_H

#include "memory/no_roots.h"
#include "memory/plain_store.h"

#include <stdlib.h>
#include <string.h>

typedef struct no_mutator mutator;

#define FREES_BY_HAND true
#define HEADER _Static_assert(true, "no header")

/* The compiler drops the zeroing of fields that the caller goes on to set. */
static inline __attribute__((always_inline)) void *allocate(mutator *m, enum shape shape,
                                                            size_t bytes)
{
    (void)m;
    void *object = malloc(bytes);
    if (!object)
        out_of_system_memory();
    return shape == DATA ? object : memset(object, 0, bytes);
}

static inline void release(void *object)
{
    free(object);
}

static inline void safepoint(mutator *m)
{
    (void)m;
}

#endif
