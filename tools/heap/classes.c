/* Adds up the objects by the names of their types, and the roots by their names. */
#include "heap/snapshot.h"

#include <stdlib.h>
#include <string.h>

static size_t class_of(const struct snapshot *snapshot, uint32_t node)
{
    return 2 * name_of(snapshot, node)->index + (node < snapshot->first_object);
}

/* A class retains what its outermost members do, so no byte counts twice for it. Each class's
 * `outer` links serve as the stack of its members that may dominate the next vertex. */
static void sum_retained(const struct snapshot *snapshot, struct dominator_tree *tree,
                         struct classes classes)
{
    uint32_t *latest = allocate(classes.count, sizeof *latest);
    memset(latest, 0xFF, classes.count * sizeof *latest);
    for (uint32_t index = 1; index < tree->count; index++) {
        struct vertex *vertex = &tree->vertices[index];
        size_t row = class_of(snapshot, vertex->node);
        uint32_t outer = latest[row];
        while (outer != NO_NODE && tree->vertices[outer].end <= index)
            outer = tree->vertices[outer].outer;
        vertex->outer = outer;
        latest[row] = index;
        if (outer == NO_NODE)
            classes.items[row].retained_bytes += (int64_t)vertex->retained_bytes;
    }
    free(latest);
}

struct classes classes_sum(const struct snapshot *snapshot, const struct names *names,
                           struct dominator_tree *tree)
{
    const struct node *nodes = snapshot->nodes.items;
    struct classes classes = {.count = 2 * names->all.count};
    classes.items = allocate(classes.count, sizeof *classes.items);
    for (size_t i = 0; i < classes.count; i++)
        classes.items[i] = (struct class_total){.name = names->all.items[i / 2], .is_root = i % 2};
    for (uint32_t node = TOP + 1; node < snapshot->node_count; node++) {
        struct class_total *total = &classes.items[class_of(snapshot, node)];
        total->count += total->is_root ? nodes[node + 1].first_edge - nodes[node].first_edge : 1;
        total->own_bytes += (int64_t)nodes[node].bytes;
    }
    sum_retained(snapshot, tree, classes);
    return classes;
}

void classes_subtract(struct classes later, struct classes earlier)
{
    for (size_t i = 0; i < earlier.count; i++) {
        later.items[i].count -= earlier.items[i].count;
        later.items[i].own_bytes -= earlier.items[i].own_bytes;
        later.items[i].retained_bytes -= earlier.items[i].retained_bytes;
    }
}
