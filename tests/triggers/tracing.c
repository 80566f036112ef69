/* The triggers that ask for traces, clean-blocks and wastage, on a model of a heap. */
#include "triggers/fixture.h"

static const char *const both[] = {SHIPPED("clean-blocks"), SHIPPED("wastage")};

/* A heap without fragmentation whose traces take no time. */
static uint64_t live_bytes, dead_bytes, peak_bytes;

static lxr_decision pause_at(uint64_t used_bytes, uint64_t mature_bytes)
{
    now->settled_used_bytes = used_bytes;
    now->settled_mature_bytes = mature_bytes;
    return lxr_test_pause(&test);
}

static void trace_to(uint64_t used_bytes, uint64_t mature_bytes)
{
    now->traces++;
    now->reclaimed_traced_bytes += now->settled_mature_bytes - mature_bytes;
    now->traced_used_bytes = used_bytes;
    now->traced_live_bytes = mature_bytes;
}

/* Returns the number of traces in that many epochs. */
static uint64_t run(int epochs, uint64_t more_live_bytes, uint64_t more_dead_bytes)
{
    uint64_t before = now->traces;
    for (int i = 0; i < epochs; i++) {
        live_bytes += more_live_bytes;
        dead_bytes += more_dead_bytes;
        uint64_t used_bytes = live_bytes + dead_bytes;
        peak_bytes = used_bytes > peak_bytes ? used_bytes : peak_bytes;
        if (pause_at(used_bytes, used_bytes) == LXR_TRACE) {
            trace_to(live_bytes, live_bytes);
            dead_bytes = 0;
        }
    }
    return now->traces - before;
}

static void start_with(const char *path, const char *options, uint64_t heap_bytes, uint64_t live)
{
    start(path, options);
    now->heap_bytes = now->heap_min_bytes = now->heap_max_bytes = heap_bytes;
    live_bytes = live;
    dead_bytes = peak_bytes = 0;
}

START_TEST(clean_blocks_fires_below_its_threshold)
{
    start_with(SHIPPED("clean-blocks"), "threshold=25%", 100 * MB, 0);
    ck_assert_uint_eq(pause_at(75 * MB, 10 * MB), LXR_CONTINUE);
    ck_assert_uint_eq(pause_at(76 * MB, 10 * MB), LXR_TRACE);
}
END_TEST

START_TEST(clean_blocks_sees_holes_fill_when_no_block_is_clean)
{
    start_with(SHIPPED("clean-blocks"), NULL, 100 * MB, 0);
    ck_assert_uint_eq(pause_at(100 * MB, 60 * MB), LXR_TRACE);
    trace_to(100 * MB, 60 * MB);
    ck_assert_uint_eq(pause_at(100 * MB, 79 * MB), LXR_CONTINUE);
    ck_assert_uint_eq(pause_at(100 * MB, 80 * MB), LXR_TRACE);
}
END_TEST

START_TEST(wastage_predicts_live_blocks_low)
{
    start_with(SHIPPED("wastage"), "threshold=10%", 1000 * MB, 0);
    ck_assert_uint_eq(pause_at(99 * MB, 99 * MB), LXR_CONTINUE);
    ck_assert_uint_eq(pause_at(600 * MB, 600 * MB), LXR_TRACE);
    trace_to(400 * MB, 400 * MB);
    ck_assert_uint_eq(pause_at(499 * MB, 499 * MB), LXR_CONTINUE);
    ck_assert_uint_eq(pause_at(501 * MB, 501 * MB), LXR_TRACE);
    trace_to(440 * MB, 440 * MB); /* 1/4 of the rise: 410 */
    ck_assert_uint_eq(pause_at(509 * MB, 509 * MB), LXR_CONTINUE);
    ck_assert_uint_eq(pause_at(511 * MB, 511 * MB), LXR_TRACE);
    trace_to(250 * MB, 250 * MB); /* 3/4 of the fall: 290 */
    ck_assert_uint_eq(pause_at(389 * MB, 389 * MB), LXR_CONTINUE);
    ck_assert_uint_eq(pause_at(391 * MB, 391 * MB), LXR_TRACE);
}
END_TEST

START_TEST(no_trace_is_asked_for_during_one)
{
    start_with(both[_i], NULL, 100 * MB, 0);
    for (now->trace_state = LXR_TRACE_SWEEPING; now->trace_state != LXR_TRACE_IDLE;
         now->trace_state--)
        ck_assert_uint_eq(pause_at(95 * MB, 95 * MB), LXR_CONTINUE);
    ck_assert_uint_eq(pause_at(95 * MB, 95 * MB), LXR_TRACE);
}
END_TEST

START_TEST(a_heap_full_of_live_data_is_traced_once)
{
    start_with(both[_i], NULL, 100 * MB, 97 * MB);
    ck_assert_uint_eq(run(1000, 0, 0), 1);
}
END_TEST

START_TEST(a_trace_that_paid_is_not_repeated_for_nothing)
{
    start_with(both[_i], NULL, 100 * MB, 10 * MB);
    run(10, 0, 0);
    ck_assert_uint_eq(run(1, 76 * MB, 10 * MB), 1);
    ck_assert_uint_eq(run(1000, 0, 0), 0);
}
END_TEST

START_TEST(growing_live_data_is_traced_ever_more_rarely)
{
    start_with(both[_i], NULL, 1000 * MB, 0);
    ck_assert_uint_le(run(990, MB, 0), 8); /* wastage would take 19 without backing off */
}
END_TEST

/* A trace for each threshold of growth would make 19. */
START_TEST(wastage_backs_off_from_traces_that_find_nothing)
{
    start_with(SHIPPED("wastage"), "threshold=5%", 1000 * MB, 0);
    ck_assert_uint_le(run(990, MB, 0), 10);
}
END_TEST

START_TEST(cyclic_garbage_never_fills_the_heap)
{
    start_with(both[_i], NULL, 1000 * MB, 0);
    run(700, MB, 0);
    ck_assert_uint_ge(run(3000, 0, MB), 10);
    ck_assert_uint_le(peak_bytes, 900 * MB);
}
END_TEST

START_TEST(garbage_is_noticed_after_counting_freed_the_live_data)
{
    start_with(both[_i], NULL, 1000 * MB, 950 * MB);
    ck_assert_uint_eq(run(10, 0, 0), 1);
    live_bytes = 0;
    ck_assert_uint_ge(run(900, 0, MB), 1);
}
END_TEST

START_TEST(a_small_heap_that_can_grow_is_not_traced_for_trifles)
{
    start_with(both[_i], NULL, 2 * MB, 0);
    now->heap_max_bytes = 1000 * MB;
    ck_assert_uint_eq(run(30, 0, MB / 16), 0);
    now->heap_max_bytes = now->heap_bytes;
    ck_assert_uint_eq(run(1, 0, 0), 1);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("trace triggers");
    TCase *tests = trigger_case(suite);
    tcase_add_test(tests, clean_blocks_fires_below_its_threshold);
    tcase_add_test(tests, clean_blocks_sees_holes_fill_when_no_block_is_clean);
    tcase_add_test(tests, wastage_predicts_live_blocks_low);
    tcase_add_test(tests, wastage_backs_off_from_traces_that_find_nothing);
    tcase_add_loop_test(tests, no_trace_is_asked_for_during_one, 0, 2);
    tcase_add_loop_test(tests, a_heap_full_of_live_data_is_traced_once, 0, 2);
    tcase_add_loop_test(tests, a_trace_that_paid_is_not_repeated_for_nothing, 0, 2);
    tcase_add_loop_test(tests, growing_live_data_is_traced_ever_more_rarely, 0, 2);
    tcase_add_loop_test(tests, cyclic_garbage_never_fills_the_heap, 0, 2);
    tcase_add_loop_test(tests, garbage_is_noticed_after_counting_freed_the_live_data, 0, 2);
    tcase_add_loop_test(tests, a_small_heap_that_can_grow_is_not_traced_for_trifles, 0, 2);
    return suite;
}
