/* Chooses the objects that are worth naming. Those that retain the most would be the first few
 * nodes of one list, or the chain of small objects that leads to one table. */
#include "heap/snapshot.h"

#include "figure.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* A holder retains at least this share of the heap. */
#define MIN_SHARE 0.01

/* An object only leads to a holder that retains this share of what it does. */
#define PASSED_ON_SHARE 0.9

struct holder {
    const struct vertex *vertex;
};

static bool has_main_child(const struct dominator_tree *tree, uint32_t index)
{
    const struct vertex *vertex = &tree->vertices[index];
    for (uint32_t child = index + 1; child < vertex->end; child = tree->vertices[child].end)
        if (tree->vertices[child].retained_bytes > vertex->retained_bytes / 2)
            return true;
    return false;
}

/* Whether it is a later node of a list or a tree, for which the first one stands. An array that
 * hangs from another of its type is not: it has another size, and its items share its memory. */
static bool is_inner_node(const struct snapshot *snapshot, const struct dominator_tree *tree,
                          uint32_t index)
{
    const struct node *nodes = snapshot->nodes.items;
    const struct vertex *vertex = &tree->vertices[index];
    return vertex->outer != NO_NODE &&
           (nodes[vertex->node].bytes == nodes[tree->vertices[vertex->outer].node].bytes ||
            has_main_child(tree, index));
}

static int by_retained_bytes(const void *left, const void *right)
{
    const struct vertex *a = ((const struct holder *)left)->vertex;
    const struct vertex *b = ((const struct holder *)right)->vertex;
    if (a->retained_bytes != b->retained_bytes)
        return a->retained_bytes < b->retained_bytes ? 1 : -1;
    return (a > b) - (a < b);
}

/* Fills `holders`, which has room for every vertex. Returns how many there are. */
static size_t find_holders(const struct snapshot *snapshot, const struct dominator_tree *tree,
                           struct holder *holders)
{
    double min_bytes = MIN_SHARE * (double)tree->vertices[0].retained_bytes;
    uint64_t *largest_below = allocate(tree->count, sizeof *largest_below);
    size_t count = 0;
    for (uint32_t index = tree->count - 1; index > 0; index--) {
        const struct vertex *vertex = &tree->vertices[index];
        double bytes = (double)vertex->retained_bytes;
        if (bytes < min_bytes || vertex->node < snapshot->first_object)
            continue;
        uint64_t largest = largest_below[index];
        if ((double)largest < PASSED_ON_SHARE * bytes && !is_inner_node(snapshot, tree, index)) {
            holders[count++].vertex = vertex;
            largest = vertex->retained_bytes;
        }
        if (largest > largest_below[vertex->parent])
            largest_below[vertex->parent] = largest;
    }
    free(largest_below);
    qsort(holders, count, sizeof *holders, by_retained_bytes);
    return count;
}

void print_holders(const struct snapshot *snapshot, const struct dominator_tree *tree, size_t count)
{
    struct holder *holders = allocate(tree->count, sizeof *holders);
    size_t found = find_holders(snapshot, tree, holders);
    uint32_t *previous = found ? paths_find(snapshot) : NULL;
    puts(found ? "\nLargest holders, each with a shortest path from a root:"
               : "\nNo object retains 1% of the heap.");
    for (size_t i = 0; i < found && i < count; i++) {
        const struct vertex *vertex = holders[i].vertex;
        uint32_t objects = vertex->end - (uint32_t)(vertex - tree->vertices);
        printf("\n  %s @%" PRIu64 " retains %s (%.0f%%) in %u object%s\n",
               name_of(snapshot, vertex->node)->text, snapshot->nodes.items[vertex->node].id,
               as_bytes(vertex->retained_bytes).text,
               100 * (double)vertex->retained_bytes / (double)tree->vertices[0].retained_bytes,
               objects, objects == 1 ? "" : "s");
        print_path(snapshot, previous, vertex->node);
    }
    free(previous);
    free(holders);
}
