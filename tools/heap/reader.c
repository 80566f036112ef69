/* Reads a snapshot with a streaming parser, and checks all that later steps rely on. Memory is
 * taken as the data arrives, never on the word of a count in the file. */
#include "heap/snapshot.h"

#include "base/fail.h"
#include "symbols.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <yajl/yajl_parse.h>

#define VERSION 1
#define MAX_NUMBER_DIGITS 18
#define MAX_TOTAL_BYTES (1ULL << 60)
#define CHUNK_BYTES 65536

enum { NODE_TYPE, NODE_NAME, NODE_ID, NODE_BYTES, NODE_EDGES, NODE_FIELDS };
enum { EDGE_TYPE, EDGE_LABEL, EDGE_TO, EDGE_FIELDS };
enum { V8_OBJECT = 3, V8_ELEMENT = 1, V8_WEAK = 6 };

/* The values that are read. All others are passed over, so later releases may add some. */
enum place {
    ELSEWHERE,
    AT_FILE,
    AT_HEADER,
    AT_NODE_COUNT,
    AT_EDGE_COUNT,
    AT_LXR,
    AT_VERSION,
    AT_LOCATIONS,
    AT_LOCATION,
    AT_LOCATION_NODE,
    AT_PATH,
    AT_BUILD_ID,
    AT_OFFSET,
    AT_NODES,
    AT_NODE_FIELD,
    AT_EDGES,
    AT_EDGE_FIELD,
    AT_STRINGS,
    AT_STRING,
    PLACE_COUNT
};

/* Each is within an object under `key`, or within an array if that is NULL. */
static const struct {
    enum place within;
    const char *key;
} places[PLACE_COUNT] = {[AT_HEADER] = {AT_FILE, "snapshot"},
                         [AT_NODE_COUNT] = {AT_HEADER, "node_count"},
                         [AT_EDGE_COUNT] = {AT_HEADER, "edge_count"},
                         [AT_LXR] = {AT_HEADER, "lxr"},
                         [AT_VERSION] = {AT_LXR, "version"},
                         [AT_LOCATIONS] = {AT_LXR, "locations"},
                         [AT_LOCATION] = {AT_LOCATIONS, NULL},
                         [AT_LOCATION_NODE] = {AT_LOCATION, "node"},
                         [AT_PATH] = {AT_LOCATION, "path"},
                         [AT_BUILD_ID] = {AT_LOCATION, "build_id"},
                         [AT_OFFSET] = {AT_LOCATION, "offset"},
                         [AT_NODES] = {AT_FILE, "nodes"},
                         [AT_NODE_FIELD] = {AT_NODES, NULL},
                         [AT_EDGES] = {AT_FILE, "edges"},
                         [AT_EDGE_FIELD] = {AT_EDGES, NULL},
                         [AT_STRINGS] = {AT_FILE, "strings"},
                         [AT_STRING] = {AT_STRINGS, NULL}};

struct location {
    uint64_t node;
    uint64_t offset;
    const struct name *path;
    const struct name *build_id;
};

struct reader {
    struct snapshot *snapshot;
    struct names *names;
    lxr_error *error;
    uint64_t position; /* of the chunk that is being parsed */

    enum place place; /* of the next value */
    LIST(enum place) containers;
    bool seen[PLACE_COUNT];
    uint64_t numbers[PLACE_COUNT];
    LIST(struct location) locations;

    uint64_t row[NODE_FIELDS];
    size_t row_length;
    uint64_t total_bytes;
    uint64_t promised_edges; /* by the nodes */
    uint64_t read_edges;     /* weak ones too */
    size_t placed_nodes;     /* their `first_edge` leaves out the weak edges already */
};

#define DAMAGED(reader, format, ...)                                                               \
    fail((reader)->error, "is damaged: " format "; take the snapshot again", ##__VA_ARGS__)

/* ---- Rows ---- */

static bool add_node(struct reader *reader, const uint64_t *row)
{
    struct snapshot *snapshot = reader->snapshot;
    size_t node = snapshot->nodes.count;
    bool is_object = row[NODE_TYPE] == V8_OBJECT;
    if (is_object ? node == TOP : (snapshot->first_object != node || row[NODE_BYTES]))
        return DAMAGED(reader, "node %zu has the wrong type for its place", node);
    snapshot->first_object += !is_object;
    reader->total_bytes += row[NODE_BYTES];
    if (reader->total_bytes > MAX_TOTAL_BYTES || row[NODE_NAME] > UINT32_MAX)
        return DAMAGED(reader, "node %zu has an impossible size or name", node);
    LIST_ADD(snapshot->nodes,
             ((struct node){row[NODE_BYTES], row[NODE_ID], (uint32_t)row[NODE_NAME],
                            (uint32_t)reader->promised_edges}));
    reader->promised_edges += row[NODE_EDGES];
    return reader->promised_edges <= reader->numbers[AT_EDGE_COUNT] ||
           DAMAGED(reader, "its nodes have more edges than its header says");
}

/* For the nodes whose edges begin with the next one in the file. */
static void place_nodes(struct reader *reader)
{
    struct snapshot *snapshot = reader->snapshot;
    while (reader->placed_nodes < snapshot->nodes.count &&
           snapshot->nodes.items[reader->placed_nodes].first_edge == reader->read_edges)
        snapshot->nodes.items[reader->placed_nodes++].first_edge = (uint32_t)snapshot->edges.count;
}

static bool add_edge(struct reader *reader, const uint64_t *row)
{
    struct snapshot *snapshot = reader->snapshot;
    uint64_t to = row[EDGE_TO] / NODE_FIELDS;
    place_nodes(reader);
    bool is_from_top = reader->placed_nodes == 1;
    if (row[EDGE_TO] % NODE_FIELDS || to >= snapshot->nodes.count || to == TOP ||
        is_from_top != (to < snapshot->first_object))
        return DAMAGED(reader, "edge %" PRIu64 " leads to no object", reader->read_edges);
    reader->read_edges++;
    if (row[EDGE_TYPE] != V8_WEAK)
        LIST_ADD(snapshot->edges, ((struct edge){row[EDGE_LABEL] & INT64_MAX,
                                                 row[EDGE_TYPE] != V8_ELEMENT, (uint32_t)to}));
    return true;
}

static bool add_field(struct reader *reader, uint64_t number)
{
    bool is_node = reader->place == AT_NODE_FIELD;
    reader->row[reader->row_length++] = number;
    if (reader->row_length < (is_node ? NODE_FIELDS : EDGE_FIELDS))
        return true;
    reader->row_length = 0;
    return is_node ? add_node(reader, reader->row) : add_edge(reader, reader->row);
}

/* ---- The parts of the file ---- */

static bool check_header(const struct reader *reader)
{
    const uint64_t *numbers = reader->numbers;
    if (!reader->seen[AT_HEADER])
        return fail(reader->error, "is JSON, but does not begin as a heap snapshot does; give a "
                                   "file from lxr_heap_snapshot or collector.snapshot_on_full");
    if (!reader->seen[AT_VERSION])
        return fail(reader->error, "is a heap snapshot that lxr did not write; open it in the "
                                   "Memory panel of Chrome's DevTools");
    if (numbers[AT_VERSION] != VERSION)
        return fail(reader->error,
                    "has version %" PRIu64 " of the format, and this lxr reads version %d; use the "
                    "release of lxr that wrote it",
                    numbers[AT_VERSION], VERSION);
    if (numbers[AT_NODE_COUNT] >= NO_NODE || numbers[AT_EDGE_COUNT] >= UINT32_MAX)
        return fail(reader->error, "has more than four billion objects or references, which is "
                                   "too many; take a snapshot of a smaller heap");
    return true;
}

static bool check_count(const struct reader *reader, const char *what, uint64_t count,
                        uint64_t promised)
{
    if (reader->row_length)
        return DAMAGED(reader, "the last of its %s is incomplete", what);
    return count == promised || DAMAGED(reader, "it has %" PRIu64 " %s, but should have %" PRIu64,
                                        count, what, promised);
}

static bool begin_part(struct reader *reader, enum place place)
{
    if (place == AT_LOCATION) {
        const struct name *empty = names_intern(reader->names, "");
        LIST_ADD(reader->locations, ((struct location){.path = empty, .build_id = empty}));
    }
    if (places[place].within != AT_FILE)
        return true;
    if (reader->seen[place] || (place == AT_EDGES && !reader->seen[AT_NODES]))
        return DAMAGED(reader, "\"%s\" is out of place", places[place].key);
    return true;
}

static bool end_part(struct reader *reader, enum place place)
{
    const uint64_t *numbers = reader->numbers;
    if (place == AT_NODES)
        return check_count(reader, "nodes", reader->snapshot->nodes.count, numbers[AT_NODE_COUNT]);
    if (place == AT_EDGES)
        return check_count(reader, "edges", reader->read_edges, numbers[AT_EDGE_COUNT]) &&
               check_count(reader, "edges", reader->read_edges, reader->promised_edges);
    return true;
}

/* ---- The parser's callbacks. Each returns false to stop it. ---- */

static enum place place_within(enum place container, const unsigned char *key, size_t length)
{
    for (enum place place = AT_HEADER; place < PLACE_COUNT; place++) {
        const char *wanted = places[place].key;
        if (places[place].within == container &&
            (wanted ? key && strlen(wanted) == length && !memcmp(wanted, key, length) : !key))
            return place;
    }
    return ELSEWHERE;
}

static enum place container_of(const struct reader *reader)
{
    size_t depth = reader->containers.count;
    return depth ? reader->containers.items[depth - 1] : ELSEWHERE;
}

/* For a value of a kind that is never read at the place where it stands. */
static int on_other(void *context)
{
    const struct reader *reader = context;
    enum place place = reader->place;
    return place == ELSEWHERE || place == AT_FILE ||
           DAMAGED(reader, "\"%s\" has a value of the wrong kind",
                   places[places[place].key ? place : places[place].within].key);
}

static int on_boolean(void *context, int value)
{
    (void)value;
    return on_other(context);
}

static int on_number(void *context, const char *text, size_t length)
{
    struct reader *reader = context;
    uint64_t number = 0;
    for (size_t i = 0; i < length; i++) {
        if (text[i] < '0' || text[i] > '9' || i == MAX_NUMBER_DIGITS)
            return on_other(context);
        number = number * 10 + (uint64_t)(text[i] - '0');
    }
    switch (reader->place) {
    case AT_NODE_FIELD:
    case AT_EDGE_FIELD:
        return add_field(reader, number);
    case AT_LOCATION_NODE:
        reader->locations.items[reader->locations.count - 1].node = number;
        return true;
    case AT_OFFSET:
        reader->locations.items[reader->locations.count - 1].offset = number;
        return true;
    case AT_NODE_COUNT:
    case AT_EDGE_COUNT:
    case AT_VERSION:
        reader->numbers[reader->place] = number;
        reader->seen[reader->place] = true;
        return true;
    default:
        return on_other(context);
    }
}

static int on_string(void *context, const unsigned char *text, size_t length)
{
    struct reader *reader = context;
    enum place place = reader->place;
    if (place != AT_STRING && place != AT_PATH && place != AT_BUILD_ID)
        return on_other(context);
    char *raw = granted(strndup((const char *)text, length));
    const struct name *name = names_intern(reader->names, raw);
    free(raw);
    if (place == AT_STRING)
        LIST_ADD(reader->snapshot->strings, name);
    else if (place == AT_PATH)
        reader->locations.items[reader->locations.count - 1].path = name;
    else
        reader->locations.items[reader->locations.count - 1].build_id = name;
    return true;
}

static int on_key(void *context, const unsigned char *key, size_t length)
{
    struct reader *reader = context;
    enum place place = reader->place = place_within(container_of(reader), key, length);
    return (place != AT_NODES && place != AT_EDGES && place != AT_STRINGS) || check_header(reader);
}

static bool enter(struct reader *reader, bool is_array)
{
    enum place place = reader->place;
    bool wants_array = place_within(place, NULL, 0) != ELSEWHERE;
    bool wants_object =
        place == AT_FILE || place == AT_HEADER || place == AT_LXR || place == AT_LOCATION;
    if (!(is_array ? wants_array : wants_object)) {
        if (!on_other(reader))
            return false;
        place = ELSEWHERE;
    }
    if (!begin_part(reader, place))
        return false;
    reader->seen[place] = true;
    LIST_ADD(reader->containers, place);
    reader->place = place_within(place, NULL, 0);
    return true;
}

static int on_object(void *context)
{
    return enter(context, false);
}

static int on_array(void *context)
{
    return enter(context, true);
}

static int on_end(void *context)
{
    struct reader *reader = context;
    enum place ended = container_of(reader);
    reader->containers.count--;
    reader->place = place_within(container_of(reader), NULL, 0);
    return end_part(reader, ended);
}

/* ---- The whole file ---- */

/* A callback that has stopped the parser has also said why. */
static bool refuse_syntax(const struct reader *reader, yajl_handle parser, yajl_status status)
{
    uint64_t position = reader->position + yajl_get_bytes_consumed(parser);
    if (status == yajl_status_client_canceled)
        return false;
    if (reader->seen[AT_HEADER])
        return DAMAGED(reader, "it stops being JSON at byte %" PRIu64, position);
    return fail(reader->error, "is not a heap snapshot: it is not JSON; unpack it if it is "
                               "compressed, and give a trace to `lxr report`");
}

static bool parse(struct reader *reader, yajl_handle parser, FILE *file)
{
    unsigned char chunk[CHUNK_BYTES];
    for (size_t length; (length = fread(chunk, 1, sizeof chunk, file));
         reader->position += length) {
        yajl_status status = yajl_parse(parser, chunk, length);
        if (status != yajl_status_ok)
            return refuse_syntax(reader, parser, status);
    }
    if (ferror(file))
        return fail(reader->error, "cannot be read: %s", strerror(errno));
    if (!reader->position)
        return fail(reader->error, "is empty; take the snapshot again");
    if (reader->containers.count)
        return fail(reader->error, "is cut short after %" PRIu64 " bytes; copy it again",
                    reader->position);
    yajl_status status = yajl_complete_parse(parser);
    return status == yajl_status_ok || refuse_syntax(reader, parser, status);
}

static bool finish(struct reader *reader)
{
    struct snapshot *snapshot = reader->snapshot;
    if (!check_header(reader))
        return false;
    if (!snapshot->nodes.count || !reader->seen[AT_EDGES])
        return DAMAGED(reader, "it has no nodes, or no list of edges");
    place_nodes(reader);
    snapshot->node_count = (uint32_t)snapshot->nodes.count;
    LIST_ADD(snapshot->nodes, ((struct node){.first_edge = (uint32_t)snapshot->edges.count}));
    for (uint32_t node = 0; node < snapshot->node_count; node++)
        if (snapshot->nodes.items[node].name >= snapshot->strings.count)
            return DAMAGED(reader, "the name of node %u is not among its strings", node);
    for (size_t i = 0; i < snapshot->edges.count; i++)
        if (snapshot->edges.items[i].is_named &&
            snapshot->edges.items[i].label >= snapshot->strings.count)
            return DAMAGED(reader, "the name of an edge is not among its strings");
    return true;
}

/* Turns "(range program+0x4040)" into "(range registry)". */
static void name_by_symbol(struct reader *reader, uint32_t node, struct symbol symbol)
{
    struct snapshot *snapshot = reader->snapshot;
    const char *old = name_of(snapshot, node)->raw;
    char offset[32] = "";
    char name[256];
    if (symbol.offset)
        snprintf(offset, sizeof offset, "+%" PRIu64, symbol.offset);
    snprintf(name, sizeof name, "%.*s %.200s%s)", (int)strcspn(old, " "), old, symbol.name, offset);
    snapshot->nodes.items[node].name = (uint32_t)snapshot->strings.count;
    LIST_ADD(snapshot->strings, names_intern(reader->names, name));
}

static bool name_roots(struct reader *reader)
{
    struct symbols symbols = {0};
    bool is_sound = true;
    for (size_t i = 0; is_sound && i < reader->locations.count; i++) {
        const struct location *at = &reader->locations.items[i];
        is_sound = at->node != TOP && at->node < reader->snapshot->first_object;
        struct symbol symbol = symbol_at(&symbols, at->path->raw, at->build_id->raw, at->offset);
        if (is_sound && symbol.name)
            name_by_symbol(reader, (uint32_t)at->node, symbol);
    }
    symbols_free(&symbols);
    return is_sound || DAMAGED(reader, "one of its locations is not that of a root");
}

bool snapshot_read(const char *path, struct names *names, struct snapshot *snapshot,
                   lxr_error *error)
{
    static const yajl_callbacks callbacks = {.yajl_null = on_other,
                                             .yajl_boolean = on_boolean,
                                             .yajl_number = on_number,
                                             .yajl_string = on_string,
                                             .yajl_start_map = on_object,
                                             .yajl_map_key = on_key,
                                             .yajl_end_map = on_end,
                                             .yajl_start_array = on_array,
                                             .yajl_end_array = on_end};
    FILE *file = fopen(path, "r");
    if (!file)
        return fail(error, "cannot be read: %s", strerror(errno));
    struct reader reader = {.snapshot = snapshot, .names = names, .error = error, .place = AT_FILE};
    yajl_handle parser = granted(yajl_alloc(&callbacks, NULL, &reader));
    bool done = parse(&reader, parser, file) && finish(&reader) && name_roots(&reader);
    yajl_free(parser);
    fclose(file);
    free(reader.containers.items);
    free(reader.locations.items);
    return done;
}

void snapshot_free(struct snapshot *snapshot)
{
    free(snapshot->nodes.items);
    free(snapshot->edges.items);
    free(snapshot->strings.items);
}
