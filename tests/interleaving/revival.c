/* Ways back from being unreachable: weak reads, finalizers, and stale words on a stack. */
#include "interleaving/stage.h"

#include "support/stacks.h"

/* Root 0 is a weak reference to a mature list of two, which root 1 holds. */
static void open_with_weak(void)
{
    stage_open("collector.reclaim=young-evac");
    roots[1] = list_new(rig, 2);
    roots[0] = lxr_weak_new(rig->m, roots[1]);
    pass_epoch();
}

START_TEST(a_weak_read_is_safe_beside_the_last_decrement)
{
    open_with_weak();
    roots[1] = NULL;
    pause_now();
    run_until(concurrent, "decrement");
    roots[1] = lxr_weak_get(rig->m, roots[0]);
    catch_up();
    REQUIRE(rig_stats(rig).decrements == 1 && is_live(roots[1]) && list_is(roots[1], 2));
    stage_close();
}
END_TEST

static void read_weak(struct rig *r)
{
    roots[1] = lxr_weak_get(r->m, roots[0]);
}

START_TEST(a_weak_read_after_the_marker_has_passed_keeps_the_target)
{
    open_with_weak();
    roots[1] = NULL;
    start_trace();
    catch_up();
    if (_i)
        run_until(mutator_new(read_weak), "end");
    else
        read_weak(rig);
    REQUIRE(is_marked(roots[0]) && !is_marked(roots[1]));
    finish_trace();
    REQUIRE(lxr_weak_get(rig->m, roots[0]) == roots[1]);
    REQUIRE(is_live(node_at(1)->next) && list_is(roots[1], 2));
    stage_close();
}
END_TEST

START_TEST(a_weak_reference_clears_before_its_target_is_swept)
{
    open_with_weak();
    void *target = roots[1];
    roots[1] = NULL;
    roots[2] = lxr_weak_new(rig->m, node_new(rig, 0));
    start_trace();
    REQUIRE(!lxr_weak_get(rig->m, roots[2])); /* a young target goes in its first pause */
    end_marking();
    REQUIRE(is_live(target) && !lxr_weak_get(rig->m, roots[0]));
    catch_up();
    REQUIRE(!is_live(target));
    stage_close();
}
END_TEST

/* It is found dead while young, or by a trace that also evacuates it. */
START_TEST(a_finalizable_object_keeps_its_children_as_it_moves)
{
    stage_open("mature-evac.sets=single");
    roots[0] = list_new(rig, 3);
    REQUIRE(lxr_finalizer_add(rig->m, roots[0]));
    if (_i)
        pass_epoch();
    void *old = roots[0];
    roots[0] = NULL;
    start_trace();
    finish_trace();
    pass_epoch();
    struct node *head = roots[0] = lxr_finalizer_take(rig->m);
    REQUIRE(head != old && list_is(head, 3) && is_live(head->next->next));
    roots[0] = NULL;
    pass_epoch();
    REQUIRE(rig_stats(rig).mature_bytes == 0 && rig_stats(rig).traces == 1);
    stage_close();
}
END_TEST

/* ---- Stale words. Only other threads, whose stacks go with them, see the cycle's address. ---- */

static uintptr_t disguised_cycle;

static struct node *cycle(void)
{
    return (struct node *)~disguised_cycle;
}

static void make_cycle(struct rig *r)
{
    struct node *head = roots[0] = list_new(r, 2);
    head->next->next = head;
    disguised_cycle = disguise(head);
}

static void *await_pause(void *unused)
{
    for (uint64_t epoch = LOAD(&tables.heap->stats.epoch);
         LOAD(&tables.heap->stats.epoch) == epoch;)
        schedule_point("wait");
    return unused;
}

static void hold_stale_word(struct rig *r)
{
    void *word[] = {&cycle()->id};
    lxr_blocking(r->m, await_pause, NULL);
    HOLD_IN_MEMORY(word);
}

static void pause_with_stale_word(void)
{
    struct actor *holder = mutator_new(hold_stale_word);
    run_until(holder, "wait");
    pause_now();
    run_until(holder, "end");
}

/* A trace is marking, and the cycle is mature and not in its snapshot. */
static void open_with_dead_cycle(void)
{
    stage_open_conservative("collector.reclaim=");
    run_until(mutator_new(make_cycle), "end");
    pass_epoch();
    roots[0] = NULL;
    scrub_stack();
    start_trace();
    catch_up();
}

START_TEST(a_stale_word_during_marking_revives_an_object_with_its_children)
{
    open_with_dead_cycle();
    REQUIRE(visits("mark-scan") == 0);
    pause_with_stale_word();
    finish_trace();
    REQUIRE(is_live(cycle()) && is_live(cycle()->next) && node_is(cycle()->next, 0));
    stage_close();
}
END_TEST

/* The word turns up before the sweep has reached the object, or after. */
START_TEST(a_stale_word_after_marking_revives_nothing)
{
    open_with_dead_cycle();
    end_marking();
    if (_i)
        catch_up();
    uint64_t decrements = rig_stats(rig).decrements;
    pause_with_stale_word();
    REQUIRE_THAT(count(cycle()), ==, _i ? 0 : 1);
    catch_up();
    pass_epoch();
    REQUIRE(!is_live(cycle()) && rig_stats(rig).decrements == decrements);
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("revival", &tests);
    tcase_add_test(tests, a_weak_read_is_safe_beside_the_last_decrement);
    tcase_add_loop_test(tests, a_weak_read_after_the_marker_has_passed_keeps_the_target, 0, 2);
    tcase_add_test(tests, a_weak_reference_clears_before_its_target_is_swept);
    tcase_add_loop_test(tests, a_finalizable_object_keeps_its_children_as_it_moves, 0, 2);
    tcase_add_test(tests, a_stale_word_during_marking_revives_an_object_with_its_children);
    tcase_add_loop_test(tests, a_stale_word_after_marking_revives_nothing, 0, 2);
    return suite;
}
