/* lxr_will_replace against the marker, lazy promotion and snapshots. */
#include "interleaving/deferring.h"

#include "interleaving/two_lists.h"

#define NO_EVACUATION "collector.reclaim=young-evac"

/* With no weak_cleared, which would have a pause shade every object that gains a reference. */
static void make_vector(void)
{
    lxr_layout layout = {"vector", .trace = vector_trace, .destroy = vector_destroy};
    roots[0] = vector_new(rig, lxr_type_define(rig->heap, &layout), STRONG_ITEMS, 2);
    for (size_t i = 0; i < 2; i++)
        vector()->items[i] = list_new(rig, 2);
}

/* Root 1 becomes the only path to the second list. */
static void take_last(struct rig *r)
{
    roots[1] = vector()->items[1];
    vector_replace(r, vector(), 1, NULL);
}

START_TEST(an_editor_waits_for_the_callback_that_the_marker_is_running)
{
    stage_open(NO_EVACUATION);
    make_vector();
    pass_epoch();
    start_trace();
    run_until(concurrent, "mark-callback");
    struct actor *writer = mutator_new(take_last);
    run_until(writer, "wait");
    REQUIRE(vector()->items[1]);
    catch_up();
    run_until(writer, "end");
    finish_trace();
    require_both_lists();
    stage_close();
}
END_TEST

/* The lost list moves to an object that the marker never scans. A snapshot may follow the edit, or
 * come before it. */
START_TEST(the_marker_leaves_an_edited_object_to_the_pause_and_hears_of_its_losses)
{
    stage_open(_i < 3 ? NO_EVACUATION : NO_EVACUATION ";collector.identify=sticky,satb");
    make_vector();
    pass_epoch();
    start_trace();
    struct node *holder = node_new(rig, 2);
    if (_i % 3 == 2)
        lxr_will_write(rig->m, vector());
    take_last(rig);
    holder->next = roots[1];
    roots[1] = holder;
    if (_i % 3 == 1)
        lxr_will_write(rig->m, vector());
    catch_up();
    REQUIRE(is_marked(vector()) && !is_marked(vector()->items[0]));
    finish_trace();
    REQUIRE(is_live(node_at(1)->next->next) && list_is(roots[1], 3));
    REQUIRE(is_live(vector()->items[0]) && list_is(vector()->items[0], 2));
    stage_close();
}
END_TEST

START_TEST(a_snapshot_between_an_edit_and_its_change_takes_one_count)
{
    stage_open(NO_EVACUATION);
    make_vector();
    roots[1] = vector()->items[1];
    pass_epoch();
    lxr_will_replace(rig->m, vector(), roots[1], NULL);
    lxr_will_write(rig->m, vector());
    vector()->items[1] = NULL;
    pass_epoch();
    REQUIRE(count(roots[1]) == 1);
    require_both_lists();
    stage_close();
}
END_TEST

/* The edit comes before the collector, which then may be overtaken by a pause or a snapshot. */
START_TEST(what_an_uncounted_object_held_before_an_edit_is_counted_once)
{
    stage_open(DEFER);
    make_vector();
    pause_lazily();
    take_last(rig);
    struct node *young = node_new(rig, 0);
    vector_replace(rig, vector(), 1, young);
    if (_i == 1)
        pause_now();
    if (_i == 2)
        lxr_will_write(rig->m, vector());
    catch_up();
    REQUIRE(is_live(node_at(1)->next) && is_live(young) == (_i == 1));
    settle();
    require_both_lists();
    REQUIRE(count(vector()->items[0]) == 1 && count(young) == 1);
    REQUIRE(count(roots[1]) == 1U + (_i == 2));
    stage_close();
}
END_TEST

START_TEST(an_edit_is_remembered_for_an_evacuation_set)
{
    stage_open("mature-evac.sets=single");
    roots[1] = list_new(rig, 2);
    pass_epoch();
    roots[0] = lxr_alloc(rig->m, vector_type(rig), LARGE_BYTES); /* so that it stays */
    vector_resize(rig, vector(), 1);
    pass_epoch();
    void *old = roots[1];
    start_trace();
    catch_up();
    vector_replace(rig, vector(), 0, old);
    finish_trace();
    pass_epoch();
    REQUIRE(roots[1] != old && vector()->items[0] == roots[1]);
    stage_close();
}
END_TEST

/* The list is reachable only weakly when the trace begins. */
START_TEST(what_an_edit_gains_by_a_weak_read_is_marked)
{
    stage_open(NO_EVACUATION);
    make_vector();
    roots[1] = list_new(rig, 3);
    roots[2] = lxr_weak_new(rig->m, roots[1]);
    pass_epoch();
    roots[1] = NULL;
    pass_epoch();
    start_trace();
    catch_up();
    vector_replace(rig, vector(), 0, lxr_weak_get(rig->m, roots[2]));
    finish_trace();
    REQUIRE(is_live(vector()->items[0]) && list_is(vector()->items[0], 3));
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("edits", &tests);
    tcase_add_test(tests, an_editor_waits_for_the_callback_that_the_marker_is_running);
    tcase_add_loop_test(
        tests, the_marker_leaves_an_edited_object_to_the_pause_and_hears_of_its_losses, 0, 6);
    tcase_add_test(tests, a_snapshot_between_an_edit_and_its_change_takes_one_count);
    tcase_add_loop_test(tests, what_an_uncounted_object_held_before_an_edit_is_counted_once, 0, 3);
    tcase_add_test(tests, an_edit_is_remembered_for_an_evacuation_set);
    tcase_add_test(tests, what_an_edit_gains_by_a_weak_read_is_marked);
    return suite;
}
