/* The heap as a graph, for a snapshot. It numbers the objects in the order of their addresses, with
 * tables of 2% of the heap's size, and reads their references where they are. It is valid only in
 * the pause that made it. */
#ifndef LXR_GRAPH_H
#define LXR_GRAPH_H

#include "roots/roots.h"

/* The nodes are the top one, then the groups of roots, then the objects. */
#define TOP_NODE 0

enum edge_kind {
    EDGE_FIELD,    /* also from the top to a group, and from a group to an object */
    EDGE_EXTERNAL, /* a reference that the object keeps outside itself */
    EDGE_WEAK,
    EDGE_EPHEMERON /* from an ephemeron's key to its value */
};

struct edge {
    enum edge_kind kind;
    size_t index; /* of EDGE_FIELD: the offset in the object, or the place in the group */
    size_t to_node;
};

/* Roots that have the same origin. */
struct root_group {
    struct root_origin origin;
    size_t first_root;
    size_t root_count;
};

struct node {
    const struct root_group *group; /* or NULL */
    uintptr_t object;               /* or 0 */
    uint64_t id; /* that of an object is odd, and stays the same until it moves */
};

struct graph {
    struct heap *heap;
    size_t node_count;
    bool lacks_memory;

    struct numbering {
        uintptr_t start;
        size_t word_count;
        struct bitmap starts; /* a bit for each word from `start`, set where an object begins */
        size_t *ranks;        /* the number of the first object in each run of RANK_BITS bits */
        size_t mapped_bytes;
    } parts[PART_COUNT];

    struct root_group *groups;
    size_t group_count;
    size_t group_capacity;
    struct graph_root {
        uintptr_t object;
        size_t index;
    } * roots;
    size_t root_count;
    size_t root_capacity;
    struct ephemeron_pair {
        uintptr_t key;
        uintptr_t value;
    } * pairs; /* sorted by key */
    size_t pair_count;
    size_t pair_capacity;
};

typedef void node_visitor(void *context, const struct node *node);
typedef void edge_visitor(void *context, struct edge edge);

/* In a pause, after a full collection. Returns false without memory; close the graph either way. */
bool graph_open(struct graph *graph, struct roots *roots);
void graph_close(struct graph *graph);

/* In the order of their numbers. */
void graph_each_node(const struct graph *graph, node_visitor *visit, void *context);

/* Returns the number of the node's edges. If `visit` is NULL it only counts them. */
size_t graph_each_edge(const struct graph *graph, const struct node *node, edge_visitor *visit,
                       void *context);

#endif
