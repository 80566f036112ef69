/* Held objects: those that are pinned, and those of roots that stand still. */
#include "interleaving/stage.h"
#include "roots/root_set.h"

#include <lxr/runtime.h>

#define MANY_ROOTS 20000

static void *many[MANY_ROOTS];

static size_t held_count(void)
{
    return root_set_find(tables.heap)->held_count;
}

static struct node *pinned_list(void)
{
    struct node *list = list_new(rig, 2);
    REQUIRE(lxr_pin(rig->m, list));
    pass_epoch();
    pass_epoch();
    return list;
}

START_TEST(a_trace_finds_what_was_held_before_it_began)
{
    stage_open("");
    struct node *list = pinned_list();
    start_trace();
    finish_trace();
    REQUIRE(is_live(list) && is_live(list->next) && list_is(list, 2));
    lxr_unpin(rig->m, list);
    pass_epoch();
    REQUIRE(!is_live(list));
    stage_close();
}
END_TEST

/* The marker has yet to look for held objects, and will not look at the new roots. */
START_TEST(an_object_that_is_released_early_in_a_trace_is_in_its_snapshot)
{
    stage_open(_i ? "collector.identify=sticky,satb" : "");
    struct node *list = pinned_list();
    start_trace();
    roots[0] = list;
    lxr_unpin(rig->m, list);
    pause_now();
    finish_trace();
    REQUIRE(is_live(node_at(0)->next) && list_is(roots[0], 2));
    stage_close();
}
END_TEST

START_TEST(roots_that_stand_still_let_go_for_an_evacuation)
{
    stage_open("heap.size=16M");
    REQUIRE(lxr_roots_add(rig->heap, many, MANY_ROOTS));
    roots[0] = stranded_nodes_new(rig, 1000);
    for (size_t i = 0; i < 1000; i++)
        many[i] = array_at(0)->items[i];
    roots[0] = NULL;
    for (int i = 0; i < 4; i++)
        pass_epoch();
    REQUIRE_THAT(held_count(), ==, 1000);
    start_trace();
    finish_trace();
    for (int i = 0; i < 4; i++)
        pass_epoch();
    REQUIRE_THAT(rig_stats(rig).moved_mature_bytes, >, 500 * sizeof(struct node));
    for (size_t i = 0; i < 1000; i++)
        REQUIRE(node_is(many[i], i));
    REQUIRE(lxr_roots_remove(rig->heap, many));
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("holding", &tests);
    tcase_add_test(tests, a_trace_finds_what_was_held_before_it_began);
    tcase_add_loop_test(tests, an_object_that_is_released_early_in_a_trace_is_in_its_snapshot, 0,
                        2);
    tcase_add_test(tests, roots_that_stand_still_let_go_for_an_evacuation);
    return suite;
}
