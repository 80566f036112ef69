/* Whatever a trigger decides, the program finishes and its objects are intact. */
#include "triggers/live.h"

static const char *const collectors[] = {CONF("lxr"),     CONF("debug"), CONF("rc-immix"),
                                         CONF("regions"), CONF("immix"), CONF("copying")};
static const lxr_decision decisions[] = {LXR_CONTINUE,          LXR_TRACE, LXR_PAUSE,
                                         LXR_PAUSE | LXR_TRACE, LXR_FULL,  ~0U};

enum {
    COLLECTORS = sizeof collectors / sizeof *collectors,
    DECISIONS = sizeof decisions / sizeof *decisions,
    THREADS = 4,
    NODES = 200
};

/* Replaces the nodes of a table, each of them a cycle that only a trace reclaims. */
static void replace_nodes(struct rig *r, void *rounds)
{
    struct array *table = nodes_new(r, NODES);
    lxr_root_push(r->m, &table);
    for (size_t round = 0; round < *(size_t *)rounds; round++) {
        for (size_t i = 0; i < NODES; i++) {
            struct node *node = node_new(r, i);
            node->next = node;
            LXR_STORE(r->m, table, items[i], node);
            rig_churn(r, 1);
        }
        REQUIRE(nodes_are_intact(table));
    }
    lxr_root_pop(r->m, 1);
}

START_TEST(a_trigger_that_always_says_the_same_does_no_harm)
{
    struct spy spy = {.decision = decisions[_i % DECISIONS]};
    bool pauses = spy.decision & (LXR_PAUSE | LXR_FULL);
    const char *set = pauses ? "heap.size=1M;collector.poll=1K" : "heap.size=1M;collector.poll=16K";
    struct rig *r = live_open(collectors[_i / DECISIONS], with_spy(set, &spy));
    size_t rounds = pauses ? 1 : 36;
    on_threads(r, THREADS, replace_nodes, &rounds);

    lxr_stats stats = rig_stats(r);
    REQUIRE_THAT(stats.epoch, >=, pauses ? 10 : 4);
    if (spy.decision & LXR_FULL)
        REQUIRE_THAT(stats.full_pauses, >=, 10);
    rig_close(r);
    REQUIRE(spy.faults == 0 && spy.starts == 1 && spy.stops == 1);
}
END_TEST

START_TEST(the_program_runs_between_the_pauses_of_a_frantic_timer)
{
    struct spy spy = {.decision = decisions[_i], .timer_ns = 1};
    struct rig *r = live_open(CONF("debug"), with_spy("heap.size=4M", &spy));
    while (spy.polls < 5)
        rig_nap(r);
    size_t rounds = 20;
    on_threads(r, THREADS, replace_nodes, &rounds);
    rig_close(r);
    REQUIRE(spy.faults == 0 && spy.stops == 1);
}
END_TEST

START_TEST(a_heap_that_never_reclaims_survives_every_decision)
{
    struct spy spy = {.decision = decisions[_i]};
    struct rig *r = live_open(CONF("nogc"), with_spy("heap.size=64M;collector.poll=4K", &spy));
    size_t rounds = 5;
    on_threads(r, THREADS, replace_nodes, &rounds);
    rig_close(r);
}
END_TEST

START_TEST(calls_into_one_instance_never_overlap)
{
    struct spy spy = {.timer_ns = 1000, .dawdles = true};
    struct rig *r = live_open(NULL, with_spy("heap.size=2M;collector.poll=4K", &spy));
    size_t rounds = 20;
    while (spy.polls < 500 || spy.epochs < 3)
        on_threads(r, THREADS, replace_nodes, &rounds);
    uint64_t pauses = rig_stats(r).epoch;
    rig_close(r);
    REQUIRE_THAT(spy.faults, ==, 0);
    REQUIRE_THAT(spy.epochs, ==, pauses);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("extreme triggers");
    TCase *tests = tcase_create("real heaps");
    tcase_add_loop_test(tests, a_trigger_that_always_says_the_same_does_no_harm, 0,
                        COLLECTORS * DECISIONS);
    tcase_add_loop_test(tests, the_program_runs_between_the_pauses_of_a_frantic_timer, 0,
                        DECISIONS);
    tcase_add_loop_test(tests, a_heap_that_never_reclaims_survives_every_decision, 0, DECISIONS);
    tcase_add_test(tests, calls_into_one_instance_never_overlap);
    suite_add_tcase(suite, tests);
    return suite;
}
