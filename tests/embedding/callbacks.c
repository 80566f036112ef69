/* References that only a trace callback can find. */
#include "support/suite.h"
#include "support/vector.h"

enum { NODES = 300 };

static struct vector *vector; /* a root */

static struct rig *open_with_vector(int scenario, size_t length)
{
    struct rig *r = rig_open(scenario, NULL);
    vector = NULL;
    REQUIRE(lxr_roots_add(r->heap, &vector, 1));
    vector = vector_new(r, vector_type(r), STRONG_ITEMS, length);
    return r;
}

static void set_new(struct rig *r, size_t index)
{
    struct node *node = node_new(r, index);
    vector_set(r, vector, index, node);
}

static void require_nodes(void)
{
    for (size_t i = 0; i < vector->length; i++)
        REQUIRE(node_is(vector->items[i], i));
}

START_TEST(items_survive_while_their_memory_is_reallocated)
{
    struct rig *r = open_with_vector(_i, 0);
    for (size_t i = 0; i < NODES; i++) {
        vector_resize(r, vector, i + 1);
        set_new(r, i);
        if (i % 50 == 0)
            rig_pause(r);
    }
    rig_reclaim(r);
    require_nodes();
    rig_close(r);
}
END_TEST

START_TEST(items_follow_mature_objects_that_move)
{
    struct rig *r = open_with_vector(_i, NODES);
    struct array *nodes = stranded_nodes_new(r, NODES);
    uintptr_t *places = places_of(nodes);
    for (size_t i = 0; i < NODES; i++)
        vector_set(r, vector, i, nodes->items[i]);
    rig_compact(r);
    require_nodes();
    size_t moved = 0;
    for (size_t i = 0; i < NODES; i++)
        moved += places[i] != disguise(vector->items[i]);
    REQUIRE_THAT(moved, >, 0);
    free(places);
    rig_close(r);
}
END_TEST

START_TEST(removed_items_die_and_so_does_a_cycle_through_the_callback)
{
    struct rig *r = open_with_vector(_i, NODES);
    for (size_t i = 0; i < NODES; i++)
        set_new(r, i);
    rig_reclaim(r);
    uint64_t full_bytes = rig_stats(r).mature_bytes;
    vector_resize(r, vector, NODES / 3);
    rig_reclaim(r);
    REQUIRE_THAT(rig_stats(r).mature_bytes, ==, full_bytes - NODES / 3 * 2 * sizeof(struct node));
    require_nodes();
    vector_set(r, vector, 0, vector);
    vector = NULL;
    rig_reclaim(r);
    REQUIRE_THAT(rig_stats(r).mature_bytes, ==,
                 full_bytes - NODES * sizeof(struct node) - sizeof *vector);
    rig_close(r);
}
END_TEST

/* Each edit also shifts or moves the items that stay. */
START_TEST(only_the_changes_in_a_written_object_are_counted)
{
    struct rig *r = open_with_vector(rig_scenario("lxr"), NODES);
    for (size_t i = 0; i < NODES; i++)
        set_new(r, i);
    lxr_collect(r->m);
    lxr_stats before = rig_stats(r);
    vector_resize(r, vector, NODES);
    set_new(r, 7);
    rig_pause(r);
    vector_set(r, vector, 100, NULL);
    rig_pause(r);
    set_new(r, 100);
    rig_pause(r);
    for (size_t from = 1, to = 0; to < 2; from--, to++) { /* a removal, and then an insertion */
        lxr_will_write(r->m, vector);
        memmove((void *)&vector->items[to], (void *)&vector->items[from],
                (NODES - 1) * sizeof(void *));
        vector->items[from ? NODES - 1 : 0] = NULL;
        rig_pause(r);
    }
    set_new(r, 0);
    rig_pause(r);
    REQUIRE_THAT(rig_stats(r).increments - before.increments, ==, 3);
    REQUIRE_THAT(rig_stats(r).stuck_objects, ==, before.stuck_objects);
    rig_reclaim(r);
    require_nodes();
    rig_close(r);
}
END_TEST

/* An earlier pause would only have the object logged again. */
START_TEST(a_vast_object_counts_as_few_logged_slots)
{
    enum { LENGTH = 200000 };
    struct rig *r = open_with_vector(rig_scenario("lxr"), LENGTH);
    for (size_t i = 0; i < LENGTH; i++)
        vector_set(r, vector, i, vector);
    rig_pause(r);
    uint64_t before = rig_stats(r).logged_slots;
    vector_set(r, vector, 0, NULL);
    rig_pause(r);
    REQUIRE_THAT(rig_stats(r).logged_slots - before, <, LENGTH / 100);
    rig_close(r);
}
END_TEST

/* ---- A callback that learns its object's shape from another object ---- */

struct instance {
    lxr_header header;
    struct node *class; /* whose id is the number of fields */
    void *fields[];
};

static void instance_trace(void *object, lxr_visitor *visitor)
{
    struct instance *instance = object;
    lxr_visit(visitor, &instance->class, 1);
    if (!instance->class)
        return;
    if (!node_is(instance->class, instance->class->id))
        abort();
    lxr_visit(visitor, (void *)instance->fields, instance->class->id);
}

START_TEST(a_callback_may_read_what_it_visits_as_that_moves_or_dies)
{
    enum { INSTANCES = 3000, PER_CLASS = 6, FIELDS = 2 };
    struct rig *r = rig_open(_i, &(lxr_options){.set = "collector.wake_after=0"});
    lxr_type type = lxr_type_define(r->heap, &(lxr_layout){"instance", .trace = instance_trace});
    struct array *all = array_new(r, INSTANCES);
    struct node *class = NULL;
    lxr_root_push(r->m, &all);
    lxr_root_push(r->m, &class);
    for (size_t i = 0; i < 3 * INSTANCES; i++) {
        class = i % PER_CLASS ? class : node_new(r, FIELDS);
        struct instance *instance =
            lxr_alloc(r->m, type, sizeof *instance + FIELDS * sizeof(void *));
        instance->class = class;
        instance->fields[1] = class;
        LXR_STORE(r->m, all, items[i * 7 % INSTANCES], instance);
        if (i % INSTANCES == 0)
            rig_pause(r);
    }
    rig_reclaim(r);
    for (size_t i = 0; i < INSTANCES; i++)
        REQUIRE(node_is(((struct instance *)all->items[i])->fields[1], FIELDS));
    rig_close(r);
}
END_TEST

static void visit_without_updating(lxr_visitor *visitor, void *data)
{
    lxr_visit_object(visitor, *(void **)data);
    lxr_visit_object(visitor, data);
    lxr_visit_object(visitor, NULL);
}

START_TEST(a_root_callback_pins_what_it_visits_by_value)
{
    static struct node *list;
    struct rig *r = rig_open(_i, NULL);
    list = NULL;
    REQUIRE(lxr_root_callback_add(r->heap, visit_without_updating, (void *)&list));
    list = list_new(r, 5);
    rig_reclaim(r);
    rig_reclaim(r);
    REQUIRE(list_is(list, 5));
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("callbacks");
    rig_add(suite, items_survive_while_their_memory_is_reallocated, ALWAYS);
    rig_add(suite, items_follow_mature_objects_that_move, MOVES_MATURE);
    rig_add(suite, removed_items_die_and_so_does_a_cycle_through_the_callback, RECLAIMS);
    rig_add_once(suite, only_the_changes_in_a_written_object_are_counted);
    rig_add_once(suite, a_vast_object_counts_as_few_logged_slots);
    rig_add(suite, a_callback_may_read_what_it_visits_as_that_moves_or_dies, ALWAYS);
    rig_add(suite, a_root_callback_pins_what_it_visits_by_value, ALWAYS);
    return suite;
}
