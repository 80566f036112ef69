/* Writes a graph in V8's .heapsnapshot format. docs/snapshots.md says what lxr puts in it. */
#ifndef LXR_SNAPSHOT_FORMAT_H
#define LXR_SNAPSHOT_FORMAT_H

#include "api/graph.h"
#include "api/output.h"

/* `type_count` is that of the entries in the heap's table of types. */
void snapshot_format(struct output *out, const struct graph *graph, size_t type_count);

#endif
