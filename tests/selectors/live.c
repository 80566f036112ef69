/* The selector decides which blocks are emptied, and no ranking can harm the heap. */
#include "selectors/fragments.h"
#include "selectors/scripted.h"
#include "support/suite.h"

#include <stdio.h>
#include <stdlib.h>

/* Those that evacuate after a trace, beside the mutators or not; and those that do during it. */
static const char *const collectors[] = {"lxr",   "regions",     "paused-trace", "concurrent-immix",
                                         "immix", "sticky-immix"};
static const enum ranking hostile[] = {RANK_ALL_HIGHEST, RANK_AT_RANDOM, RANK_FULLEST_FIRST};

#define COLLECTORS ((int)(sizeof collectors / sizeof *collectors))
#define HOSTILE ((int)(sizeof hostile / sizeof *hostile))

static struct rig *open_scripted(const char *collector, struct script *script, const char *more)
{
    char set[256];
    (void)snprintf(set, sizeof set, "collector.select=scripted;scripted.at=%zu;%s", (size_t)script,
                   more);
    setenv("LXR_PLUGIN_PATH", BUILD_DIR "/tests/selectors", 1);
    return rig_open(rig_scenario(collector), &(lxr_options){.set = set});
}

static void close_scripted(struct rig *r, const struct script *script)
{
    rig_close(r);
    REQUIRE_THAT(script->calls, >, 0);
    ck_assert_msg(!script->fault, "%s", script->fault);
}

START_TEST(the_shipped_selector_has_sparse_blocks_emptied)
{
    struct rig *r = rig_open(rig_scenario(collectors[_i]), NULL);
    REQUIRE_THAT(fragment_and_trace(r), >, 256 * KIB);
    rig_close(r);
}
END_TEST

START_TEST(nothing_moves_if_nothing_is_ranked)
{
    struct script script = {.ranking = RANK_NONE};
    struct rig *r = open_scripted(collectors[_i], &script, "heap.size=32M");
    REQUIRE_THAT(fragment_and_trace(r), ==, 0);
    REQUIRE_THAT(script.candidates, >, 0);
    close_scripted(r, &script);
}
END_TEST

/* Each node replaces an older one, so survivors fill the holes as fast as they appear. The advice
 * is then to empty no block. */
START_TEST(a_selector_is_called_for_every_trace)
{
    enum { NODES = 50000, TRACES = 6 };
    struct script script = {.ranking = RANK_NONE};
    struct rig *r = open_scripted("lxr", &script, "");
    struct array *nodes = nodes_new(r, NODES);
    lxr_root_push(r->m, &nodes);
    uint64_t calls_before = script.calls;
    for (int trace = 0; trace < TRACES; trace++) {
        for (size_t i = 0; i < NODES; i++) {
            struct node *node = node_new(r, i);
            LXR_STORE(r->m, nodes, items[i], node);
        }
        trace_briefly(r, 1);
    }
    REQUIRE_THAT(script.calls - calls_before, >=, TRACES);
    close_scripted(r, &script);
}
END_TEST

START_TEST(nothing_moves_without_a_selector)
{
    struct rig *r =
        rig_open(rig_scenario(collectors[_i]), &(lxr_options){.set = "collector.select="});
    REQUIRE_THAT(fragment_and_trace(r), ==, 0);
    rig_close(r);
}
END_TEST

/* Every block holds a survivor, and only compaction leaves room for the large object. */
START_TEST(a_full_heap_is_compacted_whatever_the_selector_says)
{
    enum { KEPT = 16 };
    struct script script = {.ranking = RANK_NONE};
    struct rig *r = open_scripted(collectors[_i], &script, "heap.size=16M");
    struct array *nodes = fragments_new(r, 8 * MIB, KEPT);
    lxr_root_push(r->m, &nodes);
    REQUIRE(lxr_alloc(r->m, r->data_type, 9 * MIB));
    REQUIRE_THAT(rig_stats(r).moved_mature_bytes, >, 0);
    REQUIRE(fragments_are_intact(nodes, KEPT));
    close_scripted(r, &script);
}
END_TEST

/* The heap is small, so that room for copies is scarce. */
#define CHECKED "heap.size=3M;collector.observe=verify"

/* Each collector and ranking; and then the first collector's on the other space. */
START_TEST(a_hostile_selector_loses_nothing)
{
    enum { DENSE = 2, SPARSE = 7, ROUNDS = 2 };
    struct script script = {.ranking = hostile[_i % HOSTILE], .random = (uint64_t)_i};
    const char *set =
        _i < COLLECTORS * HOSTILE ? CHECKED : CHECKED ";collector.spaces=free-lists,large";
    struct rig *r = open_scripted(collectors[_i / HOSTILE % COLLECTORS], &script, set);
    struct array *dense = fragments_new(r, MIB, DENSE);
    lxr_root_push(r->m, &dense);
    for (int round = 0; round < ROUNDS; round++) {
        struct array *sparse = fragments_new(r, MIB / 2, SPARSE);
        lxr_root_push(r->m, &sparse);
        trace_briefly(r, 2);
        lxr_collect(r->m);
        rig_churn(r, MIB);
        REQUIRE(fragments_are_intact(dense, DENSE) && fragments_are_intact(sparse, SPARSE));
        lxr_root_pop(r->m, 1);
    }
    REQUIRE_THAT(rig_stats(r).moved_mature_bytes, >, 0);
    REQUIRE_THAT(rig_stats(r).failed_allocations, ==, 0);
    close_scripted(r, &script);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("selectors");
    TCase *cases = tcase_create("selectors");
    tcase_add_loop_test(cases, the_shipped_selector_has_sparse_blocks_emptied, 0, COLLECTORS);
    tcase_add_loop_test(cases, nothing_moves_if_nothing_is_ranked, 0, COLLECTORS);
    tcase_add_test(cases, a_selector_is_called_for_every_trace);
    tcase_add_loop_test(cases, nothing_moves_without_a_selector, 0, COLLECTORS);
    tcase_add_loop_test(cases, a_full_heap_is_compacted_whatever_the_selector_says, 0, COLLECTORS);
    tcase_add_loop_test(cases, a_hostile_selector_loses_nothing, 0, (COLLECTORS + 1) * HOSTILE);
    suite_add_tcase(suite, cases);
    return suite;
}
