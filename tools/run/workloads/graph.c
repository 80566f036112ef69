/* A pool of directed graphs, searched breadth-first, rewired and replaced at random. Each is
 * strongly connected and has hubs, so it dies as mature cyclic garbage with stuck counts. */
#include "run/workload.h"

#define GRAPHS_PER_LANE 40
#define VERTICES 512
#define EDGES 4 /* the first goes round a ring */
#define SEARCHES 6
#define STEPS 16000

struct vertex {
    HEADER;
    uint32_t seen; /* the number of the latest search of its graph to reach it */
    struct vertex *edges[EDGES];
    uint64_t weight;
};

struct visit {
    HEADER;
    struct visit *next;
    struct vertex *vertex;
};

static uint32_t graphs_per_lane;

static bool graph_plan(const struct options *options, struct plan *plan)
{
    graphs_per_lane = (uint32_t)scaled(GRAPHS_PER_LANE, options->scale);
    plan->steps = scaled(STEPS, options->work);
    return true;
}

/* Edges prefer early vertices, which become hubs. Returns one vertex. */
static struct vertex *graph_new(mutator *m, struct random *random)
{
    struct array *all = array_new(m, VERTICES);
    ROOT(m, all);
    for (uint32_t i = 0; i < VERTICES; i++) {
        struct vertex *vertex = allocate(m, REFS_4, sizeof *vertex);
        uint64_t bits = random_next(random);
        vertex->weight = bits >> 48;
        STORE(m, all, items[i], vertex);
        for (int edge = 1; edge < EDGES; edge++, bits >>= 16)
            vertex->edges[edge] = all->items[((bits & 0xffff) * (i + 1)) >> 16];
        vertex->edges[0] = i ? all->items[i - 1] : NULL;
    }
    UNROOT(m, 1);
    struct vertex *first = all->items[0];
    for (int edge = 0; edge < EDGES; edge++)
        STORE(m, first, edges[edge], all->items[VERTICES - 1 - edge * (VERTICES / EDGES)]);
    return all->items[VERTICES - 1];
}

/* `frontier` and `vertex` are roots. */
static inline void enqueue(mutator *m, struct visit **frontier, struct vertex *const *vertex)
{
    struct visit *visit = allocate(m, REFS_2, sizeof *visit);
    visit->next = *frontier;
    visit->vertex = *vertex;
    *frontier = visit;
}

/* The sum of every vertex's weight times its distance from `start`. */
static uint64_t weighted_distances(mutator *m, struct vertex *start)
{
    struct visit *level = NULL;
    struct visit *next_level = NULL;
    struct vertex *reached = start;
    ROOT(m, level);
    ROOT(m, next_level);
    ROOT(m, reached);
    uint32_t search = ++reached->seen;
    uint64_t sum = 0;
    enqueue(m, &next_level, &reached);
    for (uint64_t distance = 1; next_level; distance++) {
        level = next_level;
        for (next_level = NULL; level; level = level->next) {
            for (int edge = 0; edge < EDGES; edge++) {
                reached = level->vertex->edges[edge];
                if (reached->seen == search)
                    continue;
                reached->seen = search;
                sum += distance * reached->weight;
                enqueue(m, &next_level, &reached);
            }
        }
    }
    UNROOT(m, 3);
    return sum;
}

static struct vertex *wander(struct vertex *from, struct random *random)
{
    for (uint64_t turns = random_next(random) | 1ULL << 63; turns >> 48; turns >>= 2)
        from = from->edges[turns % EDGES];
    return from;
}

static void graph_build_lane(mutator *m, unsigned lane)
{
    struct random random = random_from(~(uint64_t)lane);
    struct array *pool = array_new(m, graphs_per_lane);
    ROOT(m, pool);
    for (uint32_t i = 0; i < graphs_per_lane; i++)
        STORE(m, pool, items[i], graph_new(m, &random));
    roots.lanes[lane] = pool;
    UNROOT(m, 1);
}

static uint64_t graph_step(const struct worker *worker, uint64_t step)
{
    mutator *m = worker->m;
    struct random random = random_from(step);
    struct array *pool = roots.lanes[step % LANES];
    ROOT(m, pool);
    uint32_t searched = random_below(&random, graphs_per_lane);
    uint64_t checksum = 0;
    for (int i = 0; i < SEARCHES; i++) {
        struct vertex *from = wander(pool->items[searched], &random);
        STORE(m, from, edges[1 + i % (EDGES - 1)], wander(from, &random));
        checksum = fold(checksum, weighted_distances(m, from));
    }
    uint32_t replaced = random_below(&random, graphs_per_lane);
    STORE(m, pool, items[replaced], graph_new(m, &random));
    UNROOT(m, 1);
    return checksum;
}

static uint64_t graph_finish(void)
{
    uint64_t checksum = 0;
    for (unsigned lane = 0; lane < LANES; lane++) {
        const struct array *pool = roots.lanes[lane];
        for (uint32_t i = 0; i < pool->count; i++) {
            const struct vertex *vertex = pool->items[i];
            for (int left = VERTICES; left > 0; left--, vertex = vertex->edges[0])
                checksum = fold(checksum, vertex->edges[1]->weight + vertex->seen);
        }
    }
    return checksum;
}

const struct workload graph_workload = {
    .name = "graph",
    .summary = "searches and replaces graphs: mature cyclic garbage and stuck counts",
    .needs_collector = true,
    .plan = graph_plan,
    .build_lane = graph_build_lane,
    .step = graph_step,
    .finish = graph_finish,
};
