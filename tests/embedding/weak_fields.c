/* Weak fields, weak arrays and tables of ephemerons: in a layout, and behind a callback. */
#include "support/suite.h"
#include "support/vector.h"

enum form { SMALL_FIELDS, LARGE_FIELDS, CALLBACK, FORMS };

/* One interface to a table in any form. Both members are roots. */
static struct {
    void *object;
    struct array *nodes;
} table;
static enum form form;

static size_t length_of(enum form each)
{
    return each == SMALL_FIELDS ? 200 : 2600;
}

static void table_open(struct rig *r, enum form chosen, bool pairs)
{
    size_t length = length_of(form = chosen);
    lxr_layout layout = {.name = "table"};
    *(pairs ? &layout.ephemerons_from : &layout.weak_from) = offsetof(struct array, items);
    table.nodes = NULL;
    table.object =
        form == CALLBACK
            ? (void *)vector_new(r, vector_type(r), pairs ? EPHEMERON_ITEMS : WEAK_ITEMS, length)
            : lxr_alloc(r->m, lxr_type_define(r->heap, &layout),
                        sizeof(struct array) + length * sizeof(void *));
}

static void put(struct rig *r, size_t index, void *value)
{
    if (form == CALLBACK)
        vector_set(r, table.object, index, value);
    else
        lxr_weak_store(r->m, table.object, (void *)&((struct array *)table.object)->items[index],
                       value);
}

static void *get(struct rig *r, size_t index)
{
    return form == CALLBACK
               ? ((struct vector *)table.object)->items[index]
               : lxr_weak_load(r->m, (void *)&((struct array *)table.object)->items[index]);
}

static struct rig *open_rooted(int scenario)
{
    struct rig *r = rig_open(scenario, NULL);
    memset(&table, 0, sizeof table);
    REQUIRE(lxr_roots_add(r->heap, &table, 2));
    return r;
}

static void require_items_match(struct rig *r)
{
    for (size_t i = 0; i < table.nodes->length; i++) {
        REQUIRE(get(r, i) == table.nodes->items[i]);
        REQUIRE(!get(r, i) || node_is(get(r, i), i));
    }
}

static void drop_every(struct rig *r, size_t step)
{
    for (size_t i = 0; i < table.nodes->length; i += step)
        LXR_STORE(r->m, table.nodes, items[i], NULL);
}

/* The second time round, the table is mature and its entries change. */
START_TEST(weak_items_follow_the_living_and_clear_for_the_dead)
{
    struct rig *r = open_rooted(_i);
    for (enum form each = 0; each < FORMS; each++) {
        table_open(r, each, false);
        for (int turn = 0; turn < 2; turn++) {
            table.nodes = nodes_new(r, length_of(form));
            for (size_t i = 0; i < length_of(form); i++)
                put(r, i, table.nodes->items[i]);
            for (size_t step = 4; step > 1; step /= 2) {
                drop_every(r, step);
                rig_reclaim(r);
                require_items_match(r);
            }
        }
    }
    REQUIRE_THAT(((struct vector *)table.object)->tidied, >=, 4);
    rig_close(r);
}
END_TEST

START_TEST(weak_items_follow_mature_targets_that_move)
{
    struct rig *r = open_rooted(_i);
    for (enum form each = 0; each < FORMS; each++) {
        table_open(r, each, false);
        table.nodes = stranded_nodes_new(r, length_of(SMALL_FIELDS));
        for (size_t i = 0; i < table.nodes->length; i++)
            put(r, i, table.nodes->items[i]);
        rig_compact(r);
        require_items_match(r);
    }
    rig_close(r);
}
END_TEST

/* Each value is the key of the pair before it, which is the worst order for passes over the table.
 */
START_TEST(a_chain_of_pairs_lives_and_dies_with_its_first_key)
{
    struct rig *r = open_rooted(_i);
    for (enum form each = 0; each < FORMS; each++) {
        table_open(r, each, true);
        size_t pairs = length_of(form) / 2;
        table.nodes = nodes_new(r, pairs + 1);
        for (size_t i = 0; i < pairs; i++) {
            put(r, 2 * i, table.nodes->items[i + 1]);
            put(r, 2 * i + 1, table.nodes->items[i]);
        }
        for (size_t first = pairs; first; first = first == pairs ? pairs / 2 : 0) {
            LXR_STORE(r->m, table.nodes, items[0], get(r, 2 * first - 2));
            lxr_fill(r->m, table.nodes, (void *)&table.nodes->items[1], NULL, pairs);
            rig_reclaim(r);
            rig_reclaim(r);
            for (size_t i = 0; i < pairs; i++)
                REQUIRE(i < first ? node_is(get(r, 2 * i), i + 1) && node_is(get(r, 2 * i + 1), i)
                                  : !get(r, 2 * i) && !get(r, 2 * i + 1));
        }
    }
    rig_close(r);
}
END_TEST

START_TEST(a_value_does_not_keep_its_own_key_and_a_key_that_is_no_reference_keeps_its_value)
{
    struct rig *r = open_rooted(_i);
    for (enum form each = 0; each < FORMS; each++) {
        table_open(r, each, true);
        struct node *value = list_new(r, 2);
        put(r, 0, value->next);
        put(r, 1, value);
        put(r, 2, (void *)43);
        value = list_new(r, 2);
        put(r, 3, value);
        rig_reclaim(r);
        REQUIRE(!get(r, 0) && !get(r, 1) && get(r, 2) == (void *)43 && list_is(get(r, 3), 2));
    }
    rig_close(r);
}
END_TEST

struct mixed {
    lxr_header header;
    struct node *strong;
    struct node *near;
    uint64_t numbers[70];
    struct node *far;
};

START_TEST(listed_weak_fields_lie_beside_strong_ones)
{
    static const size_t strong = offsetof(struct mixed, strong);
    static const size_t weak[] = {offsetof(struct mixed, far), offsetof(struct mixed, near)};
    struct rig *r = rig_open(_i, NULL);
    lxr_type type = lxr_type_define(
        r->heap, &(lxr_layout){"mixed", &strong, 1, .weak_refs = weak, .weak_ref_count = 2});
    struct mixed *mixed = lxr_alloc(r->m, type, sizeof *mixed);
    lxr_root_push(r->m, &mixed);
    LXR_STORE(r->m, mixed, strong, list_new(r, 2));
    lxr_weak_store(r->m, mixed, &mixed->near, mixed->strong);
    lxr_weak_store(r->m, mixed, &mixed->far, mixed->strong->next);
    rig_reclaim(r);
    REQUIRE(lxr_weak_load(r->m, &mixed->far) == mixed->strong->next);
    LXR_STORE(r->m, mixed->strong, next, NULL);
    rig_reclaim(r);
    REQUIRE(lxr_weak_load(r->m, &mixed->near) == mixed->strong &&
            !lxr_weak_load(r->m, &mixed->far));
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("weak_fields");
    rig_add(suite, weak_items_follow_the_living_and_clear_for_the_dead, RECLAIMS);
    rig_add(suite, weak_items_follow_mature_targets_that_move, MOVES_MATURE);
    rig_add(suite, a_chain_of_pairs_lives_and_dies_with_its_first_key, RECLAIMS);
    rig_add(suite, a_value_does_not_keep_its_own_key_and_a_key_that_is_no_reference_keeps_its_value,
            RECLAIMS);
    rig_add(suite, listed_weak_fields_lie_beside_strong_ones, RECLAIMS);
    return suite;
}
