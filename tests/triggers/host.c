/* What a real heap does for a trigger: starting, sizing and timers; and real triggers at work. */
#include "triggers/live.h"

#include <stdio.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define MS 1000000

START_TEST(a_trigger_that_refuses_fails_the_heap)
{
    struct spy first = {0};
    struct spy second = {.refuses = true};
    lxr_error error;
    const char *set = with_two_spies(&first, &second);
    ck_assert_ptr_null(live_create(NULL, set, &error));
    REQUIRE_TEXT(error.message, "other-spy");
    REQUIRE_TEXT(error.message, "told to refuse");
    REQUIRE(first.starts == first.stops && second.stops == 0);
    ck_assert_ptr_null(live_create(NULL, set, NULL));
}
END_TEST

START_TEST(a_trigger_sees_the_cause_of_the_latest_pause)
{
    struct spy spy = {.asks = true, .last_cause = "unset"};
    struct rig *r = live_open(NULL, with_spy("heap.size=16M", &spy));
    ck_assert_str_eq(spy.last_cause, "");
    lxr_collect(r->m);
    ck_assert_str_eq(spy.last_cause, "explicit");
    REQUIRE_THAT(pauses_in(r, 24 * MIB), >=, 1);
    ck_assert_str_eq(spy.last_cause, "heap-full");
    spy.decision = LXR_PAUSE;
    REQUIRE_THAT(pauses_in(r, MIB), >=, 1);
    ck_assert_str_eq(spy.last_cause, "spy");
    rig_close(r);
}
END_TEST

static uint64_t process_cpu_ns(void)
{
    struct timespec used;
    REQUIRE(clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used) == 0);
    return (uint64_t)used.tv_sec * 1000 * MS + (uint64_t)used.tv_nsec;
}

/* The memory is no part of the heap, so no statistic shows it. */
START_TEST(a_trigger_sees_the_cpu_time_and_resident_size_of_the_process)
{
    struct spy spy = {.asks = true};
    struct rig *r = live_open(NULL, with_spy("heap.size=4M", &spy));
    uint64_t resident_bytes = spy.resident_bytes;
    char *memory = mmap(NULL, 1024 * MIB, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    REQUIRE(memory != MAP_FAILED);
    memset(memory, 1, 16 * MIB);
    uint64_t before_ns = process_cpu_ns();
    lxr_collect(r->m);
    REQUIRE_THAT(spy.cpu_ns, >=, before_ns);
    REQUIRE_THAT(spy.cpu_ns, <=, process_cpu_ns());
    REQUIRE_THAT(spy.resident_bytes, >=, resident_bytes + 12 * MIB);
    REQUIRE_THAT(spy.resident_bytes, <, resident_bytes + 512 * MIB);
    munmap(memory, 1024 * MIB);
    rig_close(r);
}
END_TEST

static uint64_t size_after_asking(struct rig *r, struct spy *spy, uint64_t bytes)
{
    spy->heap_bytes = bytes;
    lxr_collect(r->m);
    lxr_collect(r->m);
    return rig_stats(r).heap_bytes;
}

START_TEST(a_trigger_sizes_the_heap_within_its_bounds)
{
    struct spy spy = {.heap_bytes = 24 * MIB};
    struct rig *r = live_open(NULL, with_spy("heap.min=4M;heap.max=64M", &spy));
    REQUIRE_THAT(pauses_in(r, 12 * MIB), ==, 0);
    REQUIRE_THAT(rig_stats(r).heap_bytes, ==, 24 * MIB);
    REQUIRE_THAT(size_after_asking(r, &spy, 8 * MIB), ==, 8 * MIB);
    REQUIRE_THAT(pauses_in(r, 12 * MIB), >=, 1);
    REQUIRE_THAT(size_after_asking(r, &spy, 1), ==, 4 * MIB);
    REQUIRE_THAT(size_after_asking(r, &spy, UINT64_MAX), ==, 64 * MIB);
    rig_close(r);
}
END_TEST

START_TEST(two_triggers_that_size_the_heap_as_they_start_are_refused)
{
    struct spy first = {.heap_bytes = 8 * MIB};
    struct spy second = {.heap_bytes = 16 * MIB};
    lxr_error error;
    ck_assert_ptr_null(live_create(NULL, with_two_spies(&first, &second), &error));
    REQUIRE_TEXT(error.message, "\"spy\" and \"other-spy\" both size the heap; keep one of them");
    REQUIRE(first.starts == 1 && first.stops == 1 && second.starts == 1 && second.stops == 1);
}
END_TEST

/* `_i` chooses which of them sizes the heap from its start; the other joins in later. */
START_TEST(the_last_listed_of_two_triggers_sizes_the_heap)
{
    struct spy spies[2] = {0};
    const uint64_t asked_bytes[2] = {24 * MIB, 16 * MIB};
    spies[_i].heap_bytes = asked_bytes[_i];
    char set[512];
    (void)snprintf(set, sizeof set, "heap.max=64M;collector.statistics=stats.json;%s",
                   with_two_spies(&spies[0], &spies[1]));
    struct rig *r = live_open(NULL, set);
    REQUIRE_THAT(size_after_asking(r, &spies[_i], asked_bytes[_i]), ==, asked_bytes[_i]);
    REQUIRE_THAT(size_after_asking(r, &spies[!_i], asked_bytes[!_i]), ==, asked_bytes[1]);
    spies[1].heap_bytes = 0; /* its rule outlasts its requests */
    REQUIRE_THAT(size_after_asking(r, &spies[0], 32 * MIB), ==, asked_bytes[1]);
    rig_close(r);
    REQUIRE_TEXT(contents("stats.json"),
                 "\"sizing_trigger\":\"other-spy\",\"overruled_trigger\":\"spy\"");
}
END_TEST

START_TEST(a_trigger_that_sizes_the_heap_alone_overrules_none)
{
    struct spy spy = {0};
    struct rig *r = live_open(NULL, with_spy("collector.statistics=stats.json", &spy));
    REQUIRE_THAT(size_after_asking(r, &spy, 16 * MIB), ==, 16 * MIB);
    rig_close(r);
    ck_assert_ptr_null(strstr(contents("stats.json"), "overruled_trigger"));
}
END_TEST

START_TEST(a_fixed_heap_keeps_its_size)
{
    struct spy spy = {0};
    struct rig *r = live_open(NULL, with_spy("heap.size=8M", &spy));
    REQUIRE_THAT(size_after_asking(r, &spy, 1), ==, 8 * MIB);
    REQUIRE_THAT(size_after_asking(r, &spy, 64 * MIB), ==, 8 * MIB);
    rig_close(r);
}
END_TEST

START_TEST(a_heap_that_a_trigger_starves_grows_rather_than_fail)
{
    enum { NODES = 400000 };
    struct spy spy = {.heap_bytes = 1};
    struct rig *r = live_open(NULL, with_spy("heap.min=1M;heap.max=64M;collector.poll=4K", &spy));
    struct node *list = list_new(r, NODES);
    lxr_root_push(r->m, &list);
    array_new(r, MIB);
    rig_churn(r, 16 * MIB);
    REQUIRE(list_is(list, NODES));
    lxr_stats stats = rig_stats(r);
    REQUIRE_THAT(stats.used_bytes, <=, stats.heap_bytes);
    REQUIRE_THAT(stats.epoch, <, 100); /* not a block at a time */
    rig_close(r);
}
END_TEST

START_TEST(dead_cycles_do_not_grow_a_heap_that_a_trigger_sizes)
{
    struct spy spy = {.decision = LXR_PAUSE, .heap_bytes = 8 * MIB};
    struct rig *r = live_open(NULL, with_spy("heap.min=1M;heap.max=64M", &spy));
    drop_rings(r, 24 * MIB);
    REQUIRE_THAT(rig_stats(r).peak_used_bytes, <=, 8 * MIB);
    rig_close(r);
}
END_TEST

START_TEST(a_timer_polls_and_pauses_a_program_that_only_waits)
{
    struct spy spy = {.timer_ns = MS};
    struct rig *r = live_open(NULL, with_spy("heap.size=8M", &spy));
    while (spy.polls < 5)
        rig_nap(r);
    REQUIRE_THAT(rig_stats(r).epoch, ==, 0);
    spy.decision = LXR_PAUSE;
    while (spy.epochs < 2)
        rig_nap(r);
    lxr_detach(r->m);
    for (unsigned epochs = spy.epochs; spy.epochs < epochs + 2;)
        usleep(100);
    rig_close(r);
}
END_TEST

START_TEST(a_timer_runs_while_any_trigger_wants_it)
{
    struct spy first = {.timer_ns = MS};
    struct spy second = {.timer_ns = UINT64_MAX};
    struct rig *r = live_open(NULL, with_two_spies(&first, &second));
    while (first.polls < 5)
        rig_nap(r);
    first.timer_ns = 0;
    second.timer_ns = MS;
    lxr_collect(r->m);
    for (unsigned polls = second.polls; second.polls < polls + 5;)
        rig_nap(r);
    rig_close(r);
}
END_TEST

static const uint64_t never_ns[] = {0, UINT64_MAX};

/* The timer of a second heap shows that time passes. */
START_TEST(a_timer_can_be_stopped)
{
    struct spy spy = {.timer_ns = MS};
    struct spy clock = {.timer_ns = MS};
    struct rig *r = live_open(NULL, with_spy("", &spy));
    while (spy.polls < 2)
        rig_nap(r);
    spy.timer_ns = never_ns[_i];
    lxr_collect(r->m);
    unsigned polls = spy.polls;
    lxr_heap *other = live_create(NULL, with_spy("", &clock), NULL);
    REQUIRE(other);
    while (clock.polls < 20)
        rig_nap(r);
    REQUIRE_THAT(spy.polls, <=, polls + 1); /* one may have been on its way */
    lxr_heap_destroy(other);
    rig_close(r);
}
END_TEST

START_TEST(increments_pauses_a_program_that_only_stores)
{
    enum { SLOTS = 100000 };
    struct rig *r =
        live_open(NULL, "heap.size=16M;collector.triggers=increments;increments.threshold=10000");
    struct array *array = array_new(r, SLOTS);
    lxr_root_push(r->m, &array);
    lxr_collect(r->m);
    for (size_t i = 0; i < SLOTS; i++) {
        LXR_STORE(r->m, array, items[i], array);
        lxr_safepoint(r->m);
    }
    REQUIRE_THAT(rig_stats(r).epoch, >=, 6);
    REQUIRE_THAT(rig_stats(r).epoch, <=, 11);
    rig_close(r);
}
END_TEST

START_TEST(the_default_triggers_leave_a_heap_of_live_data_untraced)
{
    struct rig *r = live_open(NULL, "heap.size=16M");
    struct node *list = list_new(r, 14 * MIB / sizeof *list);
    lxr_root_push(r->m, &list);
    lxr_collect(r->m);
    uint64_t traces = rig_stats(r).traces;
    REQUIRE_THAT(pauses_in(r, 100 * MIB), >=, 50);
    REQUIRE_THAT(rig_stats(r).traces, <=, traces + 1);
    rig_close(r);
}
END_TEST

static const char *const tracers[] = {"clean-blocks", "wastage", "membalancer"};

START_TEST(cycles_start_a_trace_before_the_heap_is_full)
{
    struct rig *r =
        live_open(CONF("rc-immix"), text_of("heap.size=32M;collector.triggers=allocation,%s;"
                                            "allocation.every=256K;collector.poll=32K",
                                            tracers[_i]));
    drop_rings(r, 29 * MIB);
    REQUIRE_THAT(rig_stats(r).reclaimed_traced_bytes, >=, MIB);
    REQUIRE_THAT(rig_stats(r).full_pauses, ==, 0);
    rig_close(r);
}
END_TEST

static void *wait_for_a_trace(void *r)
{
    while (rig_stats(r).traces == 0)
        usleep(1000);
    return NULL;
}

START_TEST(idle_reclaims_cycles_while_the_program_waits)
{
    struct rig *r = live_open(NULL, "heap.size=32M;collector.triggers=allocation,idle;allocation."
                                    "every=256K;idle.after=2ms;idle.least=1;collector.poll=32K");
    drop_rings(r, 4 * MIB);
    node_new(r, 0);
    REQUIRE_THAT(rig_stats(r).traces, ==, 0);
    lxr_blocking(r->m, wait_for_a_trace, r);
    REQUIRE_THAT(rig_stats(r).reclaimed_traced_bytes, >=, 4 * MIB);
    rig_close(r);
}
END_TEST

START_TEST(membalancer_sizes_a_heap_around_its_live_data)
{
    struct rig *r = live_open(NULL, "heap.min=1M;heap.max=1G;collector.triggers=pause-goal,"
                                    "membalancer;membalancer.worth=1K;membalancer.nursery=40M");
    struct node *list = list_new(r, 8 * MIB / sizeof *list);
    lxr_root_push(r->m, &list);
    lxr_collect(r->m);
    lxr_collect(r->m);
    REQUIRE_THAT(rig_stats(r).heap_bytes, >=, 50 * MIB);
    REQUIRE_THAT(rig_stats(r).heap_bytes, <=, 56 * MIB);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("triggers and their host");
    TCase *tests = tcase_create("real heaps");
    add_scratch_fixture(tests);
    tcase_add_test(tests, a_trigger_that_refuses_fails_the_heap);
    tcase_add_test(tests, a_trigger_sees_the_cause_of_the_latest_pause);
    tcase_add_test(tests, a_trigger_sees_the_cpu_time_and_resident_size_of_the_process);
    tcase_add_test(tests, a_trigger_sizes_the_heap_within_its_bounds);
    tcase_add_test(tests, two_triggers_that_size_the_heap_as_they_start_are_refused);
    tcase_add_loop_test(tests, the_last_listed_of_two_triggers_sizes_the_heap, 0, 2);
    tcase_add_test(tests, a_trigger_that_sizes_the_heap_alone_overrules_none);
    tcase_add_test(tests, a_fixed_heap_keeps_its_size);
    tcase_add_test(tests, a_heap_that_a_trigger_starves_grows_rather_than_fail);
    tcase_add_test(tests, dead_cycles_do_not_grow_a_heap_that_a_trigger_sizes);
    tcase_add_test(tests, a_timer_polls_and_pauses_a_program_that_only_waits);
    tcase_add_test(tests, a_timer_runs_while_any_trigger_wants_it);
    tcase_add_loop_test(tests, a_timer_can_be_stopped, 0, 2);
    tcase_add_test(tests, increments_pauses_a_program_that_only_stores);
    tcase_add_test(tests, the_default_triggers_leave_a_heap_of_live_data_untraced);
    tcase_add_loop_test(tests, cycles_start_a_trace_before_the_heap_is_full, 0, 3);
    tcase_add_test(tests, idle_reclaims_cycles_while_the_program_waits);
    tcase_add_test(tests, membalancer_sizes_a_heap_around_its_live_data);
    suite_add_tcase(suite, tests);
    return suite;
}
