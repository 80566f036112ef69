/* Trace callbacks against mutators that reallocate what they read; and destroy hooks. */
#include "interleaving/stage.h"

#include "interleaving/two_lists.h"

#define NO_EVACUATION "collector.reclaim=young-evac"

/* Root 0 is a mature vector of two lists. */
static void open_with_vector(const char *set)
{
    stage_open(set);
    roots[0] = vector_new(rig, vector_type(rig), STRONG_ITEMS, 2);
    for (size_t i = 0; i < 2; i++)
        vector()->items[i] = list_new(rig, 2);
    pass_epoch();
}

/* Root 1 becomes the only path to the second list. */
static void take_last(struct rig *r)
{
    roots[1] = vector()->items[1];
    vector_resize(r, vector(), 1);
}

START_TEST(a_writer_waits_for_the_callback_that_the_marker_is_running)
{
    open_with_vector(NO_EVACUATION);
    start_trace();
    run_until(concurrent, "mark-callback");
    void **items = vector()->items;
    struct actor *writer = mutator_new(take_last);
    run_until(writer, "wait");
    REQUIRE(vector()->items == items && is_armed(vector()));
    catch_up();
    run_until(writer, "end");
    finish_trace();
    require_both_lists();
    stage_close();
}
END_TEST

START_TEST(the_marker_leaves_a_written_object_to_the_pause)
{
    open_with_vector(NO_EVACUATION);
    start_trace();
    take_last(rig);
    catch_up();
    REQUIRE(is_marked(vector()) && !is_marked(vector()->items[0]) && !is_marked(roots[1]));
    finish_trace();
    require_both_lists();
    stage_close();
}
END_TEST

static void clear_first(struct rig *r)
{
    vector_set(r, vector(), 0, NULL);
}

START_TEST(a_second_writer_waits_for_the_snapshot)
{
    open_with_vector(NO_EVACUATION);
    struct node *first = vector()->items[0];
    struct actor *taker = mutator_new(take_last);
    struct actor *clearer = mutator_new(clear_first);
    run_until(taker, "snapshot-taken");
    run_until(clearer, "wait");
    REQUIRE(vector()->items[0] == first);
    run_until(taker, "end");
    run_until(clearer, "end");
    pass_epoch();
    REQUIRE(visits("snapshot-taken") == 1 && !is_live(first) && count(roots[1]) == 1);
    stage_close();
}
END_TEST

/* The reference is remembered by the marker, or by the pause that finds it new. */
START_TEST(a_callback_updates_what_moves_out_of_an_evacuation_set)
{
    stage_open("mature-evac.sets=single");
    roots[1] = list_new(rig, 2);
    pass_epoch();
    roots[0] = lxr_alloc(rig->m, vector_type(rig), LARGE_BYTES); /* so that it stays */
    vector_resize(rig, vector(), 1);
    vector()->items[0] = _i ? NULL : roots[1];
    pass_epoch();
    void *old = roots[1];
    start_trace();
    catch_up();
    if (_i)
        vector_set(rig, vector(), 0, old);
    finish_trace();
    pass_epoch();
    REQUIRE(roots[1] != old && vector()->items[0] == roots[1] && is_armed(vector()));
    stage_close();
}
END_TEST

/* It dies young, by counting, or by a trace just after a neighbour that has no hook. */
START_TEST(an_object_keeps_its_memory_until_its_hook_has_run)
{
    stage_open("collector.reclaim=");
    struct node *before = node_new(rig, 0);
    struct vector *doomed = vector_new(rig, vector_type(rig), STRONG_ITEMS, 1);
    before->next = (struct node *)doomed;
    doomed->items[0] = _i == 2 ? before : NULL;
    roots[0] = _i ? before : NULL;
    if (_i)
        pass_epoch();
    roots[0] = NULL;
    if (_i == 2) {
        start_trace();
        end_marking();
    } else {
        pause_now();
    }
    run_until(concurrent, "destroy");
    pause_now();
    REQUIRE(!is_live(before) && is_live(doomed) && is_live(&doomed->tidied) && !count(doomed));
    REQUIRE(destroyed_count() == 0 && doomed->length == 1);
    catch_up();
    REQUIRE(destroyed_count() == 1 && !is_live(doomed) && !is_live(&doomed->tidied));
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("callbacks", &tests);
    tcase_add_test(tests, a_writer_waits_for_the_callback_that_the_marker_is_running);
    tcase_add_test(tests, the_marker_leaves_a_written_object_to_the_pause);
    tcase_add_test(tests, a_second_writer_waits_for_the_snapshot);
    tcase_add_loop_test(tests, a_callback_updates_what_moves_out_of_an_evacuation_set, 0, 2);
    tcase_add_loop_test(tests, an_object_keeps_its_memory_until_its_hook_has_run, 0, 3);
    return suite;
}
