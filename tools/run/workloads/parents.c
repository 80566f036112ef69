/* A pool of binary trees whose nodes point to their parents, as those of a document do. Each step
 * replaces one subtree, so all the garbage is cyclic, in pieces from three nodes to a whole tree.
 */
#include "run/workload.h"

#define TREES_PER_LANE 16
#define HEIGHT 9 /* of a tree; a leaf has height 0 */
#define STEPS 100000

struct node {
    HEADER;
    uint32_t weight;
    struct node *parent;
    struct node *children[2]; /* both or neither */
};

static uint32_t trees_per_lane;

static bool parents_plan(const struct options *options, struct plan *plan)
{
    trees_per_lane = (uint32_t)scaled(TREES_PER_LANE, options->scale);
    plan->steps = scaled(STEPS, options->work);
    return true;
}

static void adopt(mutator *m, struct node *parent, uint32_t side, struct node *child)
{
    STORE(m, parent, children[side], child);
    STORE(m, child, parent, parent);
}

static struct node *tree_new(mutator *m, struct random *random, uint32_t height)
{
    struct node *node = allocate(m, REFS_3, sizeof *node);
    node->weight = random_below(random, 1000);
    if (height == 0)
        return node;
    ROOT(m, node);
    for (uint32_t side = 0; side < 2; side++) {
        struct node *child = tree_new(m, random, height - 1);
        adopt(m, node, side, child);
    }
    UNROOT(m, 1);
    return node;
}

static void tree_drop(struct node *node)
{
    if (!FREES_BY_HAND || !node)
        return;
    tree_drop(node->children[0]);
    tree_drop(node->children[1]);
    release(node);
}

/* The node after `node` in a preorder walk of the subtree at `top`, or NULL. */
static const struct node *successor(const struct node *node, const struct node *top)
{
    if (node->children[0])
        return node->children[0];
    while (node != top && node == node->parent->children[1])
        node = node->parent;
    return node == top ? NULL : node->parent->children[1];
}

/* Adds the weights of the subtree at `top` to a checksum, and then those of its ancestors. */
static uint64_t tree_fold(uint64_t checksum, const struct node *top)
{
    const struct node *node = top;
    do {
        checksum = fold(checksum, node->weight);
        node = successor(node, top);
    } while (node);
    for (node = top->parent; node; node = node->parent)
        checksum = fold(checksum, node->weight);
    return checksum;
}

static void parents_build_lane(mutator *m, unsigned lane)
{
    struct random random = random_from(~(uint64_t)lane);
    roots.lanes[lane] = array_new(m, trees_per_lane);
    for (uint32_t i = 0; i < trees_per_lane; i++) {
        struct node *tree = tree_new(m, &random, HEIGHT);
        STORE(m, (struct array *)roots.lanes[lane], items[i], tree);
    }
}

static uint64_t parents_step(const struct worker *worker, uint64_t step)
{
    mutator *m = worker->m;
    struct random random = random_from(step);
    uint32_t height = 1 + random_below(&random, HEIGHT);
    struct node *fresh = tree_new(m, &random, height);

    struct array *pool = roots.lanes[step % LANES];
    uint32_t slot = random_below(&random, trees_per_lane);
    struct node *old = pool->items[slot];
    for (uint32_t level = HEIGHT; level > height; level--)
        old = old->children[random_below(&random, 2)];
    uint64_t checksum = tree_fold(0, old);
    if (old->parent)
        adopt(m, old->parent, old == old->parent->children[1], fresh);
    else
        STORE(m, pool, items[slot], fresh);
    tree_drop(old);
    return checksum;
}

static uint64_t parents_finish(void)
{
    uint64_t checksum = 0;
    for (unsigned lane = 0; lane < LANES; lane++) {
        const struct array *pool = roots.lanes[lane];
        for (uint32_t i = 0; i < pool->count; i++)
            checksum = tree_fold(checksum, pool->items[i]);
    }
    return checksum;
}

const struct workload parents_workload = {
    .name = "parents",
    .summary = "replaces subtrees of trees with parent pointers: all garbage is cyclic",
    .plan = parents_plan,
    .build_lane = parents_build_lane,
    .step = parents_step,
    .finish = parents_finish,
};
