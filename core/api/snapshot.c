/* Heap snapshots: when the program asks for one, and when the heap is full. Each is written at the
 * end of a pause that has collected fully. */
#include "api/api.h"
#include "api/snapshot_format.h"
#include "config/text.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct order {
    lxr_heap *heap;
    const char *path;
    int problem; /* an errno value */
};

static void write_snapshot(void *context)
{
    struct order *order = context;
    struct output *out = malloc(sizeof *out); /* too large for a fiber's stack */
    order->problem = ENOMEM;
    if (!out)
        return;
    output_open(out, order->path);
    if (!out->problem) {
        struct graph graph;
        if (graph_open(&graph, &order->heap->roots))
            snapshot_format(out, &graph, LOAD_ACQUIRE(&order->heap->storage.types.count));
        else
            out->problem = ENOMEM;
        graph_close(&graph);
    }
    order->problem = output_close(out);
    free(out);
}

static const char *remedy_for(int problem)
{
    switch (problem) {
    case ENOMEM:
        return "leave the process 2% of the heap's size to spare";
    case ENOSPC:
    case EDQUOT:
        return "make room for about 50 bytes an object";
    case EFBIG:
        return "raise the limit on the size of files";
    default:
        return "name a regular file in a writable folder";
    }
}

static bool explain(const struct order *order, lxr_error *error)
{
    fail(error, "cannot write a heap snapshot to \"%s\": %s; %s", path_tail(order->path),
         strerror(order->problem), remedy_for(order->problem));
    if (error)
        make_printable(error->message);
    return false;
}

bool lxr_heap_snapshot(lxr_mutator *fast, const char *path, lxr_error *error)
{
    struct mutator *m = OWNED(fast);
    if (!path)
        fatal("lxr_heap_snapshot: the path is NULL");
    struct order order = {heap_of(m), path, 0};
    collect_then(m, "explicit", write_snapshot, &order);
    return !order.problem || explain(&order, error);
}

/* A failure is printed: the user asked for the file, and no call can return the error. */
static void write_first_snapshot(void *context)
{
    struct order *order = context;
    if (order->heap->has_been_full)
        return;
    order->heap->has_been_full = true;
    write_snapshot(order);
    lxr_error error;
    if (order->problem && !explain(order, &error))
        (void)fprintf(stderr, "lxr: %s\n", error.message);
}

/* The flag changes only in a pause. So every thread whose allocation fails waits for the file, and
 * none can drop objects or end the process before it is complete. */
void snapshot_on_full(struct mutator *m)
{
    struct order order = {heap_of(m), m->heap->settings->snapshot_path, 0};
    if (!order.path || !*order.path || order.heap->has_been_full)
        return;
    int saved = errno;
    collect_then(m, "heap-full", write_first_snapshot, &order);
    errno = saved;
}
