/* The heap's goal, and the traces that keep to it, as the live size holds, steps and wanders. */
#include "control/simulation.h"
#include "support/random.h"

static const struct {
    double live_bytes, growth;
} steady[] = {{8 * MB, 2}, {32 * MB, 2}, {256 * MB, 2}, {128 * MB, 1.5}, {64 * MB, 4}};

/* An eighth of what heap.growth adds is left to the side tables. */
static double goal_bytes(double live_bytes)
{
    return live_bytes + room_bytes(live_bytes) - (room_bytes(live_bytes) - NURSERY) / 8;
}

/* The program fills the room twelve times, and each trace frees at least half of it. */
START_TEST(a_steady_heap_uses_its_room_and_needs_no_help)
{
    double live_bytes = steady[_i].live_bytes;
    sim.wishes.growth = steady[_i].growth;
    sim.mark_ns_per_byte = 0.125;
    settle(live_bytes, 128 * MB);
    struct record record = run(12 * SECOND * room_bytes(live_bytes) / (128 * MB));
    CHECK_THAT(record.peak_bytes, <=, goal_bytes(live_bytes) + NURSERY);
    CHECK_THAT(record.traces, <=, 2 * 12);
    CHECK_THAT(record.help_ns + record.full_collections, ==, 0);
    CHECK_THAT((double)sim.orders.heap_bytes, <=, goal_bytes(live_bytes) + NURSERY);
}
END_TEST

START_TEST(a_quick_trace_starts_late)
{
    sim.mark_ns_per_byte = 0.01;
    settle(128 * MB, 128 * MB);
    CHECK_THAT(run(3 * SECOND).peak_bytes, >=, 128 * MB + room_bytes(128 * MB) * 0.75);
}
END_TEST

/* Each trace waits for nearly half as much again, so the work is a geometric series. */
START_TEST(a_growing_heap_is_traced_in_linear_time)
{
    sim.rates[OBJECTS].brief = (_i ? 2048 : 256) * MB;
    struct record record = grow_to(1024 * MB);
    CHECK_THAT(record.trace_ns, <=, 4 * 1024 * MB * sim.mark_ns_per_byte);
    CHECK_THAT(record.traces, <=, 18);
    CHECK_THAT(record.full_collections, ==, 0);
    CHECK_THAT(record.longest_help_ns, <=, 50 * MS);
}
END_TEST

START_TEST(a_ramp_with_garbage_keeps_the_promise_all_the_way)
{
    sim.rates[OBJECTS] = (struct fates){.kept = 32 * MB, .cyclic = 224 * MB};
    double trace_ns = 0;
    for (int i = 0; i < 32; i++) {
        struct record record = run(SECOND / 4);
        CHECK_THAT(record.peak_bytes, <=, promised_bytes(sim.stocks[OBJECTS].live));
        trace_ns += record.trace_ns;
    }
    CHECK_THAT(trace_ns, <=, 2.5 * 8 * 256 * MB * sim.mark_ns_per_byte);
}
END_TEST

/* The worst moment to drop everything is just after a trace has taken its snapshot. */
START_TEST(a_peak_that_turns_to_garbage_keeps_the_promise)
{
    sim.concurrent_share = _i;
    settle(16 * MB, 256 * MB);
    grow_to(256 * MB);
    run_until_marking();
    drop_cycles(OBJECTS, 240 * MB);
    CHECK_THAT(run(3 * SECOND).peak_bytes, <=, promised_bytes(256 * MB));
}
END_TEST

START_TEST(the_goal_falls_within_ten_seconds_of_a_peak)
{
    settle(256 * MB, 0);
    sim.rates[OBJECTS] = (struct fates){.cyclic = MB / 4, .brief = 8 * MB};
    (_i ? drop_counted : drop_cycles)(OBJECTS, 240 * MB);
    run(10 * SECOND);
    CHECK_THAT((double)sim.orders.heap_bytes, <=, promised_bytes(16 * MB));
}
END_TEST

START_TEST(the_goal_follows_deaths_by_counting_without_a_trace)
{
    settle(256 * MB, 0);
    collect_fully();
    drop_counted(OBJECTS, 240 * MB);
    CHECK_THAT(run(2.5 * SECOND).traces, ==, 0);
    CHECK_THAT((double)sim.orders.heap_bytes, <=, promised_bytes(16 * MB));
}
END_TEST

START_TEST(the_goal_falls_sooner_where_allocation_is_fast)
{
    sim.rates[OBJECTS].brief = 4096 * MB;
    sim.mark_ns_per_byte = 0.125;
    settle(32 * MB, 1024 * MB);
    drop_cycles(OBJECTS, 28 * MB);
    run(SECOND / 4);
    CHECK_THAT((double)sim.orders.heap_bytes, <=, promised_bytes(4 * MB));
}
END_TEST

START_TEST(a_full_collection_lowers_the_goal_at_once)
{
    settle(256 * MB, 0);
    collect_fully();
    drop_counted(OBJECTS, 40 * MB);
    run(100 * MS);
    drop_cycles(OBJECTS, 200 * MB);
    collect_fully();
    CHECK_THAT((double)sim.orders.heap_bytes, <=, promised_bytes(16 * MB));
}
END_TEST

/* A goal that followed each trough would be climbed to again by a series of traces. */
START_TEST(a_live_size_that_rises_and_falls_keeps_the_goal_of_its_peaks)
{
    double traces = 0;
    for (int i = 0; i < 40; i++) {
        traces += grow_to(32 * MB).traces;
        drop_cycles(OBJECTS, 32 * MB);
    }
    CHECK_THAT(traces, <=, 1.5 * 40);
}
END_TEST

/* A trace that outlasts the window has marked only part of what is alive. */
START_TEST(the_goal_holds_during_a_long_trace)
{
    sim.mark_ns_per_byte = 40;
    settle(128 * MB, 0);
    sim.rates[OBJECTS].cyclic = MB;
    uint64_t goal_bytes = sim.orders.heap_bytes;
    run_until_marking();
    for (int i = 0; i < 12; i++) {
        CHECK_THAT(run(SECOND / 2).help_ns, ==, 0);
        CHECK_THAT((double)sim.orders.heap_bytes, >=, (double)goal_bytes);
    }
}
END_TEST

static double between(uint64_t *seed, double least, double most)
{
    return least + (most - least) * (double)random_below(seed, 1000) / 1000;
}

/* The loop's index is the seed. */
START_TEST(a_noisy_program_on_a_noisy_machine_keeps_the_promises)
{
    uint64_t seed = (uint64_t)_i;
    double peak_live_bytes = 0;
    double promoted_bytes = 0;
    double marked_bytes = 0;
    for (int i = 0; i < 60; i++) {
        double ns = between(&seed, 10 * MS, 100 * MS);
        struct fates *rates = &sim.rates[OBJECTS];
        rates->kept = between(&seed, 0, 128 * MB);
        rates->cyclic = between(&seed, 0, 512 * MB);
        sim.mark_ns_per_byte = between(&seed, 0.5, 2);
        sim.concurrent_share = MAX(between(&seed, -0.25, 1), 0.0);
        struct record record = run(ns);
        const struct stock *objects = &sim.stocks[OBJECTS];
        peak_live_bytes = MAX(peak_live_bytes, objects->live + objects->young.kept);
        CHECK_THAT(record.peak_bytes, <=, promised_bytes(peak_live_bytes));
        CHECK_THAT(record.full_collections, ==, 0);
        promoted_bytes += (rates->kept + rates->cyclic) * (ns - record.help_ns) / SECOND;
        marked_bytes += record.trace_ns / sim.mark_ns_per_byte;
        if (!random_below(&seed, 10))
            drop_cycles(OBJECTS, between(&seed, 0, objects->live));
    }
    CHECK_THAT(marked_bytes, <=, 3 * promoted_bytes);
}
END_TEST

START_TEST(a_heap_is_not_traced_far_below_its_smallest_size)
{
    sim.wishes.min_bytes = 256 * MIB;
    settle(4 * MB, 256 * MB);
    struct record record = run(3 * SECOND);
    CHECK_THAT(record.traces, <=, 4);
    CHECK_THAT(record.peak_bytes, <=, 256 * MB);
}
END_TEST

enum { FIXED, NEAR_ITS_LARGEST_SIZE, FIXED_WITH_WASTE, BOUNDED_HEAPS };

START_TEST(a_bounded_heap_is_traced_before_it_fills)
{
    sim.wishes.max_bytes = 256 * MIB;
    if (_i != NEAR_ITS_LARGEST_SIZE)
        fix_heap(256 * MB);
    sim.ledger.waste_bytes = _i == FIXED_WITH_WASTE ? 64 * MIB : 0;
    sim.mark_ns_per_byte = 0.1;
    settle(160 * MB - (double)sim.ledger.waste_bytes, 128 * MB);
    struct record record = run(4 * SECOND);
    CHECK_THAT(record.full_collections + record.help_ns, ==, 0);
    CHECK_THAT(record.peak_bytes, <=, 256 * MB - 96 * MB / 10);
    CHECK_THAT(record.traces, <=, 4 * 128.0 / 64);
}
END_TEST

START_TEST(a_fixed_heap_uses_its_size_however_little_is_alive)
{
    fix_heap(256 * MB);
    settle(4 * MB, 256 * MB);
    CHECK_THAT(run(3 * SECOND).traces, <=, 4);
}
END_TEST

START_TEST(a_heap_that_is_full_of_live_data_is_not_traced_for_crumbs)
{
    fix_heap(256 * MB);
    grow_to(250 * MB);
    collect_fully();
    sim.rates[OBJECTS].cyclic = MB;
    CHECK_THAT(run(3 * SECOND).traces, ==, 0);
}
END_TEST

START_TEST(a_fixed_heap_may_leave_its_traces_to_the_triggers)
{
    sim.wishes.starts_traces = false;
    fix_heap(256 * MB);
    sim.rates[OBJECTS].cyclic = 60 * MB;
    sim.rates[RESOURCES] = (struct fates){.cyclic = 1e4, .brief = 1e5};
    struct record record = run(4 * SECOND);
    CHECK_THAT(record.traces + record.help_ns, ==, 0);
    CHECK_THAT(record.pauses, <=, 4 * (256 + 60) * MB / NURSERY);
}
END_TEST

/* Every pause reads the roots, so a recursion takes linear time only if epochs grow with it. */
START_TEST(deep_stacks_lengthen_epochs_within_the_promise)
{
    settle(64 * MB, 0);
    sim.epoch_bytes = 1024 * MB;
    sim.sparse_bytes = 60 * MB; /* no room is left below the goal */
    sim.ledger.roots_ns = _i ? 64 * MIB : MIB / 2;
    drop_counted(OBJECTS, 0);
    struct record record = run(SECOND);
    CHECK_THAT(record.pauses, <=, 256 * MB / (2 * NURSERY));
    CHECK_THAT(record.peak_bytes, <=, promised_bytes(64 * MB));
}
END_TEST

START_TEST(an_epoch_ends_before_its_survivors_would_bring_a_trace)
{
    settle(64 * MB, 0);
    sim.ledger.survived_bytes = 2 * MIB;
    sim.ledger.last_epoch_bytes = 4 * MIB;
    run(4 * SECOND);
    sim.ledger.epoch_bytes = (_i ? 40 : 20) * MIB;
    uint64_t epoch = sim.ledger.epoch;
    run(MS);
    ck_assert((sim.ledger.epoch != epoch) == _i);
}
END_TEST

START_TEST(the_regions_of_many_threads_do_not_take_the_nursery)
{
    sim.ledger.region_bytes = 32 * MIB;
    run(100 * MS);
    CHECK_THAT((double)sim.orders.heap_bytes, >=, 32 * MB + NURSERY / 2);
}
END_TEST

void add_sizing_tests(Suite *suite)
{
    TCase *tests = simulated_case(suite, "sizing");
    tcase_add_loop_test(tests, a_steady_heap_uses_its_room_and_needs_no_help, 0,
                        sizeof steady / sizeof *steady);
    tcase_add_test(tests, a_quick_trace_starts_late);
    tcase_add_loop_test(tests, a_growing_heap_is_traced_in_linear_time, 0, 2);
    tcase_add_test(tests, a_ramp_with_garbage_keeps_the_promise_all_the_way);
    tcase_add_loop_test(tests, a_peak_that_turns_to_garbage_keeps_the_promise, 0, 2);
    tcase_add_loop_test(tests, the_goal_falls_within_ten_seconds_of_a_peak, 0, 2);
    tcase_add_test(tests, the_goal_follows_deaths_by_counting_without_a_trace);
    tcase_add_test(tests, the_goal_falls_sooner_where_allocation_is_fast);
    tcase_add_test(tests, a_full_collection_lowers_the_goal_at_once);
    tcase_add_test(tests, a_live_size_that_rises_and_falls_keeps_the_goal_of_its_peaks);
    tcase_add_test(tests, the_goal_holds_during_a_long_trace);
    tcase_add_loop_test(tests, a_noisy_program_on_a_noisy_machine_keeps_the_promises, 0, 8);
    tcase_add_test(tests, a_heap_is_not_traced_far_below_its_smallest_size);
    tcase_add_loop_test(tests, a_bounded_heap_is_traced_before_it_fills, 0, BOUNDED_HEAPS);
    tcase_add_test(tests, a_fixed_heap_uses_its_size_however_little_is_alive);
    tcase_add_test(tests, a_heap_that_is_full_of_live_data_is_not_traced_for_crumbs);
    tcase_add_test(tests, a_fixed_heap_may_leave_its_traces_to_the_triggers);
    tcase_add_loop_test(tests, deep_stacks_lengthen_epochs_within_the_promise, 0, 2);
    tcase_add_loop_test(tests, an_epoch_ends_before_its_survivors_would_bring_a_trace, 0, 2);
    tcase_add_test(tests, the_regions_of_many_threads_do_not_take_the_nursery);
}
