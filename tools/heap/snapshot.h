/* A heap snapshot in memory, and the steps that `lxr heap` takes with it. */
#ifndef LXR_TOOLS_HEAP_SNAPSHOT_H
#define LXR_TOOLS_HEAP_SNAPSHOT_H

#include "report/names.h"

#include <lxr/base.h>

/* Node 0 is the top. It refers to the groups of roots, and they to objects. */
#define TOP 0
#define NO_NODE UINT32_MAX

struct node {
    uint64_t bytes;
    uint64_t id;
    uint32_t name;       /* an index of `strings` */
    uint32_t first_edge; /* its edges end where the next node's begin */
};

/* Weak edges hold nothing, and are not kept. */
struct edge {
    uint64_t label : 63; /* an offset or an index; or, if `is_named`, an index of `strings` */
    uint64_t is_named : 1;
    uint32_t to;
} __attribute__((packed, aligned(4)));

struct snapshot {
    uint32_t node_count;
    uint32_t first_object;
    LIST(struct node) nodes; /* with one more at the end, for its `first_edge` */
    LIST(struct edge) edges;
    LIST(const struct name *) strings;
};

static inline const struct name *name_of(const struct snapshot *snapshot, uint32_t node)
{
    return snapshot->strings.items[snapshot->nodes.items[node].name];
}

/* ---- reader.c ---- */

/* Fills a zeroed `snapshot`, with its strings in `names`. Call snapshot_free either way. */
bool snapshot_read(const char *path, struct names *names, struct snapshot *snapshot,
                   lxr_error *error);
void snapshot_free(struct snapshot *snapshot);

/* ---- dominators.c ---- */

/* A node dominates another if every path from the top to the other goes through it. It *retains*
 * what it dominates: all that would be freed without it. This tree holds the reachable nodes, each
 * before all that it dominates, which follow it without a gap. */
struct dominator_tree {
    uint32_t count;
    struct vertex {
        uint64_t retained_bytes;
        uint32_t node;
        uint32_t parent; /* an index of `vertices`; the top's is its own */
        uint32_t end;    /* the index after the last that it dominates */
        /* The nearest dominator that is of the same class, or NO_NODE. classes_sum sets it. */
        uint32_t outer;
    } * vertices;
};

/* The caller frees `vertices`. */
struct dominator_tree dominators_find(const struct snapshot *snapshot);

/* ---- classes.c ---- */

/* The objects whose types have one name, or the groups of roots that have. */
struct class_total {
    const struct name *name;
    bool is_root;
    int64_t count; /* of objects; for roots, of their references */
    int64_t own_bytes;
    int64_t retained_bytes;
};

/* Two entries for each name, in the order of `names`, so those of two snapshots line up. */
struct classes {
    struct class_total *items;
    size_t count;
};

/* The caller frees `items`. */
struct classes classes_sum(const struct snapshot *snapshot, const struct names *names,
                           struct dominator_tree *tree);

/* Turns `later`, which has all the names that `earlier` has, into what has changed. */
void classes_subtract(struct classes later, struct classes earlier);

/* ---- tables.c ---- */

/* Prints at most `rows` types and as many roots, and reorders the classes. Returns false if there
 * was nothing to print. */
bool print_classes(struct classes classes, bool are_changes, size_t rows);

/* ---- holders.c ---- */

/* Prints at most `count` of the objects that retain the most, each with its path from a root. */
void print_holders(const struct snapshot *snapshot, const struct dominator_tree *tree,
                   size_t count);

/* ---- paths.c ---- */

/* For each node, the one before it on a shortest path from the top, or NO_NODE. The caller frees
 * the array. */
uint32_t *paths_find(const struct snapshot *snapshot);

void print_path(const struct snapshot *snapshot, const uint32_t *previous, uint32_t node);

#endif
