/* What objects own outside the heap: external bytes, and resources such as descriptors. */
#include "control/simulation.h"

#define LIVE (16 * MB)
#define DESCRIPTORS 1024 /* the usual limit */

/* The owners are so small that the heap alone would hardly ever pause. */
static void settle_quietly(double live_bytes)
{
    settle(live_bytes, 0);
    sim.rates[OBJECTS] = (struct fates){.brief = MB};
}

START_TEST(external_bytes_of_young_objects_are_released_by_pauses_alone)
{
    settle_quietly(LIVE);
    sim.rates[EXTERNAL].brief = 1024 * MB;
    struct record record = run(SECOND);
    CHECK_THAT(record.peak[EXTERNAL], <=, room_bytes(LIVE));
    CHECK_THAT(record.pauses, <=, 1024 * MB / NURSERY);
    CHECK_THAT(record.traces, ==, 0);
}
END_TEST

enum { ON_TIME, STALLED, IN_A_FIXED_HEAP, TRACES };

START_TEST(external_bytes_of_cycles_count_as_the_heap_does)
{
    if (_i == IN_A_FIXED_HEAP)
        fix_heap(2 * LIVE);
    settle_quietly(LIVE);
    sim.concurrent_share = _i != STALLED;
    sim.rates[OBJECTS].brief = 64 * MB;
    sim.rates[EXTERNAL].cyclic = 256 * MB;
    struct record record = run(2 * SECOND);
    CHECK_THAT(record.peak[EXTERNAL], <=, 2 * room_bytes(LIVE));
}
END_TEST

START_TEST(external_bytes_that_die_during_a_late_trace_earn_no_room)
{
    sim.wishes.growth = 4;
    settle_quietly(LIVE);
    sim.concurrent_share = 0.02;
    sim.rates[OBJECTS].brief = 64 * MB;
    sim.rates[EXTERNAL].cyclic = 256 * MB;
    CHECK_THAT(run(10 * SECOND).peak[EXTERNAL], <=, 2 * room_bytes(LIVE));
}
END_TEST

START_TEST(holes_and_external_bytes_share_one_room)
{
    settle_quietly(16 * LIVE);
    sim.sparse_bytes = room_bytes(16 * LIVE) * 0.8;
    sim.rates[OBJECTS].brief = 64 * MB;
    sim.rates[EXTERNAL].cyclic = 64 * MB;
    run(2 * SECOND);
    struct record record = run(10 * SECOND);
    CHECK_THAT(record.peak_bytes + record.peak[EXTERNAL], <=, promised_bytes(16 * LIVE));
    CHECK_THAT(record.traces, <=, 30);
}
END_TEST

START_TEST(a_large_heap_gives_as_much_room_to_external_bytes)
{
    fix_heap(256 * MB);
    settle_quietly(LIVE);
    sim.rates[EXTERNAL].cyclic = 256 * MB;
    CHECK_THAT(run(2 * SECOND).traces, <=, 5);
}
END_TEST

START_TEST(live_external_bytes_earn_room_until_they_are_released)
{
    settle_quietly(LIVE);
    sim.rates[EXTERNAL].kept = 1024 * MB;
    CHECK_THAT(run(SECOND).traces, <=, 12);
    sim.rates[EXTERNAL] = (struct fates){.cyclic = 1024 * MB};
    CHECK_THAT(run(2 * SECOND).traces, <=, 6);

    collect_fully();
    sim.rates[EXTERNAL].cyclic = 64 * MB;
    sim.stocks[EXTERNAL].live = 0;
    run(200 * MS);
    CHECK_THAT(run(2 * SECOND).peak[EXTERNAL], <=, 2 * room_bytes(LIVE));
}
END_TEST

/* The program frees its buffers itself while the trace runs, and makes as many that die. */
START_TEST(external_bytes_that_are_released_during_a_trace_were_not_alive)
{
    settle_quietly(LIVE);
    sim.stocks[EXTERNAL].live = 256 * MB;
    collect_fully();
    drop_cycles(OBJECTS, 0);
    run_until_marking();
    sim.stocks[EXTERNAL].live = 0;
    run(MS);
    sim.stocks[EXTERNAL].young.cyclic = 128 * MB;
    run(SECOND);
    CHECK_THAT(amount_of(EXTERNAL), ==, 0);
}
END_TEST

START_TEST(dead_resources_stay_within_the_limit_on_descriptors)
{
    settle_quietly(MB);
    sim.rates[RESOURCES] = _i ? (struct fates){.cyclic = 1e4} : (struct fates){.brief = 1e4};
    struct record record = run(2 * SECOND);
    CHECK_THAT(record.peak[RESOURCES], <=, DESCRIPTORS / 2.0);
    CHECK_THAT(record.pauses, <=, 2 * 1e4 / 24);
    if (!_i)
        CHECK_THAT(record.traces, ==, 0);
}
END_TEST

/* As in a runtime whose every object has a hook. */
START_TEST(hooks_in_bulk_bring_few_pauses_and_few_vain_traces)
{
    settle_quietly(LIVE);
    sim.pause_ns = MS / 200;
    sim.rates[RESOURCES].kept = 1e6;
    run(SECOND);
    sim.rates[RESOURCES] = (struct fates){.brief = 5e6, .kept = 1e4};
    sim.rates[OBJECTS] = (struct fates){.brief = 4e9}; /* for frequent polls */
    run(SECOND);
    struct record record = run(2 * SECOND);
    CHECK_THAT(record.pauses, <=, 2 * SECOND / (MS / 2) + 100);
    CHECK_THAT(record.pauses, >=, 2 * SECOND / (2 * MS));
    CHECK_THAT(record.trace_ns, <=, 2 * SECOND / 16);
}
END_TEST

START_TEST(a_flood_of_resources_takes_a_bounded_share_of_the_time)
{
    settle_quietly(LIVE);
    sim.pause_ns = MS;
    sim.rates[RESOURCES].cyclic = 1e6;
    run(SECOND);
    struct record record = run(2 * SECOND);
    CHECK_THAT(record.paused_ns, <=, 2 * SECOND / 10);
    CHECK_THAT(record.trace_ns, <=, 2 * SECOND / 3);
    CHECK_THAT(record.trace_ns, >=, 2 * SECOND / 12);
    CHECK_THAT(record.help_ns, ==, 0);
}
END_TEST

START_TEST(live_resources_neither_cause_traces_nor_make_room_for_dead_ones)
{
    settle_quietly(MB);
    sim.rates[RESOURCES].kept = 1e5;
    CHECK_THAT(run(SECOND).trace_ns, <=, SECOND / 3);
    sim.rates[RESOURCES].kept = 0;
    run(SECOND);
    CHECK_THAT(run(SECOND).traces, ==, 0);
    sim.rates[RESOURCES].cyclic = 1e4;
    CHECK_THAT(run(SECOND).peak[RESOURCES] - sim.stocks[RESOURCES].live, <=, DESCRIPTORS / 2.0);
}
END_TEST

START_TEST(a_pause_that_the_machine_held_up_does_not_delay_the_next)
{
    settle_quietly(MB);
    sim.rates[RESOURCES].brief = 1e4;
    run(SECOND);
    double usual_ns = sim.pause_ns;
    sim.pause_ns = 5 * SECOND;
    run(SECOND);
    sim.pause_ns = usual_ns;
    CHECK_THAT(run(SECOND).peak[RESOURCES], <=, DESCRIPTORS / 2.0);
}
END_TEST

void add_owning_tests(Suite *suite)
{
    TCase *tests = simulated_case(suite, "owning");
    tcase_add_test(tests, external_bytes_of_young_objects_are_released_by_pauses_alone);
    tcase_add_loop_test(tests, external_bytes_of_cycles_count_as_the_heap_does, 0, TRACES);
    tcase_add_test(tests, external_bytes_that_die_during_a_late_trace_earn_no_room);
    tcase_add_test(tests, holes_and_external_bytes_share_one_room);
    tcase_add_test(tests, a_large_heap_gives_as_much_room_to_external_bytes);
    tcase_add_test(tests, live_external_bytes_earn_room_until_they_are_released);
    tcase_add_test(tests, external_bytes_that_are_released_during_a_trace_were_not_alive);
    tcase_add_loop_test(tests, dead_resources_stay_within_the_limit_on_descriptors, 0, 2);
    tcase_add_test(tests, a_flood_of_resources_takes_a_bounded_share_of_the_time);
    tcase_add_test(tests, hooks_in_bulk_bring_few_pauses_and_few_vain_traces);
    tcase_add_test(tests, live_resources_neither_cause_traces_nor_make_room_for_dead_ones);
    tcase_add_test(tests, a_pause_that_the_machine_held_up_does_not_delay_the_next);
}
