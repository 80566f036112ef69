/* A `weak_cleared` hook moves and drops references, and every collector has to follow. */
#include "support/rig.h"
#include "support/suite.h"

#include <stdlib.h>

enum { ENTRIES = 6, ROWS = 1500 };

/* A table of weak keys. Its hook closes the gaps, so each value changes its place. */
struct row {
    lxr_header header;
    size_t count;
    struct node *keys[ENTRIES];
    struct node *spare; /* visited by the callback; the hook exchanges it with `field` */
    uint64_t ids[ENTRIES];
    struct node *owners[2]; /* weak fields, which the hook exchanges */
    struct node *field;
    struct node *values[ENTRIES];
};

static void visit_row(void *object, lxr_visitor *visitor)
{
    struct row *row = object;
    lxr_visit(visitor, (void *)&row->spare, 1);
    for (size_t i = 0; i < row->count; i++)
        lxr_visit_weak(visitor, (void *)&row->keys[i], NULL);
}

static void exchange(struct node **a, struct node **b)
{
    struct node *node = *a;
    *a = *b;
    *b = node;
}

static void close_gaps(void *object)
{
    struct row *row = object;
    size_t kept = 0;
    for (size_t i = 0; i < row->count; i++) {
        if (!row->keys[i])
            continue;
        row->keys[kept] = row->keys[i];
        row->ids[kept] = row->ids[i];
        row->values[kept++] = row->values[i];
    }
    for (; row->count > kept; row->count--)
        row->keys[row->count - 1] = row->values[row->count - 1] = NULL;
    exchange(&row->spare, &row->field);
    exchange(&row->owners[0], &row->owners[1]);
}

static struct rig *r;
static struct {
    struct array *rows;
    struct array *keys;
    struct array *values;
} roots;

/* Values, and what the rows exchange, lie in sparse blocks, so that they move. Each row has
 * ENTRIES + 3 of them. The last is its owner, which only `roots.values` keeps alive. */
static void fill_rows(int scenario)
{
    static const size_t owners[] = {offsetof(struct row, owners[0]),
                                    offsetof(struct row, owners[1])};
    r = rig_open(scenario, NULL);
    REQUIRE(lxr_roots_add(r->heap, &roots, 3));
    lxr_type type =
        lxr_type_define(r->heap, &(lxr_layout){"row", .refs_from = offsetof(struct row, field),
                                               .trace = visit_row, .weak_refs = owners,
                                               .weak_ref_count = 2, .weak_cleared = close_gaps});
    roots.keys = nodes_new(r, (size_t)ROWS * ENTRIES);
    roots.rows = array_new(r, ROWS);
    roots.values = stranded_nodes_new(r, (size_t)ROWS * (ENTRIES + 3));
    for (size_t i = 0; i < ROWS; i++) {
        struct row *row = lxr_alloc(r->m, type, sizeof *row);
        REQUIRE(row);
        void **values = roots.values->items + i * (ENTRIES + 3);
        for (; row->count < ENTRIES; row->count++) {
            row->keys[row->count] = roots.keys->items[i * ENTRIES + row->count];
            row->values[row->count] = values[row->count];
            row->ids[row->count] = row->values[row->count]->id;
        }
        row->spare = values[ENTRIES];
        row->field = values[ENTRIES + 1];
        row->owners[0] = values[ENTRIES + 2];
        lxr_fill(r->m, roots.values, (void *)values, NULL, ENTRIES + 2);
        LXR_STORE(r->m, roots.rows, items[i], row);
    }
}

static void drop_keys(size_t entry)
{
    for (size_t i = 0; i < ROWS; i++)
        LXR_STORE(r->m, roots.keys, items[i * ENTRIES + entry], NULL);
}

static void require_rows(size_t count, bool has_owners)
{
    for (size_t i = 0; i < ROWS; i++) {
        const struct row *row = roots.rows->items[i];
        uint64_t id = i * (ENTRIES + 3) + ENTRIES;
        REQUIRE_THAT(row->count, ==, count);
        for (size_t k = 0; k < count; k++)
            REQUIRE(node_is(row->values[k], row->ids[k]));
        REQUIRE((node_is(row->spare, id) && node_is(row->field, id + 1)) ||
                (node_is(row->spare, id + 1) && node_is(row->field, id)));
        const struct node *owner = lxr_weak_load(r->m, (void *)&row->owners[0]);
        owner = owner ? owner : lxr_weak_load(r->m, (void *)&row->owners[1]);
        REQUIRE(has_owners ? node_is(owner, id + 2) : !owner);
    }
}

START_TEST(references_that_the_hook_has_moved_follow_their_objects)
{
    fill_rows(_i);
    drop_keys(0);
    rig_reclaim(r);
    rig_reclaim(r);
    require_rows(ENTRIES - 1, true);
    if (r->traits & MOVES_MATURE)
        REQUIRE(rig_stats(r).moved_mature_bytes > 0);
    drop_keys(2);
    roots.values = NULL;
    rig_reclaim(r);
    require_rows(ENTRIES - 2, false);
    rig_close(r);
}
END_TEST

START_TEST(what_the_hook_drops_is_reclaimed)
{
    fill_rows(_i);
    rig_pause(r);
    struct array *dropped = array_new(r, ROWS);
    for (size_t i = 0; i < ROWS; i++)
        dropped->items[i] = ((struct row *)roots.rows->items[i])->values[1];
    struct array *watch = watch_new(r, dropped);
    lxr_root_push(r->m, &watch);
    drop_keys(1);
    rig_reclaim(r);
    rig_reclaim(r);
    REQUIRE_THAT(watch_cleared(r, watch), ==, ROWS);
    require_rows(ENTRIES - 1, true);
    rig_close(r);
}
END_TEST

/* The hook leaves the last value in two fields, each of which has to keep it alive. */
static void shift_carelessly(void *object)
{
    struct row *row = object;
    if (row->count && !row->keys[0]) {
        row->values[0] = row->values[1];
        row->count = 0;
    }
}

START_TEST(a_field_that_the_hook_has_copied_holds_its_object)
{
    r = rig_open(_i, NULL);
    lxr_type type = lxr_type_define(
        r->heap, &(lxr_layout){"row", .refs_from = offsetof(struct row, field), .trace = visit_row,
                               .weak_cleared = shift_carelessly});
    struct row *row = lxr_alloc(r->m, type, sizeof *row);
    lxr_root_push(r->m, &row);
    LXR_STORE(r->m, row, values[1], node_new(r, 7));
    struct node *key = node_new(r, 1);
    lxr_will_write(r->m, row);
    row->keys[row->count++] = key;
    rig_reclaim(r);
    REQUIRE_THAT(row->count, ==, 0);
    LXR_STORE(r->m, row, values[1], NULL);
    rig_pause(r);
    rig_reclaim(r);
    REQUIRE(node_is(row->values[0], 7));
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("tidying");
    rig_add(suite, references_that_the_hook_has_moved_follow_their_objects, RECLAIMS);
    rig_add(suite, what_the_hook_drops_is_reclaimed, RECLAIMS);
    rig_add(suite, a_field_that_the_hook_has_copied_holds_its_object, RECLAIMS);
    return suite;
}
