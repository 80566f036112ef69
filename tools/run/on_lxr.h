/* The memory layer on lxr, with precise roots. */
#ifndef LXR_TOOLS_RUN_ON_LXR_H
#define LXR_TOOLS_RUN_ON_LXR_H

#include <lxr/lxr.h>

typedef lxr_mutator mutator;

#define CONSERVATIVE_STACKS false
#define FREES_BY_HAND false
#define HEADER uint32_t gc /* the first half of lxr_header; the second is the workload's */

extern lxr_type shape_types[SHAPE_COUNT];

static inline __attribute__((always_inline)) void *allocate(mutator *m, enum shape shape,
                                                            size_t bytes)
{
    void *object = lxr_alloc(m, shape_types[shape], bytes);
    if (!object)
        out_of_memory(bytes);
    return object;
}

static inline void release(void *object)
{
    (void)object;
}

static inline void safepoint(mutator *m)
{
    lxr_safepoint(m);
}

#define STORE LXR_STORE
#define ROOT(m, local) lxr_root_push(m, (void *)&(local))
#define UNROOT(m, count) lxr_root_pop(m, count)

#endif
