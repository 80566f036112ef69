/* This is a released format: add members to the header's "lxr", but change nothing without raising
 * its version. DevTools needs the parts of the file in this order. */
#include "api/snapshot_format.h"

#include "base/locate.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* The lists of types are V8's, since viewers look them up by name. */
static const char meta[] =
    "{\"snapshot\":{\"meta\":{"
    "\"node_fields\":[\"type\",\"name\",\"id\",\"self_size\",\"edge_count\"],"
    "\"node_types\":[[\"hidden\",\"array\",\"string\",\"object\",\"code\",\"closure\",\"regexp\","
    "\"number\",\"native\",\"synthetic\",\"concatenated string\",\"sliced string\"],"
    "\"string\",\"number\",\"number\",\"number\"],"
    "\"edge_fields\":[\"type\",\"name_or_index\",\"to_node\"],"
    "\"edge_types\":[[\"context\",\"element\",\"property\",\"internal\",\"hidden\",\"shortcut\","
    "\"weak\"],\"string_or_number\",\"node\"]},\n";

/* A group of roots is "native", as DevTools measures no distances from a "synthetic" node. */
enum { V8_OBJECT = 3, V8_NATIVE = 8, V8_SYNTHETIC = 9, NODE_FIELDS = 5 };
enum { V8_ELEMENT = 1, V8_INTERNAL = 3, V8_WEAK = 6, EDGE_FIELDS = 3 };

/* The strings are the names of the kinds of edge, then those of the types, then those of the
 * groups. A field has an index and no name, so the top node's name takes its place. */
static const struct {
    const char *name;
    unsigned v8_type;
} edge_kinds[] = {[EDGE_FIELD] = {"", V8_ELEMENT},
                  [EDGE_EXTERNAL] = {"external", V8_INTERNAL},
                  [EDGE_WEAK] = {"weak", V8_WEAK},
                  [EDGE_EPHEMERON] = {"ephemeron value", V8_INTERNAL}};
enum { FIRST_TYPE_STRING = sizeof edge_kinds / sizeof *edge_kinds };

struct writer {
    struct output *out;
    const struct graph *graph;
    size_t type_count;
    size_t edge_count;
    const char *separator; /* before the next row of an array */
};

static void begin_array(struct writer *writer, const char *opening)
{
    output_text(writer->out, opening);
    writer->separator = "\n";
}

static void begin_row(struct writer *writer)
{
    output_text(writer->out, writer->separator);
    writer->separator = ",\n";
}

static void write_row(struct writer *writer, const uint64_t *numbers, size_t count)
{
    begin_row(writer);
    for (size_t i = 0; i < count; i++) {
        output_text(writer->out, i ? "," : "");
        output_number(writer->out, numbers[i]);
    }
}

static void count_edges(void *context, const struct node *node)
{
    struct writer *writer = context;
    writer->edge_count += graph_each_edge(writer->graph, node, NULL, NULL);
}

static void write_node(void *context, const struct node *node)
{
    struct writer *writer = context;
    const struct graph *graph = writer->graph;
    if (writer->out->problem)
        return;
    uint64_t type = V8_SYNTHETIC;
    uint64_t name = 0;
    uint64_t bytes = 0;
    if (node->object) {
        uint32_t bits = header_bits(node->object);
        type = V8_OBJECT;
        name = FIRST_TYPE_STRING + (type_handle(bits) >> HEADER_TYPE_SHIFT);
        bytes = object_bytes(node->object, bits);
    } else if (node->group) {
        type = V8_NATIVE;
        name = FIRST_TYPE_STRING + writer->type_count + (size_t)(node->group - graph->groups);
    }
    uint64_t edge_count = graph_each_edge(graph, node, NULL, NULL);
    write_row(writer, (const uint64_t[]){type, name, node->id, bytes, edge_count}, NODE_FIELDS);
}

static void write_edge(void *context, struct edge edge)
{
    uint64_t label = edge.kind == EDGE_FIELD ? edge.index : edge.kind;
    write_row(context,
              (const uint64_t[]){edge_kinds[edge.kind].v8_type, label, edge.to_node * NODE_FIELDS},
              EDGE_FIELDS);
}

static void write_edges(void *context, const struct node *node)
{
    struct writer *writer = context;
    if (!writer->out->problem)
        graph_each_edge(writer->graph, node, write_edge, writer);
}

static bool locate_group(const struct root_group *group, struct location *location)
{
    return (group->origin.kind == ROOT_RANGE || group->origin.kind == ROOT_CALLBACK) &&
           locate(group->origin.identity, location);
}

/* Where the ranges and callbacks are, so that a reader can find their symbols. */
static void write_locations(struct writer *writer)
{
    struct output *out = writer->out;
    struct location location;
    for (size_t i = 0; i < writer->graph->group_count; i++) {
        if (!locate_group(&writer->graph->groups[i], &location))
            continue;
        begin_row(writer);
        output_text(out, "{\"node\":");
        output_number(out, i + 1);
        output_text(out, ",\"path\":\"");
        output_json_text(out, location.path);
        output_text(out, "\",\"build_id\":\"");
        output_text(out, location.build_id);
        output_text(out, "\",\"offset\":");
        output_number(out, location.offset);
        output_text(out, "}");
    }
}

static void write_header(struct writer *writer)
{
    graph_each_node(writer->graph, count_edges, writer);
    output_text(writer->out, meta);
    output_text(writer->out, "\"node_count\":");
    output_number(writer->out, writer->graph->node_count);
    output_text(writer->out, ",\"edge_count\":");
    output_number(writer->out, writer->edge_count);
    begin_array(writer, ",\"trace_function_count\":0,\n\"lxr\":{\"version\":1,\"locations\":[");
    write_locations(writer);
    output_text(writer->out, "]}}");
}

static void write_string(struct writer *writer, const char *text)
{
    begin_row(writer);
    output_text(writer->out, "\"");
    output_json_text(writer->out, text);
    output_text(writer->out, "\"");
}

static void write_group_name(struct writer *writer, const struct root_group *group)
{
    static const char *const kinds[] = {
        [ROOT_LOCALS] = "locals", [ROOT_RANGE] = "range",   [ROOT_CALLBACK] = "callback",
        [ROOT_PINS] = "pins",     [ROOT_STACKS] = "stacks", [ROOT_FINALIZERS] = "finalizer queue"};
    const char *kind = kinds[group->origin.kind];
    struct location location;
    char thread[THREAD_NAME_BYTES];
    char name[128];
    if (locate_group(group, &location)) {
        const char *slash = strrchr(location.path, '/');
        (void)snprintf(name, sizeof name, "(%s %.64s+0x%" PRIxPTR ")", kind,
                       slash ? slash + 1 : location.path, location.offset);
    } else if (group->origin.kind == ROOT_LOCALS &&
               pthread_getname_np(((const struct mutator *)group->origin.identity)->thread, thread,
                                  sizeof thread) == 0) {
        (void)snprintf(name, sizeof name, "(%s of thread %s)", kind, thread);
    } else {
        (void)snprintf(name, sizeof name, "(%s)", kind);
    }
    write_string(writer, name);
}

static void write_strings(struct writer *writer)
{
    const struct graph *graph = writer->graph;
    for (size_t i = 0; i < FIRST_TYPE_STRING; i++)
        write_string(writer, edge_kinds[i].name);
    for (uint32_t i = 0; i < writer->type_count; i++) {
        const char *name = type_name(graph->heap->types, i << HEADER_TYPE_SHIFT);
        write_string(writer, name ? name : "");
    }
    for (size_t i = 0; i < graph->group_count; i++)
        write_group_name(writer, &graph->groups[i]);
}

void snapshot_format(struct output *out, const struct graph *graph, size_t type_count)
{
    struct writer writer = {.out = out, .graph = graph, .type_count = type_count};
    write_header(&writer);
    begin_array(&writer, ",\n\"nodes\":[");
    graph_each_node(graph, write_node, &writer);
    begin_array(&writer, "],\n\"edges\":[");
    graph_each_node(graph, write_edges, &writer);
    begin_array(&writer, "],\n\"strings\":[");
    write_strings(&writer);
    output_text(out, "]}\n");
}
