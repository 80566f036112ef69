/* Immutable singly linked lists of numbers. */
#ifndef LXR_TOOLS_RUN_CELLS_H
#define LXR_TOOLS_RUN_CELLS_H

#include "run/workload.h"

struct cell {
    HEADER;
    struct cell *next;
    uint64_t value;
};

/* `list` is a root. A safepoint. */
static inline __attribute__((always_inline)) void cells_push(mutator *m, struct cell **list,
                                                             uint64_t value)
{
    struct cell *cell = allocate(m, REFS_1, sizeof *cell);
    cell->next = *list;
    cell->value = value;
    *list = cell;
}

static inline uint64_t cells_fold(uint64_t checksum, const struct cell *list)
{
    for (; list; list = list->next)
        checksum = fold(checksum, list->value);
    return checksum;
}

static inline void cells_drop(struct cell *list)
{
    while (FREES_BY_HAND && list) {
        struct cell *next = list->next;
        release(list);
        list = next;
    }
}

#endif
