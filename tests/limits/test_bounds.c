/* The stated limits: what lies within them works, and what lies beyond is refused. */
#include "support/child.h"
#include "support/meet.h"
#include "support/rig.h"
#include "support/suite.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *set;
    const char *key;
    const char *bound;
} bad_sizes[] = {
    {"heap.size=1023K", "size", "1M"},
    {"heap.size=1099511627777", "size", "1T"},
    {"heap.max=1099511627777", "max", "1T"},
    {"heap.size=18446744073709551615", "size", "1T"},
    {"heap.size=18446744073709551616", "size", "64 bits"},
    {"collector.workers=18446744073709551615", "workers", "256"},
};

START_TEST(a_heap_beyond_the_limits_is_refused)
{
    lxr_error error;
    ck_assert_ptr_null(lxr_heap_create(&(lxr_options){.set = bad_sizes[_i].set}, &error));
    ck_assert_msg(strstr(error.message, bad_sizes[_i].key), "%s", error.message);
    ck_assert_msg(strstr(error.message, bad_sizes[_i].bound), "%s", error.message);
}
END_TEST

START_TEST(the_smallest_heap_collects)
{
    struct rig *r = rig_open(_i, &(lxr_options){.set = "heap.size=1M"});
    struct node *list = list_new(r, 8000);
    lxr_root_push(r->m, &list);
    rig_churn(r, 8 * MIB);
    ck_assert(list_is(list, 8000));
    REQUIRE_THAT(rig_stats(r).peak_used_bytes, <=, MIB);
    rig_close(r);
}
END_TEST

START_TEST(an_object_that_cannot_fit_is_refused)
{
    struct rig *r = rig_open(_i, NULL);
    struct node *list = list_new(r, 100);
    lxr_root_push(r->m, &list);
    const size_t sizes[] = {SIZE_MAX,           SIZE_MAX - 7,      SIZE_MAX - 4095,
                            SIZE_MAX - 32767,   SIZE_MAX / 2 + 1,  LXR_MAX_HEAP_BYTES + 1,
                            LXR_MAX_HEAP_BYTES, (1ULL << 32) + 32, rig_stats(r).heap_max_bytes + 1};
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        ck_assert_ptr_null(lxr_alloc(r->m, r->array_type, sizes[i]));
        ck_assert_ptr_null(lxr_alloc_call(r->m, r->data_type, sizes[i]));
        ck_assert_uint_eq(rig_stats(r).failed_allocations, 2 * (i + 1));
    }
    ck_assert(list_is(list_new(r, 100), 100));
    ck_assert(list_is(list, 100));
    rig_close(r);
}
END_TEST

START_TEST(one_object_can_take_most_of_a_used_heap)
{
    struct rig *r = rig_open(_i, &(lxr_options){.set = "heap.size=8M"});
    rig_churn(r, 12 * MIB);
    for (int round = 0; round < 3; round++)
        ck_assert_ptr_nonnull(lxr_alloc(r->m, r->data_type, 7 * MIB));
    rig_close(r);
}
END_TEST

START_TEST(types_end_at_the_stated_number)
{
    enum { RIG_TYPES = 3 };
    struct rig *r = rig_open(rig_scenario("debug"), NULL);
    size_t next = offsetof(struct node, next);
    lxr_layout layout = {.name = "node", .refs = &next, .ref_count = 1};
    for (size_t count = RIG_TYPES; count < LXR_MAX_TYPES; count++) {
        r->node_type = lxr_type_define(r->heap, &layout);
        REQUIRE(r->node_type != LXR_NO_TYPE);
    }
    ck_assert_uint_eq(lxr_type_define(r->heap, &layout), LXR_NO_TYPE);

    struct node *list = list_new(r, 100);
    lxr_root_push(r->m, &list);
    rig_reclaim(r);
    ck_assert(list_is(list, 100));
    rig_close(r);
}
END_TEST

START_TEST(roots_are_limited_only_by_memory)
{
    enum { ROOTS = 200000, RANGES = 10000 };
    struct rig *r = rig_open(rig_scenario("lxr"), NULL);
    struct node **nodes = calloc(ROOTS, sizeof *nodes);
    for (size_t i = 0; i < ROOTS; i++) {
        nodes[i] = node_new(r, i);
        if (i < RANGES)
            REQUIRE(lxr_roots_add(r->heap, &nodes[i], 1));
        else
            lxr_root_push(r->m, &nodes[i]);
    }
    rig_pause(r);
    rig_reclaim(r);
    for (size_t i = 0; i < ROOTS; i++)
        REQUIRE(node_is(nodes[i], i));

    lxr_root_pop(r->m, ROOTS - RANGES);
    for (size_t i = RANGES; i > 0; i--)
        REQUIRE(lxr_roots_remove(r->heap, &nodes[i - 1]));
    lxr_collect(r->m);
    ck_assert_uint_eq(rig_stats(r).mature_bytes, 0);
    rig_close(r);
    free(nodes);
}
END_TEST

static void add_too_many_roots(void *unused)
{
    struct rig *r = rig_open(rig_scenario("lxr"), NULL);
    lxr_roots_add(r->heap, &unused, SIZE_MAX);
}

START_TEST(a_range_of_roots_that_cannot_exist_is_misuse)
{
    struct ending ending;
    child_run(add_too_many_roots, NULL, &ending);
    child_require_abort(&ending);
    child_require_text(&ending, "lxr_roots_add: %zu slots", SIZE_MAX);
}
END_TEST

static void hold_a_list(struct rig *r, void *barrier)
{
    meet_at(r->m, barrier);
    struct node *list = list_new(r, 10);
    lxr_root_push(r->m, &list);
    meet_at(r->m, barrier);
    meet_at(r->m, barrier);
    REQUIRE(list_is(list, 10));
}

/* They all ask for memory at once, and the heap has far fewer blocks than there are threads. */
START_TEST(threads_are_limited_only_by_memory)
{
    enum { THREADS = 200 };
    static struct rig_thread threads[THREADS];
    struct rig *r = rig_open(rig_scenario("lxr"), &(lxr_options){.set = "heap.size=1M"});
    pthread_barrier_t barrier;
    pthread_barrier_init(&barrier, NULL, THREADS + 1);
    for (size_t i = 0; i < THREADS; i++)
        rig_start(r, &threads[i], hold_a_list, &barrier);
    meet_at(r->m, &barrier);
    meet_at(r->m, &barrier);
    ck_assert_uint_eq(rig_stats(r).mutators, THREADS + 1);
    rig_reclaim(r);
    meet_at(r->m, &barrier);
    for (size_t i = 0; i < THREADS; i++)
        rig_join(r, &threads[i]);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("bounds");
    TCase *sizes = tcase_create("sizes");
    tcase_add_loop_test(sizes, a_heap_beyond_the_limits_is_refused, 0,
                        sizeof bad_sizes / sizeof *bad_sizes);
    suite_add_tcase(suite, sizes);
    rig_add(suite, the_smallest_heap_collects, RECLAIMS | ORDERLY | STOPPING);
    rig_add(suite, an_object_that_cannot_fit_is_refused, ORDERLY | STOPPING);
    rig_add(suite, one_object_can_take_most_of_a_used_heap, RECLAIMS | ORDERLY | STOPPING);
    rig_add_once(suite, types_end_at_the_stated_number);
    rig_add_once(suite, roots_are_limited_only_by_memory);
    rig_add_once(suite, a_range_of_roots_that_cannot_exist_is_misuse);
    rig_add_once(suite, threads_are_limited_only_by_memory);
    return suite;
}
