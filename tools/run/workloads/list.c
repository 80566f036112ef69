/* One linked list of millions of readings lives throughout, and no tracer can share it among
 * threads. Each step smooths a window of it, through two short-lived lists. */
#include "run/workloads/cells.h"

#define WINDOWS 16384
#define WINDOW_CELLS 256
#define STEPS 400000

static uint64_t windows;

/* All the steps of a round read one window. Thread `i` keeps its start in `roots.lanes[i]`. */
static struct {
    _Alignas(64) uint64_t round;
} cursors[LANES];

static bool list_plan(const struct options *options, struct plan *plan)
{
    windows = scaled(WINDOWS, options->scale);
    plan->steps = scaled(STEPS, options->work);
    return true;
}

static uint64_t list_build(const struct worker *worker)
{
    if (worker->index != 0)
        return 0;
    struct random random = random_from(0);
    struct cell *list = NULL;
    ROOT(worker->m, list);
    for (uint64_t i = 0; i < windows * WINDOW_CELLS; i++)
        cells_push(worker->m, &list, random_below(&random, 1000000));
    roots.shared = list;
    UNROOT(worker->m, 1);
    return 0;
}

static struct cell *window_of(unsigned thread, uint64_t round)
{
    struct cell *start = roots.lanes[thread] ? roots.lanes[thread] : roots.shared;
    if (cursors[thread].round == round)
        return start;
    for (int i = 0; i < WINDOW_CELLS; i++)
        start = start->next;
    cursors[thread].round = round;
    roots.lanes[thread] = start;
    return start ? start : roots.shared;
}

/* The running totals of a window's readings, each capped at `limit`; last first. */
static struct cell *running_totals(mutator *m, struct cell *readings, uint64_t limit)
{
    struct cell *totals = NULL;
    ROOT(m, readings);
    ROOT(m, totals);
    uint64_t total = 0;
    for (int i = 0; i < WINDOW_CELLS; i++, readings = readings->next) {
        total += readings->value < limit ? readings->value : limit;
        cells_push(m, &totals, total);
    }
    UNROOT(m, 2);
    return totals;
}

/* The means of every eight neighbouring readings, from their running totals. */
static struct cell *moving_means(mutator *m, struct cell *totals)
{
    struct cell *means = NULL;
    struct cell *earlier = totals;
    for (int i = 0; i < 8; i++)
        earlier = earlier->next;
    ROOT(m, totals);
    ROOT(m, earlier);
    ROOT(m, means);
    for (; earlier; earlier = earlier->next, totals = totals->next)
        cells_push(m, &means, (totals->value - earlier->value) / 8);
    UNROOT(m, 3);
    return means;
}

static uint64_t list_step(const struct worker *worker, uint64_t step)
{
    struct cell *window = window_of(worker->index, step / LANES);
    struct cell *totals = running_totals(worker->m, window, 500000 + step % LANES * 8000);
    struct cell *means = moving_means(worker->m, totals);
    uint64_t checksum = cells_fold(0, means);
    cells_drop(totals); /* unrooted, but read only where nothing moves */
    cells_drop(means);
    return checksum;
}

static uint64_t list_finish(void)
{
    return cells_fold(0, roots.shared);
}

const struct workload list_workload = {
    .name = "list",
    .summary = "a long-lived list of millions of nodes beside short-lived lists",
    .plan = list_plan,
    .build = list_build,
    .step = list_step,
    .finish = list_finish,
};
