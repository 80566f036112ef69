/* Plain pointers, and the cleared word, in a NaN-boxed heap. */
#include "support/suite.h"
#include "support/vector.h"

#define BOX_BITS (0xFFFCULL << 48)
#define NIL ((void *)(0x7FFCULL << 48))

enum { COUNT = 200 };

struct instance {
    lxr_header header;
    struct node *class;
    void *value;
    struct node *found; /* by the callback */
};

static const lxr_options boxing = {.tag_mask = BOX_BITS,
                                   .tag_bits = BOX_BITS,
                                   .address_mask = (1ULL << 48) - 1,
                                   .cleared_word = (uintptr_t)NIL};

static void *box(const void *object)
{
    return (void *)((uintptr_t)object | BOX_BITS);
}

static void *unbox(const void *value)
{
    return (void *)((uintptr_t)value - BOX_BITS);
}

static void visit_found(void *object, lxr_visitor *visitor)
{
    lxr_visit_plain(visitor, (void *)&((struct instance *)object)->found, 1);
}

static struct instance *instances[COUNT]; /* plain roots */

START_TEST(plain_fields_and_roots_keep_and_follow_their_objects)
{
    struct rig *r = rig_open(_i, &boxing);
    lxr_layout layout = {"instance",
                         (size_t[]){offsetof(struct instance, value)},
                         1,
                         .trace = visit_found,
                         .plain_refs = (size_t[]){offsetof(struct instance, class)},
                         .plain_ref_count = 1};
    lxr_type type = lxr_type_define(r->heap, &layout);
    REQUIRE(lxr_roots_add_plain(r->heap, (void *)instances, COUNT));
    struct node *local = node_new(r, COUNT);
    lxr_root_push_plain(r->m, (void *)&local);
    for (size_t i = 0; i < COUNT; i++) /* some are large */
        REQUIRE((instances[i] = lxr_alloc(r->m, type, i % 50 ? sizeof **instances : 40 * KIB)));
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < COUNT; i++) {
            LXR_STORE(r->m, instances[i], class, node_new(r, i));
            LXR_STORE(r->m, instances[i], value, box(node_new(r, i + 1)));
            rig_churn(r, 256);
        }
        rig_pause(r);
        for (size_t i = 0; i < COUNT; i++) {
            struct node *found = node_new(r, i + 2);
            lxr_will_write(r->m, instances[i]);
            instances[i]->found = found;
        }
        rig_reclaim(r);
    }
    for (size_t i = 0; i < COUNT; i++)
        REQUIRE(node_is(instances[i]->class, i) && node_is(unbox(instances[i]->value), i + 1) &&
                node_is(instances[i]->found, i + 2));
    REQUIRE(node_is(local, COUNT));
    rig_close(r);
}
END_TEST

START_TEST(a_tiny_double_keeps_nothing_alive)
{
    struct rig *r = rig_open(rig_scenario("lxr"), &boxing);
    lxr_layout layout = {"instance", (size_t[]){offsetof(struct instance, value)}, 1,
                         .plain_refs = (size_t[]){offsetof(struct instance, class)},
                         .plain_ref_count = 1};
    REQUIRE(lxr_roots_add_plain(r->heap, (void *)instances, 1));
    instances[0] = lxr_alloc(r->m, lxr_type_define(r->heap, &layout), sizeof **instances);
    lxr_collect(r->m);
    uint64_t bytes = rig_stats(r).mature_bytes;
    struct node *node = node_new(r, 0);
    LXR_STORE(r->m, instances[0], value, node);
    lxr_collect(r->m);
    REQUIRE(rig_stats(r).mature_bytes == bytes && instances[0]->value == node);
    rig_close(r);
}
END_TEST

/* Each kind of entry clears, with a young key and with a mature one. */
START_TEST(cleared_entries_hold_the_chosen_word)
{
    static struct {
        void *key, *weak, *ephemeron, *fields, *vector;
    } roots;
    struct rig *r = rig_open(_i, &boxing);
    lxr_layout layout = {"pairs", .ephemerons_from = offsetof(struct array, items)};
    lxr_type pairs_type = lxr_type_define(r->heap, &layout);
    REQUIRE(lxr_roots_add(r->heap, &roots, 5));
    for (int is_mature = 0; is_mature < 2; is_mature++) {
        roots.key = box(node_new(r, 0));
        roots.weak = box(lxr_weak_new(r->m, roots.key));
        roots.ephemeron = box(lxr_ephemeron_new(r->m, roots.key, roots.key));
        roots.vector = box(vector_new(r, vector_type(r), WEAK_ITEMS, 1));
        vector_set(r, unbox(roots.vector), 0, roots.key);
        struct array *fields = lxr_alloc(r->m, pairs_type, sizeof *fields + 2 * sizeof(void *));
        fields->items[0] = fields->items[1] = roots.key;
        roots.fields = box(fields);
        if (is_mature)
            rig_pause(r);
        roots.key = NIL;
        rig_reclaim(r);
        fields = unbox(roots.fields);
        REQUIRE(lxr_weak_get(r->m, unbox(roots.weak)) == NIL);
        REQUIRE(lxr_ephemeron_value(r->m, unbox(roots.ephemeron)) == NIL);
        REQUIRE(lxr_weak_load(r->m, (void *)&fields->items[0]) == NIL);
        REQUIRE(lxr_weak_load(r->m, (void *)&fields->items[1]) == NIL);
        REQUIRE(((struct vector *)unbox(roots.vector))->items[0] == NIL);
    }
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("plain");
    rig_add(suite, plain_fields_and_roots_keep_and_follow_their_objects, ALWAYS);
    rig_add_once(suite, a_tiny_double_keeps_nothing_alive);
    rig_add(suite, cleared_entries_hold_the_chosen_word, RECLAIMS);
    return suite;
}
