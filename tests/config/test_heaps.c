/* What only a real heap shows of a configuration: that optional policies can be left out, that
 * shares of memory bound it, and that a faulty internal plugin is refused as it attaches. */
#include "support/rig.h"
#include "support/suite.h"

#include <stdio.h>
#include <string.h>

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof *(array)))

static const char *const collectors[] = {"lxr", "immix"};
static const char *const omissions[] = {
    "collector.sizing=", "collector.pacing=", "collector.select=",
    "collector.sizing=;collector.pacing=;collector.select="};

/* The list outgrows the heap's first size, and the rings together would outgrow its largest. */
START_TEST(a_heap_works_without_an_optional_policy)
{
    enum { NODES = 200000, RINGS = 200, RING_NODES = 10000 };
    char set[256];
    (void)snprintf(set, sizeof set, "heap.max=32M;%s", omissions[_i / COUNT_OF(collectors)]);
    struct rig *r = rig_open_plain(collectors[_i % COUNT_OF(collectors)], set);
    struct node *list = list_new(r, NODES);
    struct node *ring = NULL;
    lxr_root_push(r->m, &list);
    lxr_root_push(r->m, &ring);
    for (int i = 0; i < RINGS; i++) {
        struct node *last = ring = list_new(r, RING_NODES);
        while (last->next)
            last = last->next;
        LXR_STORE(r->m, last, next, ring);
        rig_churn(r, MIB);
    }
    REQUIRE(list_is(list, NODES));
    REQUIRE_THAT(rig_stats(r).traces, >, 0);
    lxr_root_pop(r->m, 2);
    lxr_collect(r->m);
    REQUIRE_THAT(rig_stats(r).mature_bytes, ==, 0);
    rig_close(r);
}
END_TEST

static uint64_t largest_size_with(const char *set)
{
    struct rig *r = rig_open_unconfigured(set);
    uint64_t bytes = rig_stats(r).heap_max_bytes;
    rig_close(r);
    return bytes;
}

START_TEST(a_share_of_memory_bounds_the_heap)
{
    uint64_t max_bytes = largest_size_with("heap.max=2%");
    REQUIRE_THAT(largest_size_with("heap.max=4%") / 2 + MIB - max_bytes, <=, 2 * MIB);
    uint64_t limited_bytes = largest_size_with("heap.limit=2%");
    REQUIRE(limited_bytes < max_bytes && limited_bytes > max_bytes / 2);
}
END_TEST

static lxr_heap *create_with_observer(const char *name, lxr_error *error)
{
    char set[1024];
    (void)snprintf(set, sizeof set,
                   "heap.size=4M;collector.plugin_path='" FIXTURE_DIR "';collector.observe=%s",
                   name);
    return lxr_heap_create(&(lxr_options){.set = set}, error);
}

START_TEST(the_fixture_is_accepted_without_a_fault)
{
    lxr_error error = {0};
    lxr_heap *heap = create_with_observer("fault-none", &error);
    ck_assert_msg(heap, "%s", error.message);
    lxr_heap_destroy(heap);
}
END_TEST

static const char *const refused[][2] = {
    {"fault-table",
     "two plugins use the side table \"live\" in different shapes; rename it in one of them"},
    {"fault-channel",
     "two plugins use the channel \"log\" in different shapes; rename it in one of them"},
    {"fault-interface",
     "\"fault-interface\" provides unlisted without saying so; add that to .provides"},
    {"fault-phase", "\"fault-phase\" has work in the phase unplanned, which the plan never runs; "
                    "change collector.plan"},
    {"fault-attach", "overrides: \"fault-attach\" has an incomplete vtable; set .size and .attach"},
};

START_TEST(a_faulty_internal_plugin_is_refused)
{
    lxr_error error;
    ck_assert_ptr_null(create_with_observer(refused[_i][0], &error));
    ck_assert_msg(strstr(error.message, refused[_i][1]), "%s", error.message);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("heaps");
    TCase *tests = tcase_create("heaps");
    tcase_add_loop_test(tests, a_heap_works_without_an_optional_policy, 0,
                        COUNT_OF(collectors) * COUNT_OF(omissions));
    tcase_add_test(tests, a_share_of_memory_bounds_the_heap);
    tcase_add_test(tests, the_fixture_is_accepted_without_a_fault);
    tcase_add_loop_test(tests, a_faulty_internal_plugin_is_refused, 0, COUNT_OF(refused));
    suite_add_tcase(suite, tests);
    return suite;
}
