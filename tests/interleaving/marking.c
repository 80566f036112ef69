/* The concurrent trace, against mutators that hide objects from it and deaths that overtake it. */
#include "interleaving/stage.h"

#define NO_EVACUATION "collector.reclaim=young-evac"

/* A list that takes the marker several steps. */
#define BALLAST_NODES 4000

START_TEST(a_queued_object_dies_and_is_overwritten_before_its_turn)
{
    stage_open(NO_EVACUATION ";immix.recycle=first");
    roots[0] = list_new(rig, 3);
    pass_epoch();
    start_trace();
    struct node *queued = roots[0];
    roots[0] = queued->next;
    pause_now();
    run_until(concurrent, "mark");
    REQUIRE(rig_stats(rig).marking_deaths == 1 && !is_marked(queued) && !is_marked(roots[0]));
    data_over(queued, sizeof *queued);
    end_marking();
    REQUIRE(!is_marked(queued));
    catch_up();
    REQUIRE(is_live(roots[0]) && list_is(roots[0], 2));
    stage_close();
}
END_TEST

START_TEST(nothing_dies_while_the_marker_reads_it)
{
    stage_open(NO_EVACUATION);
    roots[0] = list_new(rig, 2);
    pass_epoch();
    start_trace();
    struct node *head = roots[0];
    run_until(concurrent, "mark-scan");
    REQUIRE(is_marked(head) && !is_marked(head->next));
    roots[0] = NULL;
    pause_now();
    REQUIRE(is_marked(head->next) && count(head) == 1);
    catch_up();
    REQUIRE(!is_live(head));
    stage_close();
}
END_TEST

START_TEST(a_marked_array_dies_with_chunks_queued)
{
    stage_open(NO_EVACUATION);
    roots[0] = nodes_new(rig, LARGE_LENGTH);
    pass_epoch();
    start_trace();
    run_until(concurrent, "mark-chunk");
    struct array *array = roots[0];
    roots[0] = array->items[LARGE_LENGTH - 1];
    pause_now();
    REQUIRE(is_marked(array) && !is_marked(roots[0]));
    run_until(concurrent, "mark-chunk");
    REQUIRE(!is_live(array) && data_new(LARGE_BYTES) == array);
    finish_trace();
    REQUIRE(is_live(roots[0]) && node_is(roots[0], LARGE_LENGTH - 1));
    stage_close();
}
END_TEST

/* Returns one of two mature nodes that refer to each other, and that root 0 holds. */
static struct node *cycle_new(void)
{
    struct node *head = roots[0] = list_new(rig, 2);
    head->next->next = head;
    pass_epoch();
    return roots[0];
}

START_TEST(decrements_from_before_the_snapshot_mark_nothing)
{
    stage_open(NO_EVACUATION);
    struct node *cycle = cycle_new();
    roots[0] = NULL;
    start_trace();
    REQUIRE_THAT(count(cycle), ==, 2);
    catch_up();
    REQUIRE(count(cycle) == 1 && tables.tracing->stage == TRACE_MARKING);
    finish_trace();
    REQUIRE(!is_live(cycle));
    stage_close();
}
END_TEST

static void hide(struct rig *r)
{
    roots[1] = node_at(0)->next;
    LXR_STORE(r->m, node_at(0), next, NULL);
    schedule_point("hidden");
}

static void *await_end_of_marking(void *unused)
{
    while (LOAD(&tables.tracing->stage) == TRACE_MARKING)
        schedule_point("wait");
    return unused;
}

static void hide_and_poll(struct rig *r)
{
    hide(r);
    lxr_safepoint(r->m);
}

static void hide_and_block(struct rig *r)
{
    hide(r);
    lxr_blocking(r->m, await_end_of_marking, NULL);
}

START_TEST(an_empty_queue_does_not_end_the_trace_while_a_thread_holds_a_log)
{
    static const struct {
        void (*body)(struct rig *r);
        const char *point;
    } holders[] = {
        {hide_and_poll, "hidden"}, {hide_and_block, "wait"}, {hide, "detach"}, {hide, "end"}};
    stage_open(NO_EVACUATION);
    roots[0] = list_new(rig, 3);
    pass_epoch();
    start_trace();
    run_until(mutator_new(holders[_i].body), holders[_i].point);
    catch_up();
    REQUIRE(channel_is_empty(tables.tracing->shaded) && is_marked(roots[0]) &&
            !is_marked(roots[1]));
    finish_trace();
    REQUIRE(is_live(roots[1]) && list_is(roots[1], 2));
    stage_close();
}
END_TEST

/* The marker is still busy at the pause, so the value reaches it through the counts. */
START_TEST(a_value_that_the_marker_missed_is_marked_even_if_it_is_put_back)
{
    stage_open(NO_EVACUATION);
    roots[0] = list_new(rig, 3);
    roots[2] = list_new(rig, BALLAST_NODES);
    pass_epoch();
    start_trace();
    hide(rig);
    run_until(concurrent, "mark");
    run_until(concurrent, "step");
    if (_i)
        LXR_STORE(rig->m, node_at(0), next, roots[1]);
    pause_now();
    REQUIRE(tables.tracing->stage == TRACE_MARKING && is_marked(roots[0]) && !is_marked(roots[1]));
    finish_trace();
    REQUIRE(is_live(roots[1]) && list_is(roots[1], 2));
    stage_close();
}
END_TEST

START_TEST(the_sweep_of_the_unmarked_decrements_nothing)
{
    stage_open(NO_EVACUATION ";immix.recycle=first");
    roots[0] = array_new(rig, 2);
    array_at(0)->items[0] = roots[0];
    LXR_STORE(rig->m, array_at(0), items[1], roots[1] = node_new(rig, 1));
    pass_epoch();
    struct array *dead = roots[0];
    roots[0] = NULL;
    start_trace();
    end_marking();
    uint64_t decrements = rig_stats(rig).decrements;
    run_until(concurrent, "unmarked-dying");
    REQUIRE(count(dead) == 0 && is_live(dead));
    roots[2] = node_new(rig, 2);
    REQUIRE(block_of(roots[2]) == block_of(dead) && roots[2] != dead);
    catch_up();
    REQUIRE(!is_live(dead) && !is_live(&dead->items[1]));
    REQUIRE(rig_stats(rig).decrements == decrements && count(roots[1]) == 2);
    stage_close();
}
END_TEST

START_TEST(the_sweep_of_the_unmarked_frees_every_word_of_a_long_object)
{
    stage_open(NO_EVACUATION ";immix.line=4K");
    roots[0] = array_new(rig, 300);
    array_at(0)->items[0] = roots[0];
    roots[1] = node_new(rig, 1);
    pass_epoch();
    struct array *dead = roots[0];
    REQUIRE(roots[1] == &dead->items[300]);
    roots[0] = NULL;
    start_trace();
    finish_trace();
    for (size_t i = 0; i < 300; i++)
        REQUIRE(!is_live(&dead->items[i]));
    REQUIRE(is_live(roots[1]));
    stage_close();
}
END_TEST

/* Its count is gone, but its pages are not, when the trace ends without having marked it. */
START_TEST(a_large_object_that_both_counting_and_tracing_find_dead_is_freed_once)
{
    stage_open(NO_EVACUATION);
    void *dead = roots[0] = data_new(LARGE_BYTES);
    pass_epoch();
    roots[0] = NULL;
    start_trace();
    REQUIRE(count(dead) == 1);
    run_until(concurrent, "dying");
    pause_now();
    REQUIRE(tables.tracing->stage == TRACE_SWEEPING && !is_marked(dead) &&
            rig_stats(rig).used_bytes);
    catch_up();
    REQUIRE(rig_stats(rig).used_bytes == 0 && rig_stats(rig).reclaimed_traced_bytes == 0);
    stage_close();
}
END_TEST

static void take_two_milliseconds(lxr_visitor *visitor, void *unused)
{
    (void)visitor;
    (void)unused;
    for (int i = 0; i < 2000; i++)
        schedule_point("slow-roots");
}

/* Returns the most objects that one pause marks, while the concurrent thread never runs and the
 * program replaces rings, which only a trace can reclaim. */
static uint64_t most_marked_in_a_pause(const char *set, bool slow_roots, size_t rings,
                                       size_t ring_nodes)
{
    stage_open(set);
    if (slow_roots)
        REQUIRE(lxr_root_callback_add(rig->heap, take_two_milliseconds, NULL));
    roots[0] = array_new(rig, rings);
    uint64_t most = 0;
    for (size_t i = 0; !rig_stats(rig).traces; i++) {
        if (i == rings)
            start_trace();
        uint64_t before = visits("mark-scan");
        struct node *ring = list_new(rig, ring_nodes);
        struct node *last = ring;
        while (last->next)
            last = last->next;
        LXR_STORE(rig->m, last, next, ring);
        LXR_STORE(rig->m, array_at(0), items[i % rings], ring);
        if (i % 16 == 0)
            pause_now();
        most = MAX(most, visits("mark-scan") - before);
    }
    stage_close();
    return most;
}

/* Marking an object takes a microsecond of the virtual clock. */
START_TEST(a_trace_that_falls_behind_is_spread_over_short_pauses)
{
    enum { RINGS = 400, NODES = 50 };
    REQUIRE_THAT(most_marked_in_a_pause("heap.size=2M", _i, RINGS, NODES), >=, RINGS * NODES);
    REQUIRE_THAT(most_marked_in_a_pause("heap.size=2M;collector.pace=1500us", _i, RINGS, NODES), <,
                 RINGS * NODES / 4);
}
END_TEST

/* The heap does not grow, but the queues do, as the concurrent thread never runs. Under heap.limit
 * they may hold fewer items than there are nodes. */
START_TEST(a_trace_that_only_the_queues_wait_for_is_spread_over_short_pauses)
{
    enum { NODES = 80000 };
    stage_open("heap.size=8M;heap.limit=48M;collector.pace=1500us");
    roots[0] = nodes_new(rig, NODES);
    pass_epoch();
    start_trace();
    for (size_t i = 0; i < NODES; i += 2) {
        uint64_t before = visits("mark-scan");
        void *first = array_at(0)->items[i];
        LXR_STORE(rig->m, array_at(0), items[i], array_at(0)->items[i + 1]);
        LXR_STORE(rig->m, array_at(0), items[i + 1], first);
        lxr_safepoint(rig->m);
        REQUIRE_THAT(visits("mark-scan") - before, <, NODES / 4);
    }
    REQUIRE_THAT(visits("mark-scan"), >, NODES / 4);
    stage_close();
}
END_TEST

/* Every third node of a list is popular, and the others have a count of one. */
START_TEST(the_sweep_takes_counts_of_every_width)
{
    enum { POPULAR = 50, REFERENCES = 300 };
    static const char *const widths[] = {"rc.bits=2", "rc.bits=4", "rc.bits=8"};
    stage_open(widths[_i]);
    roots[0] = list_new(rig, (size_t)3 * POPULAR);
    roots[1] = array_new(rig, (size_t)POPULAR * REFERENCES);
    struct node *node = roots[0];
    for (size_t i = 0; node; i += REFERENCES, node = node->next->next->next)
        lxr_fill(rig->m, roots[1], &array_at(1)->items[i], node, REFERENCES);
    roots[2] = list_new(rig, POPULAR);
    pass_epoch();
    REQUIRE_THAT(rig_stats(rig).stuck_objects, ==, POPULAR);
    roots[0] = roots[1] = NULL;
    pass_epoch();
    start_trace();
    finish_trace();
    REQUIRE_THAT(rig_stats(rig).stuck_reclaimed_objects, ==, POPULAR);
    REQUIRE_THAT(rig_stats(rig).mature_bytes, ==, POPULAR * sizeof(struct node));
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("marking", &tests);
    tcase_add_test(tests, a_queued_object_dies_and_is_overwritten_before_its_turn);
    tcase_add_test(tests, nothing_dies_while_the_marker_reads_it);
    tcase_add_test(tests, a_marked_array_dies_with_chunks_queued);
    tcase_add_test(tests, decrements_from_before_the_snapshot_mark_nothing);
    tcase_add_loop_test(tests, an_empty_queue_does_not_end_the_trace_while_a_thread_holds_a_log, 0,
                        4);
    tcase_add_loop_test(tests, a_value_that_the_marker_missed_is_marked_even_if_it_is_put_back, 0,
                        2);
    tcase_add_test(tests, the_sweep_of_the_unmarked_decrements_nothing);
    tcase_add_test(tests, the_sweep_of_the_unmarked_frees_every_word_of_a_long_object);
    tcase_add_test(tests, a_large_object_that_both_counting_and_tracing_find_dead_is_freed_once);
    tcase_add_loop_test(tests, a_trace_that_falls_behind_is_spread_over_short_pauses, 0, 2);
    tcase_add_test(tests, a_trace_that_only_the_queues_wait_for_is_spread_over_short_pauses);
    tcase_add_loop_test(tests, the_sweep_takes_counts_of_every_width, 0, 3);
    return suite;
}
