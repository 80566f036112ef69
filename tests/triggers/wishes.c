/* What a real heap does for a trigger's wishes, and with the values that the program publishes. */
#include "triggers/live.h"

#include <math.h>
#include <stdio.h>

#define MS 1000000
#define LIVE_BYTES (32 * MIB)
#define NEVER_NS 1e18

/* A heap with the default trigger, the spy, and LIVE_BYTES that are alive. */
static struct rig *open_filled(struct spy *spy, const char *set, struct node **list)
{
    struct rig *r =
        live_open(NULL, text_of("collector.triggers+=spy;spy.at=%zu;%s", (size_t)spy, set));
    *list = list_new(r, LIVE_BYTES / sizeof **list);
    lxr_root_push(r->m, list);
    lxr_collect(r->m);
    return r;
}

static uint64_t settled_size(struct rig *r)
{
    lxr_collect(r->m);
    lxr_collect(r->m);
    return rig_stats(r).heap_bytes;
}

static const struct {
    const char *set;
    uint64_t least_pauses, most_pauses;
} shipped[] = {
    {"collector.triggers=allocation;allocation.every=8M", 11, 12},
    {"collector.triggers=allocation;allocation.every=32M", 2, 3},
    {"collector.triggers=allocation;allocation.every=32M;heap.max=16M", 6, 12},
    {"collector.triggers=survival;survival.threshold=32M;survival.room=24M", 3, 4},
    {"collector.triggers=increments;increments.room=24M", 3, 4},
    {"pause-goal.nursery=16M;pause-goal.target=10s", 5, 6},
};

START_TEST(a_shipped_trigger_gets_its_epochs_in_a_heap_that_sizes_itself)
{
    struct rig *r = live_open(NULL, shipped[_i].set);
    uint64_t pauses = pauses_in(r, 96 * MIB);
    REQUIRE_THAT(pauses, >=, shipped[_i].least_pauses);
    REQUIRE_THAT(pauses, <=, shipped[_i].most_pauses);
    REQUIRE_THAT(rig_stats(r).peak_used_bytes, <=, rig_stats(r).heap_max_bytes);
    rig_close(r);
}
END_TEST

START_TEST(the_largest_wish_for_room_rules_until_it_is_withdrawn)
{
    struct spy first = {.wishes[LXR_WISH_EPOCH_BYTES] = 32 * MIB};
    struct spy second = {.wishes[LXR_WISH_EPOCH_BYTES] = 8 * MIB};
    struct rig *r = live_open(NULL, with_two_spies(&first, &second));
    REQUIRE_THAT(pauses_in(r, 30 * MIB), ==, 0);
    first.wishes[LXR_WISH_EPOCH_BYTES] = 0;
    REQUIRE_THAT(settled_size(r), <=, 10 * MIB);
    REQUIRE_THAT(pauses_in(r, 7 * MIB), ==, 0);
    REQUIRE_THAT(pauses_in(r, 30 * MIB), >=, 3);
    rig_close(r);
}
END_TEST

static const struct {
    lxr_wish wish;
    double value;
    uint64_t least_bytes, most_bytes;
} goals[] = {
    {LXR_WISH_GOAL_BYTES, 48 * MIB, 47 * MIB, 50 * MIB},
    {LXR_WISH_GOAL_BYTES, 1, 36 * MIB, 41 * MIB},
    {LXR_WISH_GOAL_BYTES, 1024 * MIB, 63 * MIB, 66 * MIB},
    {LXR_WISH_ROOM_SCALE, 0.5, 49 * MIB, 52 * MIB},
    {LXR_WISH_ROOM_SCALE, 3, 119 * MIB, 122 * MIB},
    {LXR_WISH_ROOM_SCALE, 1e300, 128 * MIB, 256 * MIB},
};

START_TEST(a_trigger_caps_or_scales_the_goal_and_withdraws)
{
    struct spy spy = {0};
    struct node *list;
    struct rig *r = open_filled(&spy, "heap.max=256M", &list);
    uint64_t own_bytes = settled_size(r);
    spy.wishes[goals[_i].wish] = goals[_i].value;
    uint64_t wished_bytes = settled_size(r);
    REQUIRE_THAT(wished_bytes, >=, goals[_i].least_bytes);
    REQUIRE_THAT(wished_bytes, <=, goals[_i].most_bytes);
    spy.wishes[goals[_i].wish] = 0;
    REQUIRE_THAT(settled_size(r), ==, own_bytes);
    rig_close(r);
}
END_TEST

START_TEST(a_trigger_hands_the_size_back)
{
    struct spy spy = {0};
    struct node *list;
    struct rig *r = open_filled(&spy, "", &list);
    uint64_t own_bytes = settled_size(r);
    spy.heap_bytes = 1;
    REQUIRE_THAT(settled_size(r), <=, 40 * MIB);
    spy.hands_back = true;
    spy.heap_bytes = 0;
    REQUIRE_THAT(settled_size(r), ==, own_bytes);
    rig_close(r);
}
END_TEST

START_TEST(quiet_defers_the_pauses_of_others_but_not_its_own)
{
    struct spy spy = {0};
    struct node *list;
    struct rig *r = open_filled(&spy, "collector.triggers+=allocation;allocation.every=1M", &list);
    spy.wishes[LXR_WISH_QUIET_UNTIL_NS] = NEVER_NS;
    REQUIRE_THAT(pauses_in(r, 24 * MIB), ==, 0);
    spy.decision = LXR_PAUSE;
    REQUIRE_THAT(pauses_in(r, MIB), >=, 1);
    spy.decision = LXR_CONTINUE;
    REQUIRE_THAT(pauses_in(r, 8 * MIB), <=, 1);
    spy.wishes[LXR_WISH_QUIET_UNTIL_NS] = 0;
    REQUIRE_THAT(pauses_in(r, 8 * MIB), >=, 6);
    rig_close(r);
}
END_TEST

START_TEST(a_deferred_pause_comes_when_the_quiet_ends_though_the_program_waits)
{
    struct spy quiet = {.wishes[LXR_WISH_QUIET_UNTIL_NS] = NEVER_NS};
    struct spy eager = {.decision = LXR_PAUSE, .asks = true};
    struct rig *r = live_open(NULL, with_two_spies(&quiet, &eager));
    REQUIRE(lxr_publish(r->heap, "level", 1));
    eager.decision = LXR_CONTINUE;
    uint64_t until_ns = rig_stats(r).now_ns + 20 * MS;
    quiet.wishes[LXR_WISH_QUIET_UNTIL_NS] = (double)until_ns;
    REQUIRE(lxr_publish(r->heap, "level", 2));
    while (!eager.epochs)
        rig_nap(r);
    REQUIRE_THAT(rig_stats(r).epoch_start_ns, >=, until_ns);
    rig_close(r);
    ck_assert_str_eq(eager.last_cause, "other-spy");
}
END_TEST

static void churn_cycles(struct rig *r, void *unused)
{
    (void)unused;
    struct array *table = array_new(r, 20000);
    lxr_root_push(r->m, &table);
    for (size_t i = 0; i < 96 * MIB / sizeof(struct node); i++) {
        struct node *node = node_new(r, i);
        node->next = node;
        LXR_STORE(r->m, table, items[i % table->length], node);
    }
    lxr_root_pop(r->m, 1);
}

START_TEST(endless_quiet_keeps_the_bound_on_memory)
{
    struct spy spy = {.wishes[LXR_WISH_QUIET_UNTIL_NS] = NEVER_NS};
    struct node *list;
    struct rig *r = open_filled(&spy, "", &list);
    on_threads(r, 2, churn_cycles, NULL);
    lxr_stats stats = rig_stats(r);
    REQUIRE_THAT(stats.peak_committed_bytes, <=, 5 * LIVE_BYTES / 2 + 4 * MIB);
    REQUIRE(list_is(list, LIVE_BYTES / sizeof *list));
    rig_close(r);
}
END_TEST

static const double absurd[] = {NAN, INFINITY, -INFINITY, -1, 1e-300, 1, 1e300};

START_TEST(no_wish_makes_a_program_wrong)
{
    enum { WISHES = sizeof((struct spy *)NULL)->wishes / sizeof(double), NODES = 20000 };
    struct spy spy = {0};
    struct rig *r = live_open(CONF("debug"), with_spy("heap.max=8M", &spy));
    struct array *nodes = nodes_new(r, NODES);
    lxr_root_push(r->m, &nodes);
    for (unsigned wish = 0; wish < WISHES; wish++) {
        spy.wishes[wish] = absurd[_i];
        drop_rings(r, 4 * MIB);
        REQUIRE(nodes_are_intact(nodes));
    }
    REQUIRE_THAT(rig_stats(r).peak_used_bytes, <=, 8 * MIB);
    rig_close(r);
}
END_TEST

START_TEST(a_new_value_is_heard_at_once_and_can_cause_a_pause)
{
    struct spy spy = {.heard = -1};
    struct rig *r = live_open(NULL, with_spy("", &spy));
    REQUIRE(spy.heard == 0);
    REQUIRE(lxr_publish(r->heap, "level", 2.5) && spy.heard == 2.5 && spy.polls == 1);
    REQUIRE(lxr_publish(r->heap, "level", 2.5) && spy.polls == 1);
    REQUIRE(lxr_publish(r->heap, "other", 7) && spy.heard == 2.5);
    spy.decision = LXR_PAUSE;
    REQUIRE(lxr_publish(r->heap, "level", 3));
    spy.decision = LXR_CONTINUE;
    lxr_safepoint(r->m);
    REQUIRE_THAT(rig_stats(r).epoch, ==, 1);
    rig_close(r);
}
END_TEST

START_TEST(a_value_that_comes_while_a_pause_is_wanted_is_polled_after_it)
{
    struct spy spy = {.decision = LXR_PAUSE};
    struct rig *r = live_open(NULL, with_spy("heap.size=8M", &spy));
    REQUIRE(lxr_publish(r->heap, "level", 1));
    spy.decision = LXR_CONTINUE;
    REQUIRE(lxr_publish(r->heap, "level", 2));
    while (spy.polls < 2 || !spy.epochs)
        rig_nap(r);
    rig_close(r);
}
END_TEST

START_TEST(values_outlast_the_triggers_and_bad_names_are_refused)
{
    struct spy spy = {0};
    struct rig *r = live_open(NULL, "");
    REQUIRE(!lxr_publish(r->heap, NULL, 1) && !lxr_publish(r->heap, "", 1));
    REQUIRE(!lxr_publish(r->heap, text_of("%064d", 0), 1));
    REQUIRE(lxr_publish(r->heap, "level", 4));
    for (int i = 1; i <= 64; i++)
        REQUIRE(lxr_publish(r->heap, text_of("%063d", i), i) == (i < 64));
    REQUIRE(lxr_publish(r->heap, "level", 5));
    REQUIRE(lxr_reconfigure(r->heap, NULL, with_spy("", &spy), NULL) && spy.heard == 5);
    rig_close(r);
}
END_TEST

static void publish_and_allocate(struct rig *r, void *unused)
{
    (void)unused;
    struct array *nodes = nodes_new(r, 1000);
    lxr_root_push(r->m, &nodes);
    for (int i = 0; i < 300; i++) {
        REQUIRE(lxr_publish(r->heap, "in_frame", i % 2));
        rig_churn(r, 32 * KIB);
    }
    REQUIRE(nodes_are_intact(nodes));
    lxr_root_pop(r->m, 1);
}

START_TEST(threads_publish_while_others_pause)
{
    struct rig *r = live_open(NULL, "collector.triggers+=frames,utilisation;frames.least=1");
    on_threads(r, 4, publish_and_allocate, NULL);
    REQUIRE_THAT(rig_stats(r).epoch, >=, 4);
    rig_close(r);
}
END_TEST

static void report_stall(unsigned total_us)
{
    save("psi", text_of("some avg10=0.00 avg60=0.00 avg300=0.00 total=%u\n", total_us));
}

START_TEST(pressure_shrinks_a_waiting_heap_and_lets_it_grow_again)
{
    struct spy spy = {0};
    struct node *list;
    report_stall(0);
    struct rig *r = open_filled(
        &spy,
        "collector.triggers+=pressure;pressure.file=psi;pressure.period=2ms;pressure.calm=50ms",
        &list);
    uint64_t own_bytes = settled_size(r);
    for (unsigned us = 0; rig_stats(r).heap_bytes > 48 * MIB; rig_nap(r))
        report_stall(us += 100000);
    while (settled_size(r) != own_bytes)
        rig_nap(r);
    rig_close(r);
}
END_TEST

static uint64_t size_under(struct rig *r, const char *set)
{
    lxr_error error;
    ck_assert_msg(lxr_reconfigure(r->heap, NULL, set, &error), "%s", error.message);
    return settled_size(r);
}

START_TEST(a_running_heap_takes_new_sizes)
{
    struct spy spy = {0};
    struct node *list;
    struct rig *r = open_filled(&spy, "", &list);
    uint64_t own_bytes = settled_size(r);
    REQUIRE_THAT(size_under(r, "heap.growth=4"), >=, 118 * MIB);
    REQUIRE_THAT(size_under(r, "heap.growth=1.25"), <=, 46 * MIB);
    REQUIRE_THAT(size_under(r, "heap.min=200M"), ==, 200 * MIB);
    REQUIRE_THAT(size_under(r, "heap.size=40M"), ==, 40 * MIB);
    REQUIRE(!lxr_alloc(r->m, r->data_type, 16 * MIB));
    REQUIRE_THAT(size_under(r, "heap.max=50M"), <=, 50 * MIB);
    REQUIRE_THAT(size_under(r, "heap.limit=64M"), <=, 48 * MIB);
    REQUIRE_THAT(size_under(r, "heap.max=8M"), <=, 34 * MIB); /* below the live data */
    REQUIRE(!lxr_alloc(r->m, r->data_type, 4 * MIB));
    REQUIRE_THAT(size_under(r, ""), ==, own_bytes);
    REQUIRE(lxr_alloc(r->m, r->data_type, 16 * MIB) && list_is(list, LIVE_BYTES / sizeof *list));
    rig_close(r);
}
END_TEST

static const char *const compactors[] = {CONF("lxr"), CONF("immix")};

START_TEST(a_heap_that_is_made_smaller_than_its_blocks_compacts_them)
{
    enum { NODES = 24 * MIB / sizeof(struct node), KEPT = 16 };
    struct rig *r = live_open(compactors[_i], "heap.size=48M");
    struct array *nodes = nodes_new(r, NODES);
    lxr_root_push(r->m, &nodes);
    lxr_collect(r->m);
    for (size_t i = 0; i < NODES; i++)
        if (i % KEPT)
            LXR_STORE(r->m, nodes, items[i], NULL);
    REQUIRE(lxr_reconfigure(r->heap, NULL, "heap.size=16M", NULL));
    REQUIRE(lxr_alloc(r->m, r->data_type, 4 * MIB));
    REQUIRE_THAT(settled_size(r), ==, 16 * MIB);
    for (size_t i = 0; i < NODES; i += KEPT)
        REQUIRE(node_is(nodes->items[i], i));
    rig_close(r);
}
END_TEST

/* The timer's thread stalls in a poll, as if it had lost its processor. */
START_TEST(a_thread_does_not_allocate_far_past_a_stalled_poll)
{
    struct spy spy = {.timer_ns = MS};
    struct rig *r = live_open(NULL, with_spy("heap.size=64M", &spy));
    lxr_collect(r->m);
    for (spy.stall_us = 300000; !spy.has_stalled;)
        rig_nap(r);
    rig_churn(r, 2 * MIB);
    REQUIRE(!spy.stall_us);
    rig_close(r);
}
END_TEST

#define COUNT(array) (int)(sizeof(array) / sizeof *(array))

Suite *test_suite(void)
{
    Suite *suite = suite_create("wishes and published values");
    TCase *tests = tcase_create("real heaps");
    add_scratch_fixture(tests);
    tcase_add_loop_test(tests, a_shipped_trigger_gets_its_epochs_in_a_heap_that_sizes_itself, 0,
                        COUNT(shipped));
    tcase_add_test(tests, the_largest_wish_for_room_rules_until_it_is_withdrawn);
    tcase_add_loop_test(tests, a_trigger_caps_or_scales_the_goal_and_withdraws, 0, COUNT(goals));
    tcase_add_test(tests, a_trigger_hands_the_size_back);
    tcase_add_test(tests, quiet_defers_the_pauses_of_others_but_not_its_own);
    tcase_add_test(tests, a_deferred_pause_comes_when_the_quiet_ends_though_the_program_waits);
    tcase_add_test(tests, endless_quiet_keeps_the_bound_on_memory);
    tcase_add_loop_test(tests, no_wish_makes_a_program_wrong, 0, COUNT(absurd));
    tcase_add_test(tests, a_new_value_is_heard_at_once_and_can_cause_a_pause);
    tcase_add_test(tests, a_value_that_comes_while_a_pause_is_wanted_is_polled_after_it);
    tcase_add_test(tests, values_outlast_the_triggers_and_bad_names_are_refused);
    tcase_add_test(tests, threads_publish_while_others_pause);
    tcase_add_test(tests, a_thread_does_not_allocate_far_past_a_stalled_poll);
    tcase_add_test(tests, pressure_shrinks_a_waiting_heap_and_lets_it_grow_again);
    tcase_add_test(tests, a_running_heap_takes_new_sizes);
    tcase_add_loop_test(tests, a_heap_that_is_made_smaller_than_its_blocks_compacts_them, 0,
                        COUNT(compactors));
    suite_add_tcase(suite, tests);
    return suite;
}
