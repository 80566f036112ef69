/* Tagged references and NaN-boxing, through every part of the interface that takes a value. */
#include "support/child.h"
#include "support/rig.h"
#include "support/stacks.h"
#include "support/suite.h"

#include <stdlib.h>

static const struct scheme {
    uint64_t tag_mask;
    uint64_t tag_bits;
    uint64_t address_mask;
    uint64_t spare_bits; /* the program's own, in a reference */
    uint64_t decoy_bits; /* make an address a number */
} schemes[] = {
    /* Odd words are references, with two more bits of kind; even ones are integers. */
    {1, 1, ~7ULL, 6, 0},
    /* References are negative quiet NaNs with three bits of kind; the rest are doubles. */
    {0xFFF8ULL << 48, 0xFFF8ULL << 48, (1ULL << 48) - 1, 7ULL << 48, 0x4008ULL << 48},
    /* Doubles are offset instead, so that a reference is a plain address. */
    {0xFFFEULL << 48 | 2, 0, 0, 0, 2ULL << 48},
    /* Every word may be a reference, with a byte of the program's on top. */
    {0, 0, (1ULL << 56) - 1, 0xFFULL << 56, 4},
};
#define SCHEMES (sizeof schemes / sizeof *schemes)

enum { NODES = 400 };

static const struct scheme *scheme;

static struct rig *open_tagged(int scenario, bool conservative_stacks)
{
    return rig_open(scenario, &(lxr_options){.conservative_stacks = conservative_stacks,
                                             .tag_mask = scheme->tag_mask,
                                             .tag_bits = scheme->tag_bits,
                                             .address_mask = scheme->address_mask});
}

/* The spare bits are a function of `kind`. */
static void *box(const void *object, uint64_t kind)
{
    REQUIRE(object);
    uint64_t spare = (kind * 0x0101010101010101U) & scheme->spare_bits;
    return (void *)((uintptr_t)object | scheme->tag_bits | spare);
}

static void *unbox(const void *value, uint64_t kind)
{
    void *object = (void *)((uintptr_t)value & ~(scheme->tag_bits | scheme->spare_bits));
    REQUIRE(box(object, kind) == value);
    return object;
}

/* Roots, each tagged in its own way. */
static struct {
    void *nodes;
    void *others;
    void *visited;
    void *decoy;
} roots;

static struct array *nodes(void)
{
    return unbox(roots.nodes, 1);
}

static struct array *others(void)
{
    return unbox(roots.others, 2);
}

static void visit_roots(lxr_visitor *visitor, void *unused)
{
    (void)unused;
    lxr_visit(visitor, &roots.visited, 2);
}

static void add_roots(struct rig *r)
{
    memset(&roots, 0, sizeof roots);
    lxr_root_push(r->m, &roots.nodes);
    REQUIRE(lxr_roots_add(r->heap, &roots.others, 1));
    REQUIRE(lxr_root_callback_add(r->heap, visit_roots, NULL));
    roots.nodes = box(array_new(r, NODES), 1);
    roots.others = box(array_new(r, NODES), 2);
    for (size_t i = 0; i < NODES; i++) {
        LXR_STORE(r->m, nodes(), items[i], box(node_new(r, i), i));
        rig_churn(r, 256);
    }
    roots.visited = box(unbox(nodes()->items[0], 0), 3);
}

static void require_nodes_keep_their_tags(void)
{
    for (size_t i = 0; i < NODES; i++)
        REQUIRE(node_is(unbox(nodes()->items[i], i), i));
    REQUIRE(unbox(roots.visited, 3) == unbox(nodes()->items[0], 0));
}

/* Gives `others` a differently tagged reference to each node, by every kind of store. */
static void alias_nodes(lxr_mutator *m)
{
    for (size_t i = 0; i < NODES; i++) {
        void *value = box(unbox(nodes()->items[i], i), i + 1);
        void **slot = &others()->items[i];
        void *expected = *slot;
        if (i % 5 == 0)
            lxr_store(m, others(), slot, value);
        else if (i % 5 == 1)
            lxr_fill(m, others(), slot, value, 1);
        else if (i % 5 == 2)
            lxr_copy(m, others(), slot, &value, 1);
        else if (i % 5 == 3)
            REQUIRE(lxr_exchange(m, others(), slot, value) == expected);
        else
            REQUIRE(lxr_compare_exchange(m, others(), slot, &expected, value));
    }
}

static void set_pins(struct rig *r, bool pinned)
{
    for (size_t i = 0; i < NODES; i++)
        if (pinned)
            REQUIRE(lxr_pin(r->m, unbox(nodes()->items[i], i)));
        else
            lxr_unpin(r->m, unbox(nodes()->items[i], i));
}

static void keep_tags_across_moves(struct rig *r, bool mature)
{
    add_roots(r);
    if (mature) {
        set_pins(r, true);
        rig_pause(r);
        set_pins(r, false);
    }
    uintptr_t *places = places_of(nodes());
    alias_nodes(r->m);
    if (mature)
        rig_compact(r);
    else
        rig_pause(r);
    require_nodes_keep_their_tags();
    if (r->traits & MOVES_YOUNG && r->traits & ORDERLY)
        REQUIRE_THAT(places_left(places, nodes()), >, 0);
    free(places);

    for (size_t i = 0; i < NODES; i++)
        REQUIRE(unbox(others()->items[i], i + 1) == unbox(nodes()->items[i], i));
    lxr_fill(r->m, nodes(), nodes()->items, NULL, NODES);
    rig_reclaim(r);
    for (size_t i = 0; i < NODES; i++)
        REQUIRE(node_is(unbox(others()->items[i], i + 1), i));
}

static void under_each_scheme(int scenario, void (*test)(struct rig *, bool), bool variant)
{
    for (scheme = schemes; scheme < schemes + SCHEMES; scheme++) {
        struct rig *r = open_tagged(scenario, false);
        test(r, variant);
        rig_close(r);
    }
}

START_TEST(young_moves_keep_tags)
{
    under_each_scheme(_i, keep_tags_across_moves, false);
}
END_TEST

START_TEST(mature_moves_keep_tags)
{
    under_each_scheme(_i, keep_tags_across_moves, true);
}
END_TEST

/* Even items of `others` become weak references to nodes, and odd ones ephemerons. */
static void watch_nodes(struct rig *r)
{
    for (size_t i = 0; i < NODES; i += 2) {
        LXR_STORE(r->m, others(), items[i], box(lxr_weak_new(r->m, nodes()->items[i]), i));
        void *value = box(node_new(r, i), 5);
        LXR_STORE(r->m, others(), items[i + 1],
                  box(lxr_ephemeron_new(r->m, nodes()->items[i + 1], value), i + 1));
    }
}

static void require_watch_matches(struct rig *r)
{
    for (size_t i = 0; i < NODES; i += 2) {
        const lxr_ephemeron *ephemeron = unbox(others()->items[i + 1], i + 1);
        void *value = lxr_ephemeron_value(r->m, ephemeron);
        REQUIRE(lxr_weak_get(r->m, unbox(others()->items[i], i)) == nodes()->items[i]);
        REQUIRE(lxr_ephemeron_key(r->m, ephemeron) == nodes()->items[i + 1]);
        REQUIRE(nodes()->items[i + 1] ? node_is(unbox(value, 5), i) : !value);
    }
}

static void settle_tagged_weak_references(struct rig *r, bool mature)
{
    add_roots(r);
    watch_nodes(r);
    if (mature)
        rig_pause(r);
    struct node *dying = unbox(nodes()->items[NODES - 2], NODES - 2);
    void *decoy = (void *)((uintptr_t)dying | scheme->decoy_bits);
    roots.decoy = decoy;
    struct node *survivor = unbox(roots.visited, 3);
    LXR_STORE(r->m, survivor, next, decoy);
    REQUIRE(lxr_finalizer_add(r->m, dying));
    lxr_fill(r->m, nodes(), &nodes()->items[NODES / 2], NULL, NODES / 2);
    rig_reclaim(r);
    require_watch_matches(r);
    survivor = unbox(roots.visited, 3);
    REQUIRE(roots.decoy == decoy && survivor->next == decoy);
    REQUIRE(node_is(lxr_finalizer_take(r->m), NODES - 2));
}

START_TEST(weak_references_keep_tags_and_numbers_keep_nothing)
{
    under_each_scheme(_i, settle_tagged_weak_references, false);
    under_each_scheme(_i, settle_tagged_weak_references, true);
}
END_TEST

static OWN_FRAME void *new_in_form(struct rig *r, uint64_t id)
{
    struct node *node = node_new(r, id);
    return id % 2 ? box(node, id) : &node->seal;
}

START_TEST(a_conservative_stack_may_hold_tagged_and_plain_pointers)
{
    for (scheme = schemes; scheme < schemes + SCHEMES; scheme++) {
        struct rig *r = open_tagged(_i, true);
        char *held[NODES];
        for (size_t i = 0; i < NODES; i++)
            held[i] = new_in_form(r, i);
        HOLD_IN_MEMORY(held);
        rig_reclaim(r);
        HOLD_IN_MEMORY(held);
        for (size_t i = 0; i < NODES; i++)
            REQUIRE(node_is(i % 2 ? unbox(held[i], i) : held[i] - offsetof(struct node, seal), i));
        rig_close(r);
    }
}
END_TEST

struct boxed {
    lxr_header header;
    size_t length;
    uint64_t value;
};

START_TEST(the_store_macro_takes_integer_fields)
{
    scheme = &schemes[1];
    struct rig *r = open_tagged(rig_scenario("debug"), false);
    void *root = box(array_new(r, 1), 0);
    lxr_root_push(r->m, &root);
    rig_pause(r);
    LXR_STORE(r->m, (struct boxed *)unbox(root, 0), value, (uint64_t)box(node_new(r, 1), 7));
    rig_reclaim(r);
    REQUIRE(node_is(unbox((void *)((struct boxed *)unbox(root, 0))->value, 7), 1));
    rig_close(r);
}
END_TEST

enum place { IN_FIELD, IN_WEAK_FIELD, IN_CALLBACK, IN_PUSHED_ROOT, IN_RANGE, PINNED, PLACES };

static void visit_value(void *object, lxr_visitor *visitor)
{
    lxr_visit(visitor, &((struct boxed *)object)->value, 1);
}

static void forget_the_tag(void *place_number)
{
    const lxr_layout layouts[PLACES] = {
        [IN_FIELD] = {"holder", .refs_from = offsetof(struct boxed, value)},
        [IN_WEAK_FIELD] = {"holder", .weak_from = offsetof(struct boxed, value)},
        [IN_CALLBACK] = {"holder", .trace = visit_value},
        [PINNED] = {"holder", .refs_from = offsetof(struct boxed, value)}};
    enum place place = *(enum place *)place_number;
    scheme = &schemes[1];
    struct rig *r = open_tagged(rig_scenario("debug"), false);
    struct boxed *holder =
        lxr_alloc(r->m, lxr_type_define(r->heap, &layouts[place]), sizeof *holder);
    REQUIRE(lxr_pin(r->m, holder));
    struct node *plain = node_new(r, 1);
    holder->value = (uintptr_t)plain;
    if (place == IN_PUSHED_ROOT)
        lxr_root_push(r->m, &plain);
    REQUIRE(place != IN_RANGE || lxr_roots_add(r->heap, &plain, 1));
    REQUIRE(place != PINNED || lxr_pin(r->m, plain));
    lxr_collect(r->m);
    rig_close(r);
}

START_TEST(verify_names_a_plain_pointer_unless_its_object_is_safe)
{
    enum place place = (enum place)_i;
    struct ending ending;
    child_run(forget_the_tag, &place, &ending);
    ck_assert_int_eq(ending.status, 0);
    if (place == PINNED) {
        ck_assert_str_eq(ending.errors, "");
        return;
    }
    child_require_text(&ending, place >= IN_PUSHED_ROOT ? "the root at" : "offset 16 of holder");
    child_require_text(&ending, "holds the plain address of node object");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("tags");
    rig_add(suite, young_moves_keep_tags, ALWAYS);
    rig_add(suite, mature_moves_keep_tags, MOVES_MATURE);
    rig_add(suite, weak_references_keep_tags_and_numbers_keep_nothing, RECLAIMS);
    rig_add(suite, a_conservative_stack_may_hold_tagged_and_plain_pointers, RECLAIMS);
    rig_add_once(suite, the_store_macro_takes_integer_fields);
    TCase *mistakes = tcase_create("mistakes");
    tcase_add_loop_test(mistakes, verify_names_a_plain_pointer_unless_its_object_is_safe, 0,
                        PLACES);
    suite_add_tcase(suite, mistakes);
    return suite;
}
