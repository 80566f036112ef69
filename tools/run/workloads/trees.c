/* Binary trees, as in the Computer Language Benchmarks Game: one tree lives throughout, while
 * trees of rising depth are built, counted and dropped. */
#include "run/workload.h"

struct node {
    HEADER;
    struct node *left, *right;
};

#include "run/workloads/binary_tree.h"

#define DEEPEST 18
#define STEPS_PER_DEPTH 48

static struct tree_schedule schedule;

static bool trees_plan(const struct options *options, struct plan *plan)
{
    schedule = schedule_for(options, DEEPEST, STEPS_PER_DEPTH);
    plan->steps = schedule_steps(schedule);
    return true;
}

static uint64_t trees_build(const struct worker *worker)
{
    uint64_t nodes = tree_at_peak(worker, worker->index == 0, schedule.deepest + 1);
    if (worker->index == 0)
        roots.shared = tree_bottom_up(worker->m, schedule.deepest);
    tree_at_peak(worker, worker->measures_live, schedule.deepest);
    return nodes;
}

static uint64_t trees_step(const struct worker *worker, uint64_t step)
{
    mutator *m = worker->m;
    int depth = schedule_depth(schedule, step);
    uint64_t nodes = 0;
    for (uint64_t left = 1ULL << (schedule.deepest - depth); left > 0; left--)
        nodes += tree_consume(m, tree_bottom_up(m, depth), depth);
    return nodes;
}

static uint64_t trees_finish(void)
{
    return tree_count(roots.shared);
}

const struct workload trees_workload = {
    .name = "trees",
    .summary = "binary trees: builds, walks and drops them beside one that lives on",
    .plan = trees_plan,
    .build = trees_build,
    .step = trees_step,
    .finish = trees_finish,
};
