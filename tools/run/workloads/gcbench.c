/* GCBench, after Ellis, Kovac and Boehm: trees built top-down and bottom-up, beside a long-lived
 * tree and an array of doubles. It runs longer than the original, and counts each tree. */
#include "run/workload.h"

struct node {
    HEADER;
    struct node *left, *right;
    int32_t i, j;
};

#include "run/workloads/binary_tree.h"

#define DEEPEST 16
#define STEPS_PER_DEPTH 80
#define DOUBLES 500000

struct doubles {
    HEADER;
    uint32_t count;
    double values[];
};

static struct tree_schedule schedule;
static uint32_t double_count;

static bool gcbench_plan(const struct options *options, struct plan *plan)
{
    schedule = schedule_for(options, DEEPEST, STEPS_PER_DEPTH);
    double_count = (uint32_t)scaled(DOUBLES, options->scale);
    plan->steps = schedule_steps(schedule);
    return true;
}

/* Parents first, so every store goes through the barrier. Returns `node`, which may have moved. */
static struct node *populate(mutator *m, struct node *node, int depth)
{
    ROOT(m, node);
    STORE(m, node, left, node_new(m));
    STORE(m, node, right, node_new(m));
    if (depth > 1) {
        populate(m, node->left, depth - 1);
        populate(m, node->right, depth - 1);
    }
    UNROOT(m, 1);
    return node;
}

static struct node *tree_top_down(mutator *m, int depth)
{
    return populate(m, node_new(m), depth);
}

static struct doubles *reciprocals(mutator *m)
{
    struct doubles *array = allocate(m, DATA, sizeof *array + double_count * sizeof(double));
    array->count = double_count / 2;
    for (uint32_t i = 0; i < array->count; i++)
        array->values[i] = 1.0 / (i + 1);
    return array;
}

static uint64_t gcbench_build(const struct worker *worker)
{
    uint64_t nodes = tree_at_peak(worker, worker->index == 0, schedule.deepest + 2);
    if (worker->index == 0) {
        roots.shared = tree_top_down(worker->m, schedule.deepest);
        roots.lanes[0] = reciprocals(worker->m);
    }
    tree_at_peak(worker, worker->measures_live, schedule.deepest);
    return nodes;
}

static uint64_t gcbench_step(const struct worker *worker, uint64_t step)
{
    mutator *m = worker->m;
    int depth = schedule_depth(schedule, step);
    uint64_t trees = 1ULL << (schedule.deepest - depth);
    uint64_t nodes = 0;
    for (uint64_t i = 0; i < trees; i++)
        nodes += tree_consume(m, tree_top_down(m, depth), depth);
    for (uint64_t i = 0; i < trees; i++)
        nodes += tree_consume(m, tree_bottom_up(m, depth), depth);
    return nodes;
}

static uint64_t gcbench_finish(void)
{
    const struct doubles *array = roots.lanes[0];
    uint64_t checksum = tree_count(roots.shared);
    for (uint32_t i = 0; i < array->count; i++)
        checksum = fold(checksum, (uint64_t)(array->values[i] * 1e15));
    return checksum;
}

const struct workload gcbench_workload = {
    .name = "gcbench",
    .summary = "GCBench: trees built top-down and bottom-up, beside long-lived data",
    .plan = gcbench_plan,
    .build = gcbench_build,
    .step = gcbench_step,
    .finish = gcbench_finish,
};
