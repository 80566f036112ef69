/* The heap, threads and statistics of the memory layer on lxr. */
#include "run/memory.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

lxr_type shape_types[SHAPE_COUNT];
static lxr_heap *heap;

static bool define_shapes(void)
{
    static const size_t offsets[] = {8, 16, 24, 32};
    static const lxr_layout layouts[SHAPE_COUNT] = {
        [DATA] = {.name = "data"},
        [REFS_1] = {.name = "one reference", .refs = offsets, .ref_count = 1},
        [REFS_2] = {.name = "two references", .refs = offsets, .ref_count = 2},
        [REFS_3] = {.name = "three references", .refs = offsets, .ref_count = 3},
        [REFS_4] = {.name = "four references", .refs = offsets, .ref_count = 4},
        [REFS_ALL] = {.name = "array", .refs_from = offsetof(struct array, items)},
    };
    for (int shape = 0; shape < SHAPE_COUNT; shape++) {
        shape_types[shape] = lxr_type_define(heap, &layouts[shape]);
        if (shape_types[shape] == LXR_NO_TYPE)
            return false;
    }
    return true;
}

bool memory_start(const struct options *options, void *roots, size_t count)
{
    lxr_options wanted = {
        .config = options->config, .set = options->set, .conservative_stacks = CONSERVATIVE_STACKS};
    lxr_error error;
    heap = lxr_heap_create(&wanted, &error);
    if (!heap) {
        fprintf(stderr, "lxr run: %s\n", error.message);
        return false;
    }
    if (!define_shapes())
        out_of_system_memory();
    if (!lxr_roots_add(heap, roots, count))
        give_up("cannot add the roots to the heap: %s", strerror(errno));
    return true;
}

void memory_stop(void)
{
    lxr_heap_destroy(heap);
}

mutator *memory_attach(void)
{
    mutator *m = lxr_attach(heap);
    if (!m)
        give_up("cannot attach a thread to the heap: %s", strerror(errno));
    return m;
}

void memory_detach(mutator *m)
{
    lxr_detach(m);
}

void memory_blocking(mutator *m, void *(*wait)(void *), void *argument)
{
    lxr_blocking(m, wait, argument);
}

static void add_bytes(void *object, lxr_type type, size_t bytes, void *total)
{
    (void)object;
    (void)type;
    *(uint64_t *)total += bytes;
}

uint64_t memory_live_bytes(mutator *m)
{
    uint64_t total = 0;
    lxr_heap_walk(m, add_bytes, &total);
    return total;
}

void memory_measure(struct results *results)
{
    lxr_stats stats;
    lxr_stats_read(heap, &stats);
    results->allocated_bytes = stats.allocated_bytes;
    results->heap_bytes = stats.heap_bytes;
    results->peak_used_bytes = stats.peak_used_bytes;
    results->pauses = stats.epoch;
    results->pause_total_ns = stats.pause_total_ns;
    results->pause_p50_ns = lxr_pause_quantile_ns(heap, 0.5);
    results->pause_p95_ns = lxr_pause_quantile_ns(heap, 0.95);
    results->pause_p99_ns = lxr_pause_quantile_ns(heap, 0.99);
    results->pause_max_ns = stats.pause_max_ns;
    results->help_total_ns = stats.help_total_ns;
    results->reclaimed_young_bytes = stats.reclaimed_young_bytes;
    results->reclaimed_counted_bytes = stats.reclaimed_counted_bytes;
    results->reclaimed_traced_bytes = stats.reclaimed_traced_bytes;
}
