/* The vtables of the plugins that are built in the tree: spaces, barriers, identifiers, reclaimers
 * and observers that look inside. Each starts with a component. */
#ifndef LXR_VTABLES_H
#define LXR_VTABLES_H

#include "build_id.h"
#include "kit/heap.h"

struct component {
    size_t size; /* of the whole vtable */

    /* Opens tables and channels: spaces first, then the other kinds in order. */
    bool (*attach)(void *state, struct heap *heap, lxr_error *error);

    /* Each is optional. They run on worker 0, one at a time. */
    void (*phases[PHASE_COUNT])(void *state, struct worker *worker);

    /* Whether a phase that it has is worth running. Required if it has a lazy one. */
    bool (*has_work)(void *state, enum phase phase);

    /* Optional: whether something that it began needs another round to end. */
    bool (*needs_round)(void *state);
};

enum region_use {
    REGION_MUTATOR,
    REGION_MUTATOR_OVERFLOW,
    REGION_COPY, /* holes if possible */
    REGION_COPY_OVERFLOW,
    REGION_COPY_CLEAN /* never holes */
};

struct space_vtable {
    struct component component;

    /* For "small-objects", from any thread: points the region at `bytes` or more of free memory,
     * which stays out of other hands until the next pause. */
    bool (*take_region)(void *state, struct region *region, size_t bytes, enum region_use use);

    /* For "large-objects": zeroed memory for an object and its prefix, or 0, from any thread; and,
     * in a pause, the object whose memory includes an address, or 0. */
    uintptr_t (*take_large)(void *state, size_t bytes);
    uintptr_t (*large_around)(void *state, uintptr_t address);

    /* For "blocks", in a pause: takes a full or recyclable block out of use, and puts it back. */
    void (*withhold)(void *state, uint32_t block);
    void (*restore)(void *state, struct worker *worker, uint32_t block);

    /* Optional, from any thread: decommits about `bytes` of free memory, and returns how many. */
    size_t (*trim)(void *state, size_t bytes);
};

struct barrier_vtable {
    struct component component;

    /* On a mutator, before it writes `count` fields from `slots`: logs at least those of them that
     * are unlogged, and returns how many slots it logged. */
    size_t (*record)(void *state, struct lane *log, uintptr_t object, slot_word *slots,
                     size_t count);
};

#define INTERNAL_PLUGIN(state_type)                                                                \
    LXR_PLUGIN_HEADER, .build = LXR_BUILD_ID, .state_bytes = sizeof(state_type)

#endif
