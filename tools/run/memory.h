/* The layer between the workloads and a memory manager, chosen when they are compiled. It is lxr,
 * unless the macro MEMORY_LAYER names the header of another.
 *
 * A workload is written for the most demanding one, a precise and moving collector. Each layer's
 * header defines `mutator` and:
 *
 *   HEADER                     opens every object. A uint32_t may follow, and then the references
 *   allocate(m, shape, bytes)  a safepoint; never NULL; zeroed unless the shape is DATA
 *   STORE(m, object, field, v) for an object allocated before the latest safepoint
 *   ROOT(m, local), UNROOT(m, count)
 *   safepoint(m)
 *   release(object)            frees it if FREES_BY_HAND, and does nothing otherwise */
#ifndef LXR_TOOLS_RUN_MEMORY_H
#define LXR_TOOLS_RUN_MEMORY_H

#include "run/results.h"

/* How many references an object starts with. In REFS_ALL they run to its end. */
enum shape { DATA, REFS_1, REFS_2, REFS_3, REFS_4, REFS_ALL, SHAPE_COUNT };

#ifdef MEMORY_LAYER
#include MEMORY_LAYER
#else
#include "run/on_lxr.h"
#endif

/* Reads a field that another thread may be storing to. */
#define LOAD(field) __atomic_load_n(&(field), __ATOMIC_ACQUIRE)

struct array {
    HEADER;
    uint32_t count;
    void *items[];
};

static inline struct array *array_new(mutator *m, uint32_t count)
{
    struct array *array = allocate(m, REFS_ALL, sizeof *array + count * sizeof(void *));
    array->count = count;
    return array;
}

/* Creates the one heap of the process, with `count` root words at `roots`. Prints why it fails. */
bool memory_start(const struct options *options, void *roots, size_t count);
void memory_stop(void);

mutator *memory_attach(void);
void memory_detach(mutator *m);

/* Runs `wait(argument)`, which leaves the heap alone, without holding up a collection. */
void memory_blocking(mutator *m, void *(*wait)(void *), void *argument);

/* Collects, and returns the bytes of the objects that remain, as this layer lays them out. */
uint64_t memory_live_bytes(mutator *m);

/* Fills in what the memory manager knows of `results`. */
void memory_measure(struct results *results);

#endif
