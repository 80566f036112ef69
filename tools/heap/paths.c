/* Shortest paths from the roots, by a breadth-first search. */
#include "heap/snapshot.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A longer path is shown by its two ends. */
#define LINES_AT_EACH_END ((size_t)8)

/* Steps in a row that go through the same field to the same type, as along a list. */
struct run {
    struct edge edge;
    uint32_t from;
    uint32_t steps;
};

uint32_t *paths_find(const struct snapshot *snapshot)
{
    const struct node *nodes = snapshot->nodes.items;
    uint32_t *queue = allocate(snapshot->node_count, sizeof *queue);
    uint32_t *previous = allocate(snapshot->node_count, sizeof *previous);
    memset(previous, 0xFF, snapshot->node_count * sizeof *previous);
    for (uint32_t head = 0, tail = 1; head < tail; head++) {
        uint32_t from = queue[head];
        for (uint32_t i = nodes[from].first_edge; i < nodes[from + 1].first_edge; i++) {
            uint32_t to = snapshot->edges.items[i].to;
            if (previous[to] == NO_NODE) {
                previous[to] = from;
                queue[tail++] = to;
            }
        }
    }
    free(queue);
    return previous;
}

static struct edge edge_between(const struct snapshot *snapshot, uint32_t from, uint32_t to)
{
    const struct edge *edge = &snapshot->edges.items[snapshot->nodes.items[from].first_edge];
    while (edge->to != to)
        edge++;
    return *edge;
}

static bool is_same_step(const struct snapshot *snapshot, struct edge a, struct edge b)
{
    return a.label == b.label && a.is_named == b.is_named &&
           name_of(snapshot, a.to) == name_of(snapshot, b.to);
}

static void print_run(const struct snapshot *snapshot, const struct run *run)
{
    uint64_t label = run->edge.label;
    if (run->edge.is_named)
        printf("      %s", snapshot->strings.items[label]->text);
    else if (run->from < snapshot->first_object)
        printf("      [%" PRIu64 "]", label);
    else
        printf("      +%" PRIu64, label);
    printf(" -> %s", name_of(snapshot, run->edge.to)->text);
    if (run->steps > 1)
        printf(", %u times", run->steps);
    putchar('\n');
}

void print_path(const struct snapshot *snapshot, const uint32_t *previous, uint32_t node)
{
    LIST(struct run) runs = {0};
    for (; node >= snapshot->first_object; node = previous[node]) {
        struct run run = {edge_between(snapshot, previous[node], node), previous[node], 1};
        struct run *last = runs.count ? &runs.items[runs.count - 1] : NULL;
        if (last && run.from >= snapshot->first_object &&
            is_same_step(snapshot, last->edge, run.edge))
            last->steps++;
        else
            LIST_ADD(runs, run);
    }
    printf("    %s\n", name_of(snapshot, node)->text);
    size_t hidden_steps = 0;
    for (size_t i = runs.count; i--;) {
        if (i >= LINES_AT_EACH_END && i + LINES_AT_EACH_END < runs.count) {
            hidden_steps += runs.items[i].steps;
            continue;
        }
        if (hidden_steps)
            printf("      ... %zu more\n", hidden_steps);
        hidden_steps = 0;
        print_run(snapshot, &runs.items[i]);
    }
    free(runs.items);
}
