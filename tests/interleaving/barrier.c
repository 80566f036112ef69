/* The write barrier: racing writers, pauses that fall inside it, and the arming of fields. */
#include "interleaving/stage.h"

static const char *const barriers[] = {"collector.barrier=field", "collector.barrier=object"};

/* Root 0 is a mature array of two nodes, which nothing else refers to. */
static void open_with_pair(const char *set)
{
    stage_open(set);
    roots[0] = nodes_new(rig, 2);
    pass_epoch();
}

static void store_first(struct rig *r)
{
    LXR_STORE(r->m, array_at(0), items[0], node_new(r, 10));
}

START_TEST(racing_writers_log_the_old_value_once)
{
    open_with_pair(barriers[_i % 2]);
    struct node *old = array_at(0)->items[0];
    struct actor *writer = mutator_new(store_first);
    bool writer_wins = _i / 2;
    run_until(writer, writer_wins ? "barrier-claimed" : "barrier-read");
    REQUIRE(is_armed(&array_at(0)->items[0]) != writer_wins);
    LXR_STORE(rig->m, array_at(0), items[0], node_new(rig, 20));
    run_until(writer, "end");
    pass_epoch();
    REQUIRE(node_is(array_at(0)->items[0], 10));
    REQUIRE_THAT(count(array_at(0)->items[0]), ==, 1);
    REQUIRE(!is_live(old));
    REQUIRE_THAT(rig_stats(rig).decrements, ==, 1);
    stage_close();
}
END_TEST

START_TEST(racing_writers_of_neighbouring_fields_both_log)
{
    open_with_pair(barriers[0]);
    struct actor *writer = mutator_new(store_first);
    run_until(writer, "barrier-read");
    LXR_STORE(rig->m, array_at(0), items[1], node_new(rig, 20));
    REQUIRE(is_armed(&array_at(0)->items[0]) && !is_armed(&array_at(0)->items[1]));
    run_until(writer, "end");
    pass_epoch();
    REQUIRE_THAT(rig_stats(rig).logged_slots, ==, 2);
    REQUIRE(node_is(array_at(0)->items[0], 10) && node_is(array_at(0)->items[1], 20));
    stage_close();
}
END_TEST

START_TEST(a_pause_waits_for_the_store_of_a_logged_field)
{
    open_with_pair(barriers[_i % 2]);
    run_until(mutator_new(store_first), _i / 2 ? "barrier-logged" : "barrier-claimed");
    REQUIRE(node_is(array_at(0)->items[0], 0));
    pause_now();
    REQUIRE(node_is(array_at(0)->items[0], 10));
    REQUIRE_THAT(count(array_at(0)->items[0]), ==, 1);
    stage_close();
}
END_TEST

START_TEST(null_fields_are_armed_and_armed_again)
{
    stage_open(_i == 1 ? "collector.reclaim=" : "");
    roots[0] = array_new(rig, _i == 2 ? LARGE_LENGTH : 2);
    pass_epoch();
    REQUIRE(is_armed(&array_at(0)->items[1]));
    LXR_STORE(rig->m, array_at(0), items[1], NULL);
    REQUIRE(!is_armed(&array_at(0)->items[1]));
    pass_epoch();
    LXR_STORE(rig->m, array_at(0), items[1], node_new(rig, 1));
    pass_epoch();
    REQUIRE_THAT(count(array_at(0)->items[1]), ==, 1);
    stage_close();
}
END_TEST

START_TEST(a_young_object_in_reused_memory_logs_nothing)
{
    size_t length = _i ? LARGE_LENGTH : 2;
    stage_open("");
    roots[0] = array_new(rig, length);
    pass_epoch();
    struct array *dead = roots[0];
    roots[0] = NULL;
    pass_epoch();
    REQUIRE(!is_live(dead) && is_armed(&dead->items[0]));
    while (roots[0] != dead) {
        roots[0] = array_new(rig, length);
        REQUIRE_THAT(tables.heap->stats.epoch, ==, 2);
    }
    LXR_STORE(rig->m, array_at(0), items[0], NULL);
    pass_epoch();
    REQUIRE_THAT(rig_stats(rig).logged_slots, ==, 0);
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("barrier", &tests);
    tcase_add_loop_test(tests, racing_writers_log_the_old_value_once, 0, 4);
    tcase_add_test(tests, racing_writers_of_neighbouring_fields_both_log);
    tcase_add_loop_test(tests, a_pause_waits_for_the_store_of_a_logged_field, 0, 4);
    tcase_add_loop_test(tests, null_fields_are_armed_and_armed_again, 0, 3);
    tcase_add_loop_test(tests, a_young_object_in_reused_memory_logs_nothing, 0, 2);
    return suite;
}
