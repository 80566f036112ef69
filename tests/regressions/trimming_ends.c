/* A full collection ends even if the heap holds more memory than its size, and the spaces want to
 * keep all of it: here, spare blocks for the next epoch beside a heap full of large objects. */
#include "support/rig.h"
#include "support/suite.h"

enum { HEAP_MIB = 128, OBJECT_BYTES = 128 * KIB, MOST = HEAP_MIB * MIB / OBJECT_BYTES };

START_TEST(a_heap_fills_with_large_objects_after_small_ones)
{
    static void *kept[MOST];
    struct rig *r = rig_open(rig_scenario("lxr"), &(lxr_options){.set = "heap.size=128M"});
    REQUIRE(lxr_roots_add(r->heap, kept, MOST));
    rig_churn(r, 8 * MIB);
    size_t count = 0;
    while (count < MOST && (kept[count] = lxr_alloc(r->m, r->data_type, OBJECT_BYTES)))
        count++;
    ck_assert_uint_gt(count, MOST * 9 / 10);
    ck_assert_uint_eq(rig_stats(r).failed_allocations, 1);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("trimming ends");
    rig_add_once(suite, a_heap_fills_with_large_objects_after_small_ones);
    return suite;
}
