/* Programs whose data would make a simple collector pause for long. Each reads the clock after
 * every call of the library, so the longest gap bounds the longest call. */
#ifndef LXR_BENCH_SHAPES_H
#define LXR_BENCH_SHAPES_H

#include "run/options.h"
#include "stalls/gaps.h"

#include <lxr/lxr.h>

struct program {
    const struct options *options;
    lxr_heap *heap;
    lxr_mutator *m;
    struct gaps gaps;
    uint64_t live_bytes; /* with --live, at their peak */
};

struct shape {
    const char *name;
    void (*build)(struct program *program, size_t count);
    size_t count; /* at --scale 1 */
    bool conservative_stacks;
};

/* The last has no name. */
extern const struct shape shapes[];

/* Builds the shape, and then makes garbage for long enough to have it traced. Returns a checksum.
 */
uint64_t shape_run(const struct shape *shape, struct program *program);

#endif
