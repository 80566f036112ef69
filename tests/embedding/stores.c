/* Bulk and atomic stores. */
#include "support/random.h"
#include "support/rig.h"
#include "support/suite.h"

#include <stdlib.h>
#include <string.h>

/* An array in the heap, and the numbers of the nodes that it should hold. */
struct model {
    struct array *array;
    uint64_t *ids;
    size_t length;
    uint64_t next_id;
    uint64_t seed;
};

static void copy_within(struct rig *r, struct model *model, size_t to, size_t count)
{
    size_t from = random_below(&model->seed, model->length - count + 1);
    lxr_copy(r->m, model->array, &model->array->items[to], &model->array->items[from], count);
    memmove(&model->ids[to], &model->ids[from], count * sizeof *model->ids);
}

static void copy_in_young(struct rig *r, struct model *model, size_t to, size_t count)
{
    const struct array *young = nodes_new(r, count);
    lxr_copy(r->m, model->array, &model->array->items[to], young->items, count);
    for (size_t i = 0; i < count; i++)
        model->ids[to + i] = i;
}

static void fill_with_young(struct rig *r, struct model *model, size_t to, size_t count)
{
    struct node *node = node_new(r, model->next_id);
    lxr_fill(r->m, model->array, &model->array->items[to], node, count);
    for (size_t i = 0; i < count; i++)
        model->ids[to + i] = model->next_id;
    model->next_id++;
}

static void follow_model(struct rig *r, size_t length)
{
    static void (*const steps[])(struct rig *, struct model *, size_t,
                                 size_t) = {copy_within, copy_in_young, fill_with_young};
    struct model model = {nodes_new(r, length), calloc(length, sizeof *model.ids), length, length,
                          1};
    lxr_root_push(r->m, &model.array);
    for (size_t i = 0; i < length; i++)
        model.ids[i] = i;
    for (int step = 0; step < 60; step++) {
        if (step % 10 == 0)
            rig_pause(r);
        size_t count = random_below(&model.seed, step % 2 ? 10 : 200);
        steps[step % 3](r, &model, random_below(&model.seed, length - count + 1), count);
    }
    rig_reclaim(r);
    for (size_t i = 0; i < length; i++)
        REQUIRE(node_is(model.array->items[i], model.ids[i]));
    lxr_root_pop(r->m, 1);
    free(model.ids);
}

START_TEST(copies_and_fills_of_any_extent_match_a_model)
{
    struct rig *r = rig_open(_i, NULL);
    follow_model(r, 301);
    follow_model(r, 5003); /* a large object */
    rig_close(r);
}
END_TEST

START_TEST(references_can_be_copied_from_outside_the_heap)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *array = array_new(r, 2);
    lxr_root_push(r->m, &array);
    rig_pause(r);
    struct node *list = list_new(r, 2);
    void *arguments[] = {list->next, list};
    lxr_copy(r->m, array, array->items, arguments, 2);
    rig_reclaim(r);
    REQUIRE(nodes_are_intact(array));
    rig_close(r);
}
END_TEST

static void clear_by_fill(lxr_mutator *m, struct array *array)
{
    lxr_fill(m, array, array->items, NULL, array->length);
}

static void clear_by_copy(lxr_mutator *m, struct array *array)
{
    void **nothing = calloc(array->length, sizeof *nothing);
    lxr_copy(m, array, array->items, nothing, array->length);
    free(nothing);
}

static void clear_by_exchange(lxr_mutator *m, struct array *array)
{
    for (size_t i = 0; i < array->length; i++)
        REQUIRE(node_is(lxr_exchange(m, array, &array->items[i], NULL), i));
}

static void clear_by_compare_exchange(lxr_mutator *m, struct array *array)
{
    for (size_t i = 0; i < array->length; i++) {
        void *expected = NULL;
        REQUIRE(!lxr_compare_exchange(m, array, &array->items[i], &expected, array));
        REQUIRE(node_is(expected, i) && array->items[i] == expected);
        REQUIRE(lxr_compare_exchange(m, array, &array->items[i], &expected, NULL));
        REQUIRE(node_is(expected, i) && !array->items[i]);
    }
}

static void (*const ways_to_clear[])(lxr_mutator *, struct array *) = {
    clear_by_fill, clear_by_copy, clear_by_exchange, clear_by_compare_exchange};
#define WAYS (sizeof ways_to_clear / sizeof *ways_to_clear)

/* A trace never scans the new array, so it learns of the nodes only from the barrier. */
START_TEST(overwritten_references_live_on_in_a_new_array)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *old = NULL;
    struct array *new = NULL;
    lxr_root_push(r->m, &old);
    lxr_root_push(r->m, &new);
    for (size_t way = 0; way < WAYS; way++) {
        old = nodes_new(r, 200);
        rig_reclaim(r);
        new = array_new(r, 200);
        lxr_copy(r->m, new, new->items, old->items, 200);
        ways_to_clear[way](r->m, old);
        rig_reclaim(r);
        REQUIRE(nodes_are_intact(new));
    }
    rig_close(r);
}
END_TEST

START_TEST(overwritten_references_are_reclaimed_by_their_counts)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *array = NULL;
    lxr_root_push(r->m, &array);
    for (size_t way = 0; way < WAYS; way++) {
        array = nodes_new(r, 200);
        lxr_collect(r->m);
        uint64_t goal = rig_stats(r).reclaimed_counted_bytes + 200 * sizeof(struct node);
        ways_to_clear[way](r->m, array);
        rig_pause(r);
        while (rig_stats(r).reclaimed_counted_bytes < goal)
            rig_nap(r);
    }
    rig_close(r);
}
END_TEST

enum { THREADS = 3, PUSHES = 3000 };

struct race {
    struct array *cells; /* the head of a stack, and a cell to exchange with */
    unsigned started;
    uint64_t exchanged_sum;
};

static void push(struct rig *r, struct race *race, uint64_t id)
{
    struct node *node = node_new(r, id);
    void *head = NULL;
    do
        LXR_STORE(r->m, node, next, head);
    while (!lxr_compare_exchange(r->m, race->cells, &race->cells->items[0], &head, node));
}

static void swap(struct rig *r, struct race *race, uint64_t id)
{
    struct node *node = node_new(r, id);
    const struct node *old = lxr_exchange(r->m, race->cells, &race->cells->items[1], node);
    REQUIRE(!old || node_is(old, old->id));
    __atomic_fetch_add(&race->exchanged_sum, old ? old->id : 0, __ATOMIC_RELAXED);
}

static void run_race(struct rig *r, void *arg)
{
    struct race *race = arg;
    rig_signal(&race->started);
    rig_await(r, &race->started, THREADS);
    for (uint64_t id = 1; id <= PUSHES; id++) {
        push(r, race, id);
        swap(r, race, id);
        if (id % 1000 == 0)
            rig_pause(r);
    }
}

START_TEST(racing_exchanges_lose_and_duplicate_nothing)
{
    struct rig *r = rig_open(_i, NULL);
    struct race race = {.cells = array_new(r, 2)};
    lxr_root_push(r->m, &race.cells);
    struct rig_thread threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        rig_start(r, &threads[i], run_race, &race);
    for (int i = 0; i < THREADS; i++)
        rig_join(r, &threads[i]);
    swap(r, &race, 0);
    rig_reclaim(r);

    uint64_t pushed_sum = 0;
    for (const struct node *node = race.cells->items[0]; node; node = node->next) {
        REQUIRE(node_is(node, node->id));
        pushed_sum += node->id;
    }
    REQUIRE_THAT(pushed_sum, ==, THREADS * PUSHES * (PUSHES + 1) / 2);
    REQUIRE_THAT(race.exchanged_sum, ==, pushed_sum);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("stores");
    rig_add(suite, copies_and_fills_of_any_extent_match_a_model, ALWAYS);
    rig_add(suite, references_can_be_copied_from_outside_the_heap, ALWAYS);
    rig_add(suite, overwritten_references_live_on_in_a_new_array, ALWAYS);
    rig_add(suite, overwritten_references_are_reclaimed_by_their_counts,
            COUNTS | ORDERLY | STOPPING);
    rig_add(suite, racing_exchanges_lose_and_duplicate_nothing, ALWAYS);
    return suite;
}
