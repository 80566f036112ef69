/* The vtable of every plugin that is built in the tree: plans, spaces, barriers, identifiers,
 * reclaimers, sizing, pacing, and observers that look inside.
 *
 * Plugins never call one another by name. One provides an interface, a small struct of functions
 * and table bases, under the name of a capability in its descriptor, and others find it by that
 * name. Only the provider writes the struct, or inline functions that the interface's header
 * offers. */
#ifndef LXR_COMPONENT_H
#define LXR_COMPONENT_H

#include "build_id.h"
#include "heap/heap.h"

/* A plugin's work in the phase of that name. The plan says when the phase runs. */
struct phase {
    const char *name;
    void (*run)(void *state, struct worker *worker); /* on worker 0, one plugin at a time */
    bool (*has_work)(void *state);                   /* NULL for always */
};

struct component {
    size_t size;

    /* Opens tables and channels, and provides interfaces. It must not look any up. */
    bool (*attach)(void *state, struct heap *heap, lxr_error *error);

    /* The rest is optional. Once all have attached: finds interfaces. Until all have connected, it
     * may keep their addresses, but read only what their providers set in `attach`. */
    void (*connect)(void *state, struct heap *heap);

    const struct phase *phases; /* ends with a NULL name */

    /* Whether the plugin has unfinished work that only another round of a pause can finish. */
    bool (*needs_round)(void *state);

    /* On a mutator, which is about to allocate objects that may hold references in this memory. */
    void (*prepare)(void *state, uintptr_t start, uintptr_t end);

    /* Asserts its invariants, at the end of each pause of a heap with `checks`. It may be slow. */
    void (*check)(void *state);

    /* Frees what it has mapped for itself, once the heap's threads have ended. */
    void (*close)(void *state);
};

#define INTERNAL_PLUGIN(state_type)                                                                \
    LXR_PLUGIN_HEADER, .build = LXR_BUILD_ID, .state_bytes = sizeof(state_type)

/* Defines TYPE_provide(heap, interface), and TYPE_find(heap), which gives NULL if there is none.
 * The core checks that their sizes agree, and that the provider's descriptor lists the name. */
#define INTERFACE(type, name)                                                                      \
    INLINE void type##_provide(struct heap *heap, struct type *interface)                          \
    {                                                                                              \
        heap->core->provide(heap, name, interface, sizeof *interface);                             \
    }                                                                                              \
    INLINE struct type *type##_find(struct heap *heap)                                             \
    {                                                                                              \
        return heap->core->find(heap, name, sizeof(struct type));                                  \
    }

#endif
