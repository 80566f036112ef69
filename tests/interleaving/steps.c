/* Long work that has to give way to a pause: zeroing, chains of ephemerons, and finalizers. */
#include "interleaving/stage.h"

#define NO_EVACUATION "collector.reclaim=young-evac"
#define BUFFER_BYTES (4 * MIB)
#define MANY 4000

static void allocate_buffer(struct rig *r)
{
    roots[0] = lxr_alloc(r->m, r->data_type, BUFFER_BYTES);
}

START_TEST(pauses_go_on_while_a_large_object_is_being_zeroed)
{
    stage_open("heap.size=16M");
    const char *old = data_new(BUFFER_BYTES);
    pass_epoch();
    struct actor *allocator = mutator_new(allocate_buffer);
    run_until(allocator, "large-zeroed");
    pause_now();
    REQUIRE(!roots[0]);
    const char *other = data_new(BUFFER_BYTES);
    run_until(allocator, "end");
    REQUIRE(roots[0] == old && other != old);
    for (size_t i = sizeof(lxr_header); i < BUFFER_BYTES; i++)
        REQUIRE(!old[i]);
    stage_close();
}
END_TEST

/* Each value is the next key. The table is in the opposite order, so the marker needs its index. */
START_TEST(the_marker_gives_way_within_a_chain_of_ephemerons)
{
    stage_open(NO_EVACUATION);
    roots[0] = array_new(rig, MANY);
    roots[1] = roots[2] = node_new(rig, 0);
    for (size_t i = 0; i < MANY; i++) {
        roots[3] = node_new(rig, i + 1);
        LXR_STORE(rig->m, array_at(0), items[i * 7 % MANY],
                  lxr_ephemeron_new(rig->m, roots[2], roots[3]));
        roots[2] = roots[3];
    }
    pass_epoch();
    const struct node *last = roots[2];
    roots[2] = roots[3] = NULL;
    pass_epoch();
    start_trace();
    run_until(concurrent, "ephemeron-woken");
    pause_now();
    REQUIRE(!is_marked(last));
    finish_trace();
    REQUIRE(is_live(last));
    stage_close();
}
END_TEST

static size_t take_all(void)
{
    size_t count = 0;
    for (const struct node *node; (node = lxr_finalizer_take(rig->m)); count++)
        REQUIRE(node->id % 2 && node_is(node, node->id));
    return count;
}

/* Those with odd numbers die: some before, and some young while the rest are being judged. */
START_TEST(finalizable_objects_are_judged_beside_a_program_that_takes_and_adds_them)
{
    stage_open(NO_EVACUATION);
    roots[0] = nodes_new(rig, MANY);
    for (size_t i = 0; i < MANY; i++)
        REQUIRE(lxr_finalizer_add(rig->m, array_at(0)->items[i]) &&
                lxr_finalizer_add(rig->m, node_new(rig, 1)));
    pass_epoch();
    for (size_t i = 1; i < MANY; i += 2)
        LXR_STORE(rig->m, array_at(0), items[i], NULL);
    pass_epoch();
    start_trace();
    catch_up();
    pause_now();
    REQUIRE(tables.tracing->is_judging);
    REQUIRE_THAT(take_all(), ==, MANY);
    for (size_t i = 0; i < MANY; i++)
        REQUIRE(lxr_finalizer_add(rig->m, node_new(rig, 1)));
    pause_now();
    finish_trace();
    REQUIRE_THAT(take_all(), ==, MANY + MANY / 2);
    stage_close();
}
END_TEST

/* The trace has yet to read the queue when the program empties it. */
START_TEST(an_object_that_leaves_the_finalizer_queue_is_marked)
{
    stage_open(_i ? NO_EVACUATION ";collector.identify=sticky,satb" : NO_EVACUATION);
    for (int i = 0; i < 2; i++)
        REQUIRE(lxr_finalizer_add(rig->m, list_new(rig, 2)));
    pass_epoch();
    start_trace();
    roots[0] = lxr_finalizer_take(rig->m);
    finish_trace();
    roots[1] = lxr_finalizer_take(rig->m);
    for (size_t i = 0; i < 2; i++)
        REQUIRE(is_live(node_at(i)->next) && list_is(roots[i], 2));
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("steps", &tests);
    tcase_add_test(tests, pauses_go_on_while_a_large_object_is_being_zeroed);
    tcase_add_test(tests, the_marker_gives_way_within_a_chain_of_ephemerons);
    tcase_add_test(tests, finalizable_objects_are_judged_beside_a_program_that_takes_and_adds_them);
    tcase_add_loop_test(tests, an_object_that_leaves_the_finalizer_queue_is_marked, 0, 2);
    return suite;
}
