#include "api/graph.h"

#include "base/memory.h"
#include "heap/visitor.h"

#include <stdlib.h>
#include <sys/mman.h>

/* An object's number is a rank plus the bits set since: those of one cache line at most. */
#define RANK_BITS ((size_t)512)

/* ---- An object's references ---- */

struct reference {
    uintptr_t target;
    const slot_word *slot; /* may be NULL */
    bool is_weak;
    uintptr_t key; /* if not 0, this is the value of an ephemeron, and lives as long as that does */
};

typedef void reference_callback(void *context, uintptr_t object, struct reference reference);

struct reader {
    lxr_visitor visitor;
    uintptr_t object;
    reference_callback *visit;
    void *context;
};

static uintptr_t read_strong(lxr_visitor *visitor, uintptr_t target, slot_word *slot)
{
    const struct reader *reader = (const struct reader *)visitor;
    reader->visit(reader->context, reader->object, (struct reference){target, slot, false, 0});
    return target;
}

/* A value whose key is no reference is held like any other. */
static void read_entry(lxr_visitor *visitor, slot_word *key, slot_word *value)
{
    const struct reader *reader = (const struct reader *)visitor;
    const struct codec *codec = visitor->codec;
    uintptr_t target = is_reference(codec, *key) ? referent(codec, *key) : 0;
    if (target)
        reader->visit(reader->context, reader->object, (struct reference){target, key, true, 0});
    if (value && is_reference(codec, *value))
        reader->visit(reader->context, reader->object,
                      (struct reference){referent(codec, *value), value, target != 0, target});
}

static void each_reference_of(const struct heap *heap, uintptr_t object, reference_callback *visit,
                              void *context)
{
    struct reader reader = {
        {&heap->codec, read_strong, .weak = read_entry}, object, visit, context};
    each_reference(heap, object, &reader.visitor);
}

/* ---- Numbering the objects ---- */

static enum part part_of(const struct heap *heap, uintptr_t address)
{
    return address < heap->large_base ? PART_BLOCKS : PART_LARGE;
}

static bool numbering_open(struct numbering *part, uintptr_t start, uintptr_t end)
{
    part->start = start;
    part->word_count = word_index(saturating_subtract(end, start));
    size_t run_count = part->word_count / RANK_BITS + 1;
    part->mapped_bytes = run_count * (RANK_BITS / 8 + sizeof *part->ranks);
    part->starts.base = (uintptr_t)memory_map(part->mapped_bytes);
    part->ranks = (size_t *)(part->starts.base + run_count * RANK_BITS / 8);
    return part->starts.base != 0;
}

static void numbering_finish(struct numbering *part, size_t *node_count)
{
    for (size_t first = 0; first < part->word_count; first += RANK_BITS) {
        part->ranks[first / RANK_BITS] = *node_count;
        *node_count += bits_count(part->starts, first, first + RANK_BITS);
    }
}

/* Returns TOP_NODE if no object starts there. */
static size_t node_at(const struct graph *graph, uintptr_t address)
{
    const struct numbering *part = &graph->parts[part_of(graph->heap, address)];
    size_t word = word_index(address - part->start);
    if (word >= part->word_count || !bit_test(part->starts, word))
        return TOP_NODE;
    return part->ranks[word / RANK_BITS] + bits_count(part->starts, word - word % RANK_BITS, word);
}

/* ---- Gathering objects, ephemerons and roots ---- */

static bool make_room(struct graph *graph, void *array, size_t *capacity, size_t count,
                      size_t element_bytes)
{
    graph->lacks_memory = graph->lacks_memory || !grow_array(array, capacity, count, element_bytes);
    return !graph->lacks_memory;
}

static void add_pair(void *context, uintptr_t object, struct reference reference)
{
    (void)object;
    struct graph *graph = context;
    if (reference.key && make_room(graph, &graph->pairs, &graph->pair_capacity, graph->pair_count,
                                   sizeof *graph->pairs))
        graph->pairs[graph->pair_count++] =
            (struct ephemeron_pair){reference.key, reference.target};
}

static void add_object(void *context, uintptr_t object)
{
    struct graph *graph = context;
    const struct numbering *part = &graph->parts[part_of(graph->heap, object)];
    bit_write(part->starts, word_index(object - part->start), true, true);
    each_reference_of(graph->heap, object, add_pair, graph);
}

static int compare_keys(const void *left, const void *right)
{
    uintptr_t a = ((const struct ephemeron_pair *)left)->key;
    uintptr_t b = ((const struct ephemeron_pair *)right)->key;
    return (a > b) - (a < b);
}

static void add_root(void *context, struct root_origin origin, const slot_word *slot,
                     uintptr_t object)
{
    struct graph *graph = context;
    const struct root_origin *last =
        graph->group_count ? &graph->groups[graph->group_count - 1].origin : NULL;
    if (!last || last->kind != origin.kind || last->identity != origin.identity) {
        if (!make_room(graph, &graph->groups, &graph->group_capacity, graph->group_count,
                       sizeof *graph->groups))
            return;
        graph->groups[graph->group_count++] = (struct root_group){origin, graph->root_count, 0};
    }
    if (!make_room(graph, &graph->roots, &graph->root_capacity, graph->root_count,
                   sizeof *graph->roots))
        return;
    size_t place = graph->groups[graph->group_count - 1].root_count++;
    if (origin.kind == ROOT_RANGE)
        place = word_index((uintptr_t)slot - origin.identity);
    graph->roots[graph->root_count++] = (struct graph_root){object, place};
}

bool graph_open(struct graph *graph, struct roots *roots)
{
    struct heap *heap = roots->heap;
    *graph = (struct graph){.heap = heap};
    const uintptr_t starts[PART_COUNT] = {heap->codec.base, heap->large_base};
    for (size_t i = 0; i < PART_COUNT; i++)
        if (!numbering_open(&graph->parts[i], starts[i], LOAD(&heap->open_end[i])))
            return false;
    roots_each(roots, &heap->workers[0], add_root, graph);
    each_object(roots, add_object, graph);
    graph->node_count = 1 + graph->group_count;
    for (size_t i = 0; i < PART_COUNT; i++)
        numbering_finish(&graph->parts[i], &graph->node_count);
    if (graph->pairs)
        qsort(graph->pairs, graph->pair_count, sizeof *graph->pairs, compare_keys);
    return !graph->lacks_memory;
}

void graph_close(struct graph *graph)
{
    for (size_t i = 0; i < PART_COUNT; i++)
        if (graph->parts[i].starts.base)
            munmap((void *)graph->parts[i].starts.base, graph->parts[i].mapped_bytes);
    free(graph->groups);
    free(graph->roots);
    free(graph->pairs);
}

/* ---- Walking the graph ---- */

void graph_each_node(const struct graph *graph, node_visitor *visit, void *context)
{
    visit(context, &(struct node){.id = 2});
    for (size_t i = 0; i < graph->group_count; i++)
        visit(context, &(struct node){.group = &graph->groups[i], .id = 2 * i + 4});
    for (size_t i = 0; i < PART_COUNT; i++) {
        const struct numbering *part = &graph->parts[i];
        size_t end = part->word_count;
        /* An object has two words at least, so half the index of its first tells it apart. */
        for (size_t word = 0; (word = bits_find(part->starts, word, end, true)) < end; word++)
            visit(context, &(struct node){.object = part->start + word * WORD_BYTES,
                                          .id = (word / 2 * PART_COUNT + i) * 2 + 1});
    }
}

struct edge_walk {
    const struct graph *graph;
    edge_visitor *visit;
    void *context;
    size_t count;
};

/* A word that looks like a reference but names no object is the program's fault. It gets no edge.
 */
static void follow(struct edge_walk *walk, enum edge_kind kind, size_t index, size_t to_node)
{
    if (to_node == TOP_NODE)
        return;
    walk->count++;
    if (walk->visit)
        walk->visit(walk->context, (struct edge){kind, index, to_node});
}

static void follow_reference(void *context, uintptr_t object, struct reference reference)
{
    struct edge_walk *walk = context;
    size_t offset = (uintptr_t)reference.slot - object;
    bool is_inside = offset < object_bytes(object, header_bits(object));
    enum edge_kind strong = is_inside ? EDGE_FIELD : EDGE_EXTERNAL;
    follow(walk, reference.is_weak ? EDGE_WEAK : strong, offset,
           node_at(walk->graph, reference.target));
}

static void follow_values(struct edge_walk *walk, uintptr_t key)
{
    const struct graph *graph = walk->graph;
    size_t at = 0;
    for (size_t high = graph->pair_count; at < high;) {
        size_t middle = (at + high) / 2;
        if (graph->pairs[middle].key < key)
            at = middle + 1;
        else
            high = middle;
    }
    for (; at < graph->pair_count && graph->pairs[at].key == key; at++)
        follow(walk, EDGE_EPHEMERON, 0, node_at(graph, graph->pairs[at].value));
}

size_t graph_each_edge(const struct graph *graph, const struct node *node, edge_visitor *visit,
                       void *context)
{
    struct edge_walk walk = {graph, visit, context, 0};
    if (node->object) {
        each_reference_of(graph->heap, node->object, follow_reference, &walk);
        follow_values(&walk, node->object);
    } else if (node->group) {
        const struct graph_root *roots = graph->roots + node->group->first_root;
        for (size_t i = 0; i < node->group->root_count; i++)
            follow(&walk, EDGE_FIELD, roots[i].index, node_at(graph, roots[i].object));
    } else {
        for (size_t i = 0; i < graph->group_count; i++)
            follow(&walk, EDGE_FIELD, i, i + 1);
    }
    return walk.count;
}
