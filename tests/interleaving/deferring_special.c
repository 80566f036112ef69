/* Promotion beside the mutators, of objects with callbacks, weak entries and hooks. */
#include "interleaving/deferring.h"

#include "support/vector.h"

#define LENGTH 4

static struct vector *vector(void)
{
    return roots[0];
}

static void take_last(struct rig *r)
{
    roots[1] = vector()->items[1];
    vector_resize(r, vector(), 1);
}

/* The writer comes first, with or without a pause after it; or it waits for the collector. */
START_TEST(what_a_callback_would_have_visited_is_counted_once)
{
    stage_open(DEFER);
    roots[0] = vector_new(rig, vector_type(rig), STRONG_ITEMS, 2);
    for (size_t i = 0; i < 2; i++)
        vector()->items[i] = list_new(rig, LENGTH);
    pause_lazily();
    struct actor *writer = mutator_new(take_last);
    if (_i == 2) {
        run_until(concurrent, "lazy-callback");
        run_until(writer, "wait");
        catch_up();
    }
    run_until(writer, "end");
    if (_i == 1)
        pause_now();
    catch_up();
    REQUIRE(is_live(node_at(1)->next));
    settle();
    REQUIRE(list_is(roots[1], LENGTH) && list_is(vector()->items[0], LENGTH));
    REQUIRE(count(roots[1]) == 1 && count(vector()->items[0]) == 1);
    stage_close();
}
END_TEST

static void **weak_slot(size_t index)
{
    return (void **)&array_at(0)->items[index];
}

static void new_weak_array(size_t length)
{
    lxr_layout layout = {"weak array", .weak_from = offsetof(struct array, items)};
    roots[0] = lxr_alloc(rig->m, lxr_type_define(rig->heap, &layout),
                         sizeof(struct array) + length * sizeof(void *));
    REQUIRE(roots[0]);
}

/* The program reads the field and overwrites it: before the collector reads it, just after, or
 * before a pause. */
START_TEST(what_a_weak_field_named_is_promoted)
{
    stage_open(DEFER);
    new_weak_array(1);
    *weak_slot(0) = list_new(rig, LENGTH);
    pause_lazily();
    if (_i == 1)
        run_until(concurrent, "lazy-read");
    roots[1] = lxr_weak_load(rig->m, weak_slot(0));
    lxr_weak_store(rig->m, roots[0], weak_slot(0), NULL);
    if (_i == 2)
        pause_now();
    catch_up();
    REQUIRE(is_live(node_at(1)->next));
    settle();
    REQUIRE(list_is(roots[1], LENGTH) && count(roots[1]) == 1);
    stage_close();
}
END_TEST

/* The target is mature and dead but for an older weak reference, through which it is copied. */
START_TEST(a_trace_judges_the_entries_of_an_object_that_is_promoted_meanwhile)
{
    stage_open(DEFER);
    roots[1] = node_new(rig, 0);
    roots[2] = lxr_weak_new(rig->m, roots[1]);
    pass_epoch();
    roots[1] = NULL;
    pass_epoch();
    start_trace();
    catch_up();
    new_weak_array(1);
    *weak_slot(0) = lxr_weak_get(rig->m, roots[2]);
    REQUIRE(*weak_slot(0));
    pause_lazily();
    finish_trace();
    REQUIRE(!*weak_slot(0) && !lxr_weak_get(rig->m, roots[2]));
    stage_close();
}
END_TEST

START_TEST(a_trace_waits_for_what_a_weak_read_has_stored)
{
    stage_open(DEFER);
    roots[1] = list_new(rig, LENGTH);
    roots[2] = lxr_weak_new(rig->m, roots[1]);
    pass_epoch();
    roots[1] = NULL;
    pass_epoch();
    start_trace();
    catch_up();
    roots[0] = node_new(rig, LENGTH);
    node_at(0)->next = lxr_weak_get(rig->m, roots[2]);
    pause_lazily();
    finish_trace();
    REQUIRE(is_live(node_at(0)->next) && list_is(roots[0], LENGTH + 1));
    stage_close();
}
END_TEST

/* The list is young and only weakly held when the trace starts. Its first count comes from a newer
 * node, before anything shows that the heap has weak entries. */
START_TEST(a_pause_that_overtakes_the_start_of_a_trace_takes_the_snapshot_again)
{
    stage_open(DEFER);
    new_weak_array(1);
    *weak_slot(0) = list_new(rig, LENGTH);
    heap_request_trace(tables.heap, true);
    pause_lazily();
    roots[1] = node_new(rig, LENGTH);
    node_at(1)->next = lxr_weak_load(rig->m, weak_slot(0));
    pause_now();
    finish_trace();
    REQUIRE(is_live(node_at(1)->next) && list_is(roots[1], LENGTH + 1));
    stage_close();
}
END_TEST

/* The heap's first weak word, in a field or visited by a callback, is one that the program saves.
 * Its target is not in the snapshot, and has to be shaded as a root. */
START_TEST(a_weak_word_that_is_saved_shows_that_the_heap_has_some)
{
    stage_open(DEFER);
    roots[1] = list_new(rig, LENGTH);
    pass_epoch();
    if (_i) {
        lxr_type type =
            lxr_type_define(rig->heap, &(lxr_layout){"weak vector", .trace = vector_trace,
                                                     .destroy = vector_destroy});
        roots[0] = vector_new(rig, type, WEAK_ITEMS, 1);
    } else {
        new_weak_array(1);
    }
    void **slot = _i ? vector()->items : weak_slot(0);
    *slot = roots[1];
    roots[1] = NULL;
    heap_request_trace(tables.heap, true);
    pause_lazily();
    roots[1] = *slot;
    if (_i)
        lxr_will_write(rig->m, vector());
    else
        lxr_weak_store(rig->m, roots[0], slot, NULL);
    finish_trace();
    REQUIRE(is_live(node_at(1)->next) && list_is(roots[1], LENGTH));
    stage_close();
}
END_TEST

/* Of two objects with hooks, small or large, one dies. The heap may end before that is known. */
START_TEST(a_hook_runs_once_its_object_is_known_to_be_dead)
{
    stage_open(DEFER);
    for (size_t i = 0; i < 2; i++)
        roots[0] =
            lxr_alloc(rig->m, vector_type(rig), _i & 1 ? LARGE_BYTES : sizeof(struct vector));
    pause_lazily();
    REQUIRE(destroyed_count() == 0);
    if (_i & 2) {
        schedule_end();
        rig_close(rig);
    } else {
        catch_up();
        REQUIRE(destroyed_count() == 1 && is_live(roots[0]));
        stage_close();
    }
    REQUIRE(destroyed_count() == 2);
}
END_TEST

START_TEST(a_new_finalizer_is_left_to_a_trace)
{
    stage_open(DEFER);
    REQUIRE(lxr_finalizer_add(rig->m, list_new(rig, LENGTH)));
    pause_lazily();
    settle();
    REQUIRE(!lxr_finalizer_take(rig->m));
    start_trace();
    finish_trace();
    REQUIRE(list_is(lxr_finalizer_take(rig->m), LENGTH));
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("deferring_special", &tests);
    tcase_add_loop_test(tests, what_a_callback_would_have_visited_is_counted_once, 0, 3);
    tcase_add_loop_test(tests, what_a_weak_field_named_is_promoted, 0, 3);
    tcase_add_test(tests, a_trace_judges_the_entries_of_an_object_that_is_promoted_meanwhile);
    tcase_add_test(tests, a_trace_waits_for_what_a_weak_read_has_stored);
    tcase_add_test(tests, a_pause_that_overtakes_the_start_of_a_trace_takes_the_snapshot_again);
    tcase_add_loop_test(tests, a_weak_word_that_is_saved_shows_that_the_heap_has_some, 0, 2);
    tcase_add_loop_test(tests, a_hook_runs_once_its_object_is_known_to_be_dead, 0, 4);
    tcase_add_test(tests, a_new_finalizer_is_left_to_a_trace);
    return suite;
}
