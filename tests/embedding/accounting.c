/* Statistics, external memory, the heap walk and reconfiguration. */
#include "support/rig.h"
#include "support/suite.h"

#include <string.h>

START_TEST(statistics_add_up)
{
    struct rig *r = rig_open(_i, NULL);
    struct node *list = NULL;
    lxr_root_push(r->m, &list);
    lxr_collect(r->m);
    lxr_stats before = rig_stats(r);
    list = list_new(r, 1000);
    for (int i = 0; i < 3000; i++)
        node_new(r, 0);
    lxr_collect(r->m);
    lxr_stats after = rig_stats(r);

    REQUIRE_THAT(after.allocated_bytes - before.allocated_bytes, ==, 4000 * sizeof *list);
    REQUIRE_THAT(after.full_pauses, >, before.full_pauses);
    REQUIRE(after.epoch > before.epoch && after.now_ns > before.now_ns);
    REQUIRE(after.mutators == 1 && after.running_mutators == 1 && after.workers >= 1);
    REQUIRE(after.heap_min_bytes == after.heap_bytes && after.heap_max_bytes == after.heap_bytes);
    REQUIRE(after.mature_bytes <= after.used_bytes && after.used_bytes <= after.heap_bytes);
    REQUIRE(after.used_bytes <= after.peak_used_bytes && after.used_bytes <= after.committed_bytes);
    REQUIRE(after.last_pause_ns > 0 && after.last_pause_ns <= after.pause_max_ns);
    REQUIRE(after.pause_max_ns < after.pause_total_ns && after.pause_total_ns < after.now_ns);
    if (r->traits & RECLAIMS) {
        REQUIRE_THAT(after.mature_bytes - before.mature_bytes, ==, 1000 * sizeof *list);
        REQUIRE_THAT(after.reclaimed_young_bytes + after.reclaimed_counted_bytes +
                         after.reclaimed_traced_bytes,
                     ==, after.allocated_bytes - after.mature_bytes);
    }
    rig_close(r);
}
END_TEST

START_TEST(a_snapshot_fills_exactly_the_struct_that_the_caller_has)
{
    struct rig *r = rig_open(rig_scenario("lxr"), NULL);
    lxr_collect(r->m);
    struct {
        lxr_stats known;
        uint64_t later;
    } stats;
    memset(&stats, 0xFF, sizeof stats);
    lxr_stats_read_sized(offsetof(lxr_stats, mutators), r->heap, &stats.known);
    REQUIRE(stats.known.epoch == 1 && stats.known.mutators == UINT64_MAX);
    lxr_stats_read_sized(sizeof stats, r->heap, &stats.known);
    REQUIRE(stats.known.mutators == 1 && stats.later == 0);
    rig_close(r);
}
END_TEST

START_TEST(pause_quantiles_match_the_pauses)
{
    enum { PAUSES = 40 };
    struct rig *r = rig_open(rig_scenario("lxr"), NULL);
    REQUIRE_THAT(lxr_pause_quantile_ns(r->heap, 0.5), ==, 0);
    double pause_ns[PAUSES];
    for (int i = 0; i < PAUSES; i++) {
        rig_pause(r);
        pause_ns[i] = (double)rig_stats(r).last_pause_ns;
    }
    for (int quarters = 0; quarters <= 4; quarters++) {
        double quantile_ns = (double)lxr_pause_quantile_ns(r->heap, quarters / 4.0);
        int surely_below = 0;
        int perhaps_below = 0;
        for (int i = 0; i < PAUSES; i++) {
            surely_below += pause_ns[i] < quantile_ns * 0.98;
            perhaps_below += pause_ns[i] <= quantile_ns * 1.02;
        }
        REQUIRE(surely_below <= PAUSES * quarters / 4 && PAUSES * quarters / 4 <= perhaps_below);
    }
    rig_close(r);
}
END_TEST

START_TEST(external_memory_is_a_balance_and_its_growth_is_allocation)
{
    struct rig *r = rig_open(_i, NULL);
    lxr_collect(r->m);
    lxr_external_bytes(r->m, 3 * MIB);
    lxr_external_bytes(r->m, -(int64_t)MIB);
    lxr_collect(r->m);
    REQUIRE_THAT(rig_stats(r).external_bytes, ==, 2 * MIB);
    REQUIRE_THAT(rig_stats(r).last_allocated_bytes, ==, 3 * MIB);
    rig_close(r);
}
END_TEST

/* Each object owns a megabyte; returns the most that was ever owned. It waits for each trace, so
 * that the figure does not depend on their speed. */
static uint64_t own_external_memory(struct rig *r, size_t objects, bool mature)
{
    struct array *recent = array_new(r, 4);
    lxr_root_push(r->m, &recent);
    uint64_t peak_bytes = 0;
    for (size_t i = 0; i < objects; i++) {
        struct node *owner = node_new(r, i);
        REQUIRE(lxr_finalizer_add(r->m, owner));
        uint64_t epoch = rig_stats(r).epoch;
        lxr_external_bytes(r->m, MIB);
        REQUIRE_THAT(rig_stats(r).epoch, ==, epoch); /* it is no safepoint */
        LXR_STORE(r->m, recent, items[i % 4], owner);
        if (mature)
            rig_pause_once(r, 0);
        for (; rig_stats(r).trace_state != LXR_TRACE_IDLE; rig_nap(r))
            rig_pause_once(r, 0);
        while (lxr_finalizer_take(r->m))
            lxr_external_bytes(r->m, -(int64_t)MIB);
        uint64_t bytes = rig_stats(r).external_bytes;
        peak_bytes = bytes > peak_bytes ? bytes : peak_bytes;
    }
    lxr_root_pop(r->m, 1);
    return peak_bytes;
}

/* The objects themselves would not fill one block. */
START_TEST(external_memory_alone_brings_collections)
{
    struct rig *r = rig_open(_i, NULL);
    REQUIRE_THAT(own_external_memory(r, 400, false), <, 100 * MIB);
    rig_close(r);
}
END_TEST

START_TEST(external_memory_counts_toward_triggers)
{
    struct rig *r =
        rig_open_unconfigured("heap.size=256M;collector.triggers=allocation;allocation.every=4M");
    for (int i = 0; i < 40; i++) {
        lxr_external_bytes(r->m, MIB);
        lxr_safepoint(r->m);
    }
    REQUIRE_THAT(rig_stats(r).epoch, >=, 8);
    REQUIRE_THAT(rig_stats(r).epoch, <=, 10);
    rig_close(r);
}
END_TEST

/* Owners that die mature are found only by a trace, which the heap's own occupancy never asks for.
 */
START_TEST(the_default_collector_bounds_the_external_memory_of_mature_owners)
{
    struct rig *r = rig_open(rig_scenario("lxr"),
                             &(lxr_options){.set = "collector.triggers=on-demand,pause-goal,"
                                                   "clean-blocks,wastage"});
    REQUIRE_THAT(own_external_memory(r, 400, true), <, 100 * MIB);
    rig_close(r);
}
END_TEST

struct census {
    const struct rig *r;
    size_t nodes;
    uint64_t id_sum;
    size_t array_bytes;
    size_t untyped;
};

static void count_object(void *object, lxr_type type, size_t bytes, void *data)
{
    struct census *census = data;
    if (type == census->r->node_type) {
        const struct node *node = object;
        REQUIRE(bytes == sizeof *node && node_is(node, node->id));
        census->nodes++;
        census->id_sum += node->id;
    } else if (type == census->r->array_type) {
        const struct array *array = object;
        REQUIRE_THAT(bytes, ==, sizeof *array + array->length * sizeof(void *));
        census->array_bytes += bytes;
    } else if (type == LXR_NO_TYPE) {
        census->untyped++;
    } else {
        REQUIRE(type == census->r->data_type && !(census->r->traits & RECLAIMS));
    }
}

static struct census take_census(struct rig *r)
{
    struct census census = {.r = r};
    lxr_heap_walk(r->m, count_object, &census);
    return census;
}

START_TEST(the_walk_visits_each_live_object_once_with_its_type_and_size)
{
    struct rig *r = rig_open(_i, NULL);
    struct census before = take_census(r);
    struct array *large = nodes_new(r, 5000);
    lxr_root_push(r->m, &large);
    for (size_t i = 0; i < 5000; i += 7)
        lxr_hash(r->m, large->items[i]);
    rig_pause(r);
    struct array *young = array_new(r, 2);
    lxr_root_push(r->m, &young);
    LXR_STORE(r->m, young, items[0], lxr_weak_new(r->m, large));
    LXR_STORE(r->m, young, items[1], lxr_ephemeron_new(r->m, large, young));
    if (r->traits & RECLAIMS) {
        nodes_new(r, 5000);
        lxr_fill(r->m, large, &large->items[1000], NULL, 4000);
    }

    struct census after = take_census(r);
    size_t live = r->traits & RECLAIMS ? 1000 : 5000;
    REQUIRE_THAT(after.nodes - before.nodes, ==, live);
    REQUIRE_THAT(after.id_sum - before.id_sum, ==, live * (live - 1) / 2);
    REQUIRE_THAT(after.array_bytes, ==, 2 * sizeof *large + 5002 * sizeof(void *));
    REQUIRE_THAT(after.untyped, ==, 2);
    rig_close(r);
}
END_TEST

static uint64_t pauses_in(struct rig *r, size_t bytes)
{
    uint64_t epoch = rig_stats(r).epoch;
    rig_churn(r, bytes);
    return rig_stats(r).epoch - epoch;
}

START_TEST(triggers_can_be_replaced_and_a_bad_change_changes_nothing)
{
#define FIXED "heap.size=32M;collector.poll=4K;"
    struct rig *r = rig_open_unconfigured(FIXED "collector.triggers=");
    REQUIRE_THAT(pauses_in(r, 2 * MIB), ==, 0);

    lxr_error error;
    const char *often = FIXED "collector.triggers=allocation;allocation.every=128K";
    ck_assert_msg(lxr_reconfigure(r->heap, NULL, often, &error), "%s", error.message);
    REQUIRE_THAT(pauses_in(r, 2 * MIB), >=, 8);

    REQUIRE(!lxr_reconfigure(r->heap, NULL, FIXED "collector.triggers=alocation", &error));
    ck_assert_msg(strstr(error.message, "alocation"), "%s", error.message);
    REQUIRE(!lxr_reconfigure(r->heap, NULL, FIXED "collector.barrier=object", &error));
    ck_assert_msg(strstr(error.message, "barrier"), "%s", error.message);
    REQUIRE(!lxr_reconfigure(r->heap, BUILD_DIR "/no such file.ini", NULL, NULL));
    REQUIRE(lxr_reconfigure(r->heap, NULL, NULL, NULL));
    REQUIRE_THAT(pauses_in(r, 2 * MIB), >=, 8);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("accounting");
    rig_add(suite, statistics_add_up, ALWAYS);
    rig_add(suite, external_memory_is_a_balance_and_its_growth_is_allocation, ORDERLY);
    rig_add(suite, external_memory_alone_brings_collections, RECLAIMS);
    rig_add(suite, the_walk_visits_each_live_object_once_with_its_type_and_size, ALWAYS);
    rig_add_once(suite, a_snapshot_fills_exactly_the_struct_that_the_caller_has);
    rig_add_once(suite, pause_quantiles_match_the_pauses);
    rig_add_once(suite, external_memory_counts_toward_triggers);
    rig_add_once(suite, the_default_collector_bounds_the_external_memory_of_mature_owners);
    rig_add_once(suite, triggers_can_be_replaced_and_a_bad_change_changes_nothing);
    return suite;
}
