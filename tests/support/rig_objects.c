/* Objects that can tell whether they are intact, and where they were. */
#include "support/rig.h"

#include <stdlib.h>

static uint64_t seal(uint64_t id)
{
    return (id + 1) * 0x9E3779B97F4A7C15U;
}

void node_label(struct node *node, uint64_t id)
{
    node->id = id;
    node->seal = seal(id);
}

struct node *node_new(struct rig *r, uint64_t id)
{
    struct node *node = lxr_alloc(r->m, r->node_type, sizeof *node);
    REQUIRE(node);
    node_label(node, id);
    return node;
}

bool node_is(const struct node *node, uint64_t id)
{
    return node && node->id == id && node->seal == seal(id);
}

struct node *list_new(struct rig *r, size_t length)
{
    struct node *head = NULL;
    lxr_root_push(r->m, &head);
    for (size_t id = 0; id < length; id++) {
        struct node *node = node_new(r, id);
        node->next = head;
        head = node;
    }
    lxr_root_pop(r->m, 1);
    return head;
}

bool list_is(const struct node *head, size_t length)
{
    for (; length > 0; length--, head = head->next)
        if (!node_is(head, length - 1))
            return false;
    return !head;
}

struct array *array_new(struct rig *r, size_t length)
{
    struct array *array = lxr_alloc(r->m, r->array_type, sizeof *array + length * sizeof(void *));
    REQUIRE(array);
    array->length = length;
    return array;
}

struct array *nodes_new(struct rig *r, size_t length)
{
    struct array *nodes = array_new(r, length);
    lxr_root_push(r->m, &nodes);
    for (size_t i = 0; i < length; i++)
        LXR_STORE(r->m, nodes, items[i], node_new(r, i));
    lxr_root_pop(r->m, 1);
    return nodes;
}

bool nodes_are_intact(const struct array *nodes)
{
    for (size_t i = 0; i < nodes->length; i++)
        if (!node_is(nodes->items[i], i))
            return false;
    return true;
}

/* Each node holds padding, which fills several lines. */
static struct array *padded_nodes_new(struct rig *r, size_t length)
{
    enum { PADDING_BYTES = 992 };
    struct array *nodes = array_new(r, length);
    lxr_root_push(r->m, &nodes);
    for (size_t i = 0; i < length; i++) {
        LXR_STORE(r->m, nodes, items[i], node_new(r, i));
        LXR_STORE(r->m, (struct node *)nodes->items[i], next,
                  lxr_alloc(r->m, r->data_type, PADDING_BYTES));
    }
    lxr_root_pop(r->m, 1);
    return nodes;
}

static struct array *drop_padding(struct rig *r, struct array *nodes)
{
    for (size_t i = 0; i < nodes->length; i++)
        LXR_STORE(r->m, (struct node *)nodes->items[i], next, NULL);
    return nodes;
}

struct array *sparse_nodes_new(struct rig *r, size_t length)
{
    return drop_padding(r, padded_nodes_new(r, length));
}

/* Pins keep the nodes apart: a copying pause would gather them, and leave the padding elsewhere. */
struct array *stranded_nodes_new(struct rig *r, size_t length)
{
    struct array *nodes = padded_nodes_new(r, length);
    lxr_root_push(r->m, &nodes);
    for (size_t i = 0; i < length; i++)
        REQUIRE(lxr_pin(r->m, nodes->items[i]));
    rig_pause(r);
    for (size_t i = 0; i < length; i++)
        lxr_unpin(r->m, nodes->items[i]);
    lxr_root_pop(r->m, 1);
    return drop_padding(r, nodes);
}

struct array *watch_new(struct rig *r, struct array *targets)
{
    lxr_root_push(r->m, &targets);
    struct array *watch = array_new(r, targets->length);
    lxr_root_push(r->m, &watch);
    for (size_t i = 0; i < targets->length; i++) {
        lxr_weak *weak = lxr_weak_new(r->m, targets->items[i]);
        REQUIRE(weak);
        LXR_STORE(r->m, watch, items[i], weak);
    }
    lxr_root_pop(r->m, 2);
    return watch;
}

size_t watch_cleared(struct rig *r, const struct array *watch)
{
    size_t cleared = 0;
    for (size_t i = 0; i < watch->length; i++)
        cleared += !lxr_weak_get(r->m, watch->items[i]);
    return cleared;
}

uintptr_t *places_of(const struct array *array)
{
    uintptr_t *places = calloc(array->length, sizeof *places);
    REQUIRE(places);
    for (size_t i = 0; i < array->length; i++)
        places[i] = disguise(array->items[i]);
    return places;
}

size_t places_left(const uintptr_t *places, const struct array *array)
{
    size_t left = 0;
    for (size_t i = 0; i < array->length; i++)
        left += places[i] != disguise(array->items[i]);
    return left;
}
