/* What a workload gives the harness, and gets from it. A process runs one workload once, so a
 * workload keeps its parameters in static variables. */
#ifndef LXR_TOOLS_RUN_WORKLOAD_H
#define LXR_TOOLS_RUN_WORKLOAD_H

#include "run/memory.h"
#include "run/random.h"

/* The long-lived data hangs from here. A collection updates these words. */
extern struct roots {
    void *shared;
    void *lanes[LANES];
} roots;

struct worker {
    mutator *m;
    unsigned index;
    bool measures_live;
};

struct plan {
    uint64_t steps;
    uint64_t input_bytes;
};

/* Each result is a checksum. `plan`, `step` and `summary` are required. */
struct workload {
    const char *name;
    const char *summary;
    bool takes_inputs;
    bool serves_requests; /* a step is one */
    bool needs_collector; /* freeing by hand would take another algorithm */

    /* Untimed, before there is a heap. Prints why it fails. */
    bool (*plan)(const struct options *options, struct plan *plan);
    /* On every thread. All have returned before the first step. */
    uint64_t (*build)(const struct worker *worker);
    /* For every lane, on its thread, after that thread's `build`. */
    void (*build_lane)(mutator *m, unsigned lane);
    /* Step `step` belongs to lane `step % LANES`. */
    uint64_t (*step)(const struct worker *worker, uint64_t step);
    /* Untimed, on one thread: sums up the long-lived data without allocating. */
    uint64_t (*finish)(void);
};

extern const struct workload search_workload, store_workload, trees_workload, gcbench_workload,
    list_workload, graph_workload, buffers_workload, cache_workload, parents_workload,
    trie_workload, queue_workload, sessions_workload, tides_workload;

/* With --live, waits for all threads to call it, and measures what they hold. A safepoint. */
void worker_at_peak(const struct worker *worker);

/* Runs the workload. Prints why it fails. */
bool workload_run(const struct workload *workload, const struct options *options,
                  struct results *results);

#endif
