/* The end of a trace, spread over pauses: weak fields, ephemerons and finalizable objects. */
#include "interleaving/stage.h"

#include <lxr/runtime.h>

#define NO_EVACUATION "collector.reclaim=young-evac"

/* A list that takes the marker several steps. */
#define BALLAST_NODES 4000

static void *item(size_t index)
{
    return lxr_weak_load(rig->m, (void *)&array_at(0)->items[index]);
}

/* Root 0 is a large weak array, whose targets have just been dropped. Root 1 is a node. */
static void open_with_weak_array(void)
{
    stage_open(NO_EVACUATION);
    lxr_layout layout = {"weak array", .weak_from = offsetof(struct array, items)};
    roots[0] = lxr_alloc(rig->m, lxr_type_define(rig->heap, &layout), LARGE_BYTES);
    roots[1] = node_new(rig, 1);
    roots[2] = nodes_new(rig, LARGE_LENGTH);
    for (size_t i = 0; i < LARGE_LENGTH; i++)
        array_at(0)->items[i] = array_at(2)->items[i];
    pass_epoch();
    roots[2] = NULL;
    pass_epoch();
    start_trace();
    catch_up();
}

static size_t uncleared_count(void)
{
    size_t count = 0;
    for (size_t i = 0; i < LARGE_LENGTH; i++)
        count += array_at(0)->items[i] != NULL;
    return count;
}

START_TEST(a_pause_clears_few_weak_fields_and_reads_are_filtered_meanwhile)
{
    open_with_weak_array();
    pause_now();
    REQUIRE(tables.tracing->is_judging);
    REQUIRE_THAT(uncleared_count(), >, LARGE_LENGTH / 2);
    for (size_t i = 0; i < LARGE_LENGTH; i++)
        REQUIRE(!item(i));
    catch_up();
    REQUIRE_THAT(uncleared_count(), ==, 0);
    finish_trace();
    REQUIRE_THAT(rig_stats(rig).mature_bytes, ==, LARGE_BYTES + sizeof(struct node));
    stage_close();
}
END_TEST

START_TEST(a_store_wins_against_the_clearing_of_its_field)
{
    open_with_weak_array();
    pause_now();
    run_until(concurrent, "weak-clear");
    for (size_t i = 0; i < LARGE_LENGTH; i++)
        lxr_weak_store(rig->m, roots[0], (void *)&array_at(0)->items[i], roots[1]);
    catch_up();
    uint64_t decrements = rig_stats(rig).decrements;
    finish_trace();
    for (size_t i = 0; i < LARGE_LENGTH; i++)
        REQUIRE(item(i) == roots[1]);
    REQUIRE_THAT(rig_stats(rig).decrements, ==, decrements); /* none for the dead */
    stage_close();
}
END_TEST

START_TEST(what_a_weak_read_stores_in_a_marked_object_lives)
{
    open_with_weak_array();
    LXR_STORE(rig->m, node_at(1), next, item(7));
    REQUIRE(is_marked(roots[1]) && !is_marked(item(7)));
    finish_trace();
    REQUIRE(is_live(node_at(1)->next) && item(7) == node_at(1)->next && !item(8));
    stage_close();
}
END_TEST

/* The key is the value of another ephemeron, so the marker meets it only through the index. */
START_TEST(the_values_of_ephemerons_are_marked_outside_pauses)
{
    stage_open(NO_EVACUATION);
    struct node *first = node_new(rig, 0);
    struct node *second = node_new(rig, 1);
    roots[0] = lxr_ephemeron_new(rig->m, second, list_new(rig, BALLAST_NODES));
    roots[1] = lxr_ephemeron_new(rig->m, first, second);
    roots[2] = list_new(rig, BALLAST_NODES);
    struct node *last = roots[2];
    while (last->next)
        last = last->next;
    last->next = first;
    pass_epoch();
    start_trace();
    catch_up();
    uint64_t marked = visits("mark-scan");
    end_marking();
    REQUIRE_THAT(visits("mark-scan"), ==, marked);
    catch_up();
    REQUIRE(list_is(lxr_ephemeron_value(rig->m, roots[0]), BALLAST_NODES));
    stage_close();
}
END_TEST

START_TEST(what_a_finalizable_object_owns_is_marked_outside_pauses)
{
    stage_open(NO_EVACUATION);
    roots[0] = list_new(rig, BALLAST_NODES);
    REQUIRE(lxr_finalizer_add(rig->m, roots[0]));
    pass_epoch();
    roots[0] = NULL;
    start_trace();
    catch_up();
    pause_now();
    REQUIRE_THAT(visits("mark-scan"), <, BALLAST_NODES / 4);

    /* The program takes it apart before the marker is through. */
    struct node *head = lxr_finalizer_take(rig->m);
    struct node *middle = head;
    while (middle->id > 2)
        middle = middle->next;
    roots[0] = middle->next;
    LXR_STORE(rig->m, middle, next, NULL);
    finish_trace();
    REQUIRE(is_live(node_at(0)->next) && list_is(roots[0], 2));
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("clearing", &tests);
    tcase_add_test(tests, a_pause_clears_few_weak_fields_and_reads_are_filtered_meanwhile);
    tcase_add_test(tests, a_store_wins_against_the_clearing_of_its_field);
    tcase_add_test(tests, what_a_weak_read_stores_in_a_marked_object_lives);
    tcase_add_test(tests, the_values_of_ephemerons_are_marked_outside_pauses);
    tcase_add_test(tests, what_a_finalizable_object_owns_is_marked_outside_pauses);
    return suite;
}
