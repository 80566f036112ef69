/* Finds the dominator tree with the simple form of Lengauer and Tarjan's algorithm (TOPLAS, 1979),
 * which takes O(m log n) time. Nothing here recurses, as a list may have millions of nodes. */
#include "heap/snapshot.h"

#include <stdlib.h>
#include <string.h>

/* The reachable nodes, numbered in the order of a depth-first search. The top is 0. */
struct search {
    uint32_t count;
    uint32_t *number_of; /* by node; NO_NODE if it is unreachable */
    uint32_t *node_of;
    uint32_t *parent;
    uint32_t *first_source; /* where each one's part of `sources` starts */
    uint32_t *sources;      /* the numbers of the nodes that refer to it */
};

/* The forest of the nodes that have been dealt with: all from the number `first_linked`. */
struct forest {
    uint32_t first_linked;
    struct link {
        uint32_t ancestor;
        uint32_t best;      /* on the path up to `ancestor`, the one with the least semidominator */
        uint32_t best_semi; /* and that semidominator */
    } * links;
    uint32_t *stack;
};

static uint32_t *new_numbers(size_t count)
{
    return memset(allocate(count, sizeof(uint32_t)), 0xFF, count * sizeof(uint32_t));
}

static void number_nodes(const struct snapshot *snapshot, struct search *search)
{
    const struct node *nodes = snapshot->nodes.items;
    uint32_t *next_edge = allocate(snapshot->node_count, sizeof *next_edge);
    search->number_of[TOP] = 0;
    search->node_of[0] = TOP;
    search->count = 1;
    for (uint32_t at = 0; at != NO_NODE;) {
        if (next_edge[at] == nodes[search->node_of[at] + 1].first_edge) {
            at = search->parent[at];
            continue;
        }
        uint32_t node = snapshot->edges.items[next_edge[at]++].to;
        if (search->number_of[node] != NO_NODE)
            continue;
        search->parent[search->count] = at;
        at = search->number_of[node] = search->count++;
        search->node_of[at] = node;
        next_edge[at] = nodes[node].first_edge;
    }
    free(next_edge);
}

/* Counts each node's sources, and then fills its part from the end. */
static void reverse_edges(const struct snapshot *snapshot, struct search *search)
{
    const struct node *nodes = snapshot->nodes.items;
    const struct edge *edges = snapshot->edges.items;
    const uint32_t *number_of = search->number_of;
    uint32_t *first = search->first_source = allocate(search->count + (size_t)1, sizeof *first);
    for (uint32_t node = 0; node < snapshot->node_count; node++)
        if (number_of[node] != NO_NODE)
            for (uint32_t i = nodes[node].first_edge; i < nodes[node + 1].first_edge; i++)
                first[number_of[edges[i].to]]++;
    for (uint32_t at = 0; at < search->count; at++)
        first[at + 1] += first[at];
    search->sources = allocate(first[search->count], sizeof *search->sources);
    for (uint32_t node = 0; node < snapshot->node_count; node++)
        if (number_of[node] != NO_NODE)
            for (uint32_t i = nodes[node].first_edge; i < nodes[node + 1].first_edge; i++)
                search->sources[--first[number_of[edges[i].to]]] = number_of[node];
}

/* The paper's EVAL, for a linked node: points it straight at the root of its tree. */
static const struct link *compress(const struct forest *forest, uint32_t start)
{
    struct link *links = forest->links;
    size_t depth = 0;
    for (uint32_t at = start; links[at].ancestor >= forest->first_linked; at = links[at].ancestor)
        forest->stack[depth++] = at;
    while (depth) {
        struct link *link = &links[forest->stack[--depth]];
        const struct link *above = &links[link->ancestor];
        if (above->best_semi < link->best_semi)
            *link = *above;
        link->ancestor = above->ancestor;
    }
    return &links[start];
}

static uint32_t semidominator(const struct search *search, const struct forest *forest, uint32_t at)
{
    uint32_t least = at;
    for (uint32_t i = search->first_source[at]; i < search->first_source[at + 1]; i++) {
        uint32_t source = search->sources[i];
        uint32_t semi = source <= at ? source : compress(forest, source)->best_semi;
        least = semi < least ? semi : least;
    }
    return least;
}

/* Returns each number's immediate dominator. A node waits in the bucket of its semidominator. The
 * bucket is a list through `dominator`, whose entry the node does not need until it leaves. */
static uint32_t *immediate_dominators(const struct search *search)
{
    uint32_t count = search->count;
    struct forest forest = {count, allocate(count, sizeof *forest.links), new_numbers(count)};
    uint32_t *semi = new_numbers(count);
    uint32_t *bucket = new_numbers(count);
    uint32_t *dominator = allocate(count, sizeof *dominator);
    for (uint32_t at = count - 1; at > 0; at--) {
        uint32_t parent = search->parent[at];
        semi[at] = semidominator(search, &forest, at);
        dominator[at] = bucket[semi[at]];
        bucket[semi[at]] = at;
        forest.links[at] = (struct link){parent, at, semi[at]};
        forest.first_linked = at;
        for (uint32_t waiting; (waiting = bucket[parent]) != NO_NODE;) {
            bucket[parent] = dominator[waiting];
            const struct link *link = compress(&forest, waiting);
            dominator[waiting] = link->best_semi < parent ? link->best : parent;
        }
    }
    for (uint32_t at = 1; at < count; at++)
        if (dominator[at] != semi[at])
            dominator[at] = dominator[dominator[at]];
    free(forest.links);
    free(forest.stack);
    free(semi);
    free(bucket);
    return dominator;
}

/* A dominator's number is less than those of all that it dominates. So one pass down the numbers
 * finds the size of each subtree, and one pass up gives each subtree its stretch of the array. */
static struct dominator_tree build_tree(const struct snapshot *snapshot,
                                        const struct search *search, const uint32_t *dominator)
{
    uint32_t count = search->count;
    struct vertex *vertices = allocate(count, sizeof *vertices);
    uint32_t *below = allocate(count, sizeof *below);
    uint32_t *index_of = allocate(count, sizeof *index_of);
    for (uint32_t at = count - 1; at > 0; at--)
        below[dominator[at]] += below[at] + 1;
    vertices[0] = (struct vertex){.node = TOP, .end = 1};
    for (uint32_t at = 1; at < count; at++) {
        uint32_t parent = index_of[dominator[at]];
        uint32_t index = index_of[at] = vertices[parent].end;
        uint32_t node = search->node_of[at];
        vertices[parent].end += below[at] + 1;
        vertices[index] =
            (struct vertex){snapshot->nodes.items[node].bytes, node, parent, index + 1, NO_NODE};
    }
    for (uint32_t index = count - 1; index > 0; index--)
        vertices[vertices[index].parent].retained_bytes += vertices[index].retained_bytes;
    free(below);
    free(index_of);
    return (struct dominator_tree){count, vertices};
}

struct dominator_tree dominators_find(const struct snapshot *snapshot)
{
    struct search search = {.number_of = new_numbers(snapshot->node_count),
                            .node_of = new_numbers(snapshot->node_count),
                            .parent = new_numbers(snapshot->node_count)};
    number_nodes(snapshot, &search);
    reverse_edges(snapshot, &search);
    free(search.number_of);
    uint32_t *dominator = immediate_dominators(&search);
    free(search.parent);
    free(search.first_source);
    free(search.sources);
    struct dominator_tree tree = build_tree(snapshot, &search, dominator);
    free(search.node_of);
    free(dominator);
    return tree;
}
