/* Young objects in their first pause: marks, racing workers, pins, and the counts of roots. */
#include "interleaving/stage.h"

#define RACING "rc.bits=8;collector.workers=2;collector.wake_after=0"

START_TEST(what_is_promoted_during_a_trace_survives_its_sweep)
{
    stage_open("");
    roots[0] = node_new(rig, 0);
    pass_epoch();
    start_trace();
    if (_i)
        end_marking();
    enum trace_stage stage = tables.tracing->stage;
    void *moving = roots[1] = node_new(rig, 1);
    void *pinned = roots[2] = node_new(rig, 2);
    REQUIRE(lxr_pin(rig->m, pinned));
    roots[3] = data_new(LARGE_BYTES);
    pause_now();
    REQUIRE(tables.tracing->stage == stage && roots[1] != moving && roots[2] == pinned);
    lxr_unpin(rig->m, pinned);
    finish_trace();
    REQUIRE(is_live(roots[1]) && is_live(roots[2]) && is_live(roots[3]));
    stage_close();
}
END_TEST

START_TEST(what_the_first_pause_of_a_trace_promotes_is_scanned)
{
    stage_open(_i ? "collector.reclaim=" : "");
    roots[0] = node_new(rig, 0);
    pass_epoch();
    struct node *young = node_new(rig, 1);
    young->next = roots[0];
    roots[0] = young;
    start_trace();
    REQUIRE(count(roots[0]) == 1 && !is_marked(roots[0]));
    finish_trace();
    REQUIRE(is_live(node_at(0)->next) && list_is(roots[0], 2));
    stage_close();
}
END_TEST

/* The first half of the array is empty, and uses up the step that the leader takes alone. The rest
 * repeats a few nodes, which are copied by the inner loop, copied with a hash, or left in place. */
START_TEST(workers_that_race_for_an_object_promote_and_scan_it_once)
{
    enum { NODES = 128 };
    stage_open(_i == 2 ? RACING ";collector.reclaim=" : RACING);
    struct array *array = roots[0] = array_new(rig, 2 * LARGE_LENGTH);
    void **items = &array->items[LARGE_LENGTH];
    for (size_t i = 0; i < LARGE_LENGTH; i++) {
        items[i] = i < NODES ? list_new(rig, 2) : items[i % NODES];
        if (_i == 1)
            (void)lxr_hash(rig->m, items[i]);
    }
    schedule_in_lockstep();
    pause_now();
    REQUIRE_THAT(rig_stats(rig).promoted_objects, ==, 2 * NODES + 1);
    if (_i == 2)
        REQUIRE_THAT(visits("promote-claim"), >, rig_stats(rig).promoted_objects);
    else
        REQUIRE_THAT(visits("lease-refused"), >, 0);
    for (size_t i = 0; i < LARGE_LENGTH; i++) {
        const struct node *node = items[i];
        REQUIRE(node == items[i % NODES] && list_is(node, 2));
        REQUIRE(count(node) == LARGE_LENGTH / NODES && count(node->next) == 1);
    }
    stage_close();
}
END_TEST

/* Each node has a lease of its own, so a worker often stalls between a header and its lease. */
START_TEST(an_object_that_moves_before_its_lease_is_won_is_not_copied_again)
{
    enum { NODES = 32 };
    stage_open(RACING);
    struct array *array = roots[0] = array_new(rig, 2 * LARGE_LENGTH);
    void **items = &array->items[LARGE_LENGTH];
    for (size_t i = 0; i < LARGE_LENGTH; i++) {
        items[i] = i < NODES ? node_new(rig, i) : items[i % NODES];
        for (int filler = 0; i < NODES && filler < 8; filler++)
            data_new(8 * KIB);
    }
    if (_i)
        schedule_at_random((uint64_t)_i);
    else
        schedule_in_lockstep();
    pause_now();
    REQUIRE_THAT(rig_stats(rig).promoted_objects, ==, NODES + 1);
    for (size_t i = 0; i < NODES; i++)
        REQUIRE(node_is(items[i], i) && count(items[i]) == LARGE_LENGTH / NODES);
    stage_close();
}
END_TEST

static void poll_until_a_pause(struct rig *r)
{
    while (!rig_stats(r).epoch) {
        schedule_point("wait");
        lxr_safepoint(r->m);
    }
}

START_TEST(a_parked_mutator_promotes_beside_the_leader)
{
    stage_open("collector.workers=2;collector.wake_after=1s");
    struct array *array = roots[0] = array_new(rig, LARGE_LENGTH);
    for (size_t i = 0; i < LARGE_LENGTH; i++)
        array->items[i] = list_new(rig, 3);
    struct actor *other = mutator_new(poll_until_a_pause);
    schedule_in_lockstep();
    pause_now();
    actor_await(other);
    REQUIRE_THAT(visits("volunteer-helps"), >, 0);
    REQUIRE_THAT(rig_stats(rig).promoted_objects, ==, 3 * LARGE_LENGTH + 1);
    for (size_t i = 0; i < LARGE_LENGTH; i++)
        REQUIRE(list_is(array->items[i], 3) && count(array->items[i]) == 1);
    stage_close();
}
END_TEST

START_TEST(survivors_that_find_no_room_stay_in_place)
{
    enum { NODES = 24000 };
    stage_open("heap.size=1M");
    roots[0] = list_new(rig, NODES);
    pass_epoch();
    lxr_stats stats = rig_stats(rig);
    REQUIRE(stats.epoch == 1 && stats.promoted_objects == NODES);
    REQUIRE(stats.moved_young_bytes && stats.moved_young_bytes < stats.promoted_bytes);
    REQUIRE(list_is(roots[0], NODES));
    for (const struct node *node = roots[0]; node; node = node->next)
        REQUIRE(count(node) == 1 && block_of(node)->state != BLOCK_FREE);
    stage_close();
}
END_TEST

START_TEST(a_pin_holds_against_the_root_and_the_field_that_would_move_it)
{
    stage_open("");
    roots[0] = node_new(rig, 0);
    pass_epoch();
    void *pinned = roots[1] = node_new(rig, 1);
    void *neighbour = roots[2] = node_new(rig, 2);
    LXR_STORE(rig->m, node_at(0), next, pinned);
    REQUIRE(lxr_pin(rig->m, pinned));
    pass_epoch();
    REQUIRE(roots[2] != neighbour && roots[1] == pinned && node_at(0)->next == pinned);
    REQUIRE(is_live(pinned) && node_is(pinned, 1));
    lxr_unpin(rig->m, pinned);
    stage_close();
}
END_TEST

START_TEST(an_object_that_a_stack_names_stays_in_place)
{
    stage_open_conservative("");
    struct node *volatile local = node_new(rig, 1);
    roots[0] = local;
    pass_epoch();
    REQUIRE(roots[0] == local && is_live(local) && node_is(local, 1));
    stage_close();
}
END_TEST

START_TEST(roots_and_restored_fields_do_not_stick_a_count)
{
    stage_open("");
    roots[0] = list_new(rig, 2);
    roots[1] = roots[2] = roots[3] = node_at(0)->next;
    for (int epoch = 0; epoch < 4; epoch++) {
        pause_now(); /* and no decrement between them */
        REQUIRE_THAT(count(roots[1]), ==, 2);
        LXR_STORE(rig->m, node_at(0), next, NULL);
        LXR_STORE(rig->m, node_at(0), next, roots[1]);
    }
    roots[0] = roots[1] = roots[2] = roots[3] = NULL;
    pass_epoch();
    REQUIRE(rig_stats(rig).mature_bytes == 0 && rig_stats(rig).traces == 0);
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("promotion", &tests);
    tcase_add_loop_test(tests, what_is_promoted_during_a_trace_survives_its_sweep, 0, 2);
    tcase_add_loop_test(tests, what_the_first_pause_of_a_trace_promotes_is_scanned, 0, 2);
    tcase_add_loop_test(tests, workers_that_race_for_an_object_promote_and_scan_it_once, 0, 3);
    tcase_add_loop_test(tests, an_object_that_moves_before_its_lease_is_won_is_not_copied_again, 0,
                        64);
    tcase_add_test(tests, a_parked_mutator_promotes_beside_the_leader);
    tcase_add_test(tests, survivors_that_find_no_room_stay_in_place);
    tcase_add_test(tests, a_pin_holds_against_the_root_and_the_field_that_would_move_it);
    tcase_add_test(tests, an_object_that_a_stack_names_stays_in_place);
    tcase_add_test(tests, roots_and_restored_fields_do_not_stick_a_count);
    return suite;
}
