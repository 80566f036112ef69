/* Complete binary trees, for `trees` and `gcbench`. The including file defines `struct node`, with
 * the references `left` and `right`. A tree of depth 0 is one node. */
#ifndef LXR_TOOLS_RUN_BINARY_TREE_H
#define LXR_TOOLS_RUN_BINARY_TREE_H

#include "run/workload.h"

#include <math.h>

#define SHALLOWEST 4
#define UNPOLLED_DEPTH 10 /* walking such a tree takes microseconds */

/* The least depth that makes a tree `scale` times as large. */
static inline int scaled_depth(int depth, double scale)
{
    return depth + (int)ceil(log2(scale));
}

static inline struct node *node_new(mutator *m)
{
    return allocate(m, REFS_2, sizeof(struct node));
}

/* Children first, so every store is into a fresh node. */
static struct node *tree_bottom_up(mutator *m, int depth)
{
    if (depth == 0)
        return node_new(m);
    struct node *left = depth == 1 ? node_new(m) : tree_bottom_up(m, depth - 1);
    ROOT(m, left);
    struct node *right = depth == 1 ? node_new(m) : tree_bottom_up(m, depth - 1);
    ROOT(m, right);
    struct node *node = node_new(m);
    node->left = left;
    node->right = right;
    UNROOT(m, 2);
    return node;
}

static uint64_t tree_count(const struct node *node)
{
    return node->left ? 1 + tree_count(node->left) + tree_count(node->right) : 1;
}

static void tree_free(struct node *node)
{
    if (node->left) {
        tree_free(node->left);
        tree_free(node->right);
    }
    release(node);
}

/* Counts the nodes of a tree that is then dropped, without keeping a pause waiting. */
static uint64_t tree_consume(mutator *m, struct node *node, int depth)
{
    if (depth <= UNPOLLED_DEPTH) {
        uint64_t count = tree_count(node);
        if (FREES_BY_HAND)
            tree_free(node);
        return count;
    }
    ROOT(m, node);
    safepoint(m);
    uint64_t count = 1 + tree_consume(m, node->left, depth - 1);
    count += tree_consume(m, node->right, depth - 1);
    UNROOT(m, 1);
    release(node);
    return count;
}

/* Builds a tree if `takes_part`, and holds it while --live measures. Every thread calls this. */
static uint64_t tree_at_peak(const struct worker *worker, bool takes_part, int depth)
{
    mutator *m = worker->m;
    struct node *tree = takes_part ? tree_bottom_up(m, depth) : NULL;
    ROOT(m, tree);
    worker_at_peak(worker);
    UNROOT(m, 1);
    return tree ? tree_consume(m, tree, depth) : 0;
}

/* Each step allocates as much as one tree of depth `deepest`, in trees of one depth. The depths
 * rise by two, to end at `deepest`, with `steps_per_depth` steps each. */
struct tree_schedule {
    int deepest;
    uint64_t steps_per_depth;
};

static inline uint64_t schedule_steps(struct tree_schedule schedule)
{
    return schedule.steps_per_depth * (uint64_t)((schedule.deepest - SHALLOWEST) / 2 + 1);
}

static inline int schedule_depth(struct tree_schedule schedule, uint64_t step)
{
    return SHALLOWEST + schedule.deepest % 2 + 2 * (int)(step / schedule.steps_per_depth);
}

/* Keeps the work at each depth the same at every scale, down to one step. */
static inline struct tree_schedule schedule_for(const struct options *options, int deepest,
                                                uint64_t steps_per_depth)
{
    int depth = scaled_depth(deepest, options->scale);
    return (struct tree_schedule){depth,
                                  scaled(steps_per_depth, ldexp(options->work, deepest - depth))};
}

#endif
