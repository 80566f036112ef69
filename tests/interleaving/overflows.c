/* Queues that reach their bounds: a bulk store logs runs without their old values, and the slots
 * that an evacuation would need are lost. */
#include "interleaving/stage.h"

#include "heap/budget.h"
#include "lib/remembering.h"

#include <lxr/runtime.h>

/* Under a limit, an epoch's log has room for 4,096 slots, and twice as many can be remembered. */
#define SMALL_QUEUES "heap.size=4M;heap.limit=32M;mature-evac.sets=single;"
#define LENGTH ((size_t)32 * 1024)
#define HALF (LENGTH / 2)

static const char *const collectors[] = {
    SMALL_QUEUES,
    SMALL_QUEUES "collector.barrier=object",
    SMALL_QUEUES "collector.identify=sticky,satb",
};
#define COLLECTORS ((int)(sizeof collectors / sizeof *collectors))

static void fill(const struct rig *r, size_t root, size_t from, size_t count, void *value)
{
    lxr_fill(r->m, roots[root], (void *)&array_at(root)->items[from], value, count);
}

static size_t log_bytes(void)
{
    return tables.barrier->log->packet_count * PACKET_BYTES;
}

/* Root 0 is an array of nodes that the marker has yet to scan. Root 1 is a young copy of it, which
 * the marker never scans. */
static void open_with_copy(const char *set)
{
    stage_open(set);
    roots[0] = nodes_new(rig, LENGTH);
    pass_epoch();
    start_trace();
    roots[1] = array_new(rig, LENGTH);
    lxr_copy(rig->m, roots[1], (void *)array_at(1)->items, (void *)array_at(0)->items, LENGTH);
}

static void require_copy_outlives_trace(void)
{
    REQUIRE(tables.tracing->has_overwritten);
    REQUIRE_THAT(log_bytes(), <, 2 * budget_buffer_bytes(tables.heap));
    finish_trace();
    for (size_t i = 0; i < LENGTH; i++)
        REQUIRE(is_live(array_at(1)->items[i]));
    REQUIRE(nodes_are_intact(roots[1]));
    stage_close();
}

START_TEST(the_trace_keeps_what_a_run_overwrites)
{
    open_with_copy(collectors[_i]);
    fill(rig, 0, 0, LENGTH, NULL);
    require_copy_outlives_trace();
}
END_TEST

static void clear_second_half(struct rig *r)
{
    fill(r, 0, HALF, HALF, NULL);
}

START_TEST(the_winner_of_a_run_shades_what_another_thread_has_overwritten_since)
{
    open_with_copy(collectors[_i]);
    struct actor *winner = mutator_new(clear_second_half);
    struct actor *other = mutator_new(clear_second_half);
    fill(rig, 0, 0, HALF - CHUNK_WORDS, NULL);
    run_until(winner, "barrier-claimed");
    run_until(other, "end");
    catch_up();
    run_until(winner, "end");
    require_copy_outlives_trace();
}
END_TEST

START_TEST(a_trace_reclaims_what_a_run_has_left_with_a_count)
{
    stage_open(collectors[_i]);
    roots[0] = nodes_new(rig, LENGTH);
    pass_epoch();
    fill(rig, 0, 0, LENGTH, NULL);
    pass_epoch();
    REQUIRE_THAT(rig_stats(rig).mature_bytes, >, HALF * sizeof(struct node));
    start_trace();
    finish_trace();
    REQUIRE_THAT(rig_stats(rig).mature_bytes, ==, lxr_object_bytes(roots[0]));
    stage_close();
}
END_TEST

/* Root 0 is a node in a sparse block, and root 1 a large array. */
static void open_with_target(const char *set)
{
    stage_open(set);
    roots[0] = node_new(rig, 0);
    roots[1] = array_new(rig, LENGTH);
    pass_epoch();
}

static void *select_target(void)
{
    start_trace();
    REQUIRE(block_of(roots[0])->state == BLOCK_WITHHELD);
    return roots[0];
}

static void require_target_from(size_t first)
{
    REQUIRE(node_is(roots[0], 0));
    for (size_t i = first; i < LENGTH; i++)
        REQUIRE(array_at(1)->items[i] == roots[0]);
}

START_TEST(the_slots_of_a_run_follow_a_target_that_moves)
{
    enum { SLOTS = 256 };
    open_with_target(collectors[_i]);
    void *old = select_target();
    catch_up();
    fill(rig, 1, 0, HALF, NULL);
    REQUIRE_THAT(log_bytes(), >=, budget_buffer_bytes(tables.heap));
    fill(rig, 1, LENGTH - SLOTS, SLOTS, old);
    finish_trace();
    pause_now();
    REQUIRE(roots[0] != old);
    require_target_from(LENGTH - SLOTS);
    stage_close();
}
END_TEST

enum { BY_THE_MARKER, BY_A_MARKING_PAUSE, BY_THE_EVACUATING_PAUSE, WAYS_TO_OVERFLOW };

START_TEST(nothing_moves_once_a_remembered_slot_is_lost)
{
    open_with_target(SMALL_QUEUES);
    if (_i == BY_THE_MARKER)
        fill(rig, 1, 0, LENGTH, roots[0]);
    void *old = select_target();
    catch_up();
    REQUIRE(remembering_find(tables.heap)->entries->has_lost == (_i == BY_THE_MARKER));
    if (_i == BY_A_MARKING_PAUSE)
        fill(rig, 1, 0, LENGTH, old);
    finish_trace();
    if (_i == BY_THE_EVACUATING_PAUSE)
        fill(rig, 1, 0, LENGTH, old);
    pass_epoch();
    REQUIRE(roots[0] == old && block_of(old)->state != BLOCK_WITHHELD);
    require_target_from(0);

    /* The loss does not outlast its sets. */
    fill(rig, 1, 0, LENGTH - 1, NULL);
    select_target();
    finish_trace();
    pause_now();
    REQUIRE(roots[0] != old);
    require_target_from(LENGTH - 1);
    stage_close();
}
END_TEST

/* In a heap with weak entries, whatever gains a reference is shaded: here once for each slot. */
START_TEST(a_run_of_references_to_what_was_read_weakly_fills_no_queue)
{
    stage_open(collectors[_i]);
    roots[0] = list_new(rig, 2);
    roots[1] = array_new(rig, 4 * LENGTH);
    roots[2] = lxr_weak_new(rig->m, roots[0]);
    pass_epoch();
    roots[0] = NULL;
    start_trace();
    catch_up();
    struct node *list = lxr_weak_get(rig->m, roots[2]);
    REQUIRE(list && !is_marked(list));
    fill(rig, 1, 0, 4 * LENGTH, list);
    pause_now();
    REQUIRE_THAT(rig_stats(rig).buffer_bytes, <, 8 * budget_buffer_bytes(tables.heap));
    finish_trace();
    list = array_at(1)->items[0];
    REQUIRE(lxr_weak_get(rig->m, roots[2]) == list && is_live(list->next) && list_is(list, 2));
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("overflows", &tests);
    tcase_add_loop_test(tests, the_trace_keeps_what_a_run_overwrites, 0, COLLECTORS);
    tcase_add_loop_test(tests, the_winner_of_a_run_shades_what_another_thread_has_overwritten_since,
                        0, COLLECTORS);
    tcase_add_loop_test(tests, a_trace_reclaims_what_a_run_has_left_with_a_count, 0, COLLECTORS);
    tcase_add_loop_test(tests, the_slots_of_a_run_follow_a_target_that_moves, 0, COLLECTORS);
    tcase_add_loop_test(tests, nothing_moves_once_a_remembered_slot_is_lost, 0, WAYS_TO_OVERFLOW);
    tcase_add_loop_test(tests, a_run_of_references_to_what_was_read_weakly_fills_no_queue, 0,
                        COLLECTORS);
    return suite;
}
