/* Thousands of heaps fit in one process, and an idle one has no thread. */
#include "process/usage.h"
#include "support/resident.h"
#include "support/rig.h"
#include "support/suite.h"

enum { HEAPS = 5000, LENGTH = 20, BUSY_ONE_IN = 100 };

START_TEST(five_thousand_heaps_keep_their_objects_without_threads)
{
    static const char *const settings[] = {"collector.tracepoints=no",
                                           "collector.tracepoints=no;heap.size=1M"};
    static struct rig *rigs[HEAPS];
    static struct node *lists[HEAPS];
    for (size_t i = 0; i < HEAPS; i++) {
        struct rig *r = rigs[i] = rig_open_unconfigured(settings[_i]);
        lists[i] = list_new(r, LENGTH);
        lxr_root_push(r->m, &lists[i]);
        while (i % BUSY_ONE_IN == 0 && rig_stats(r).epoch < 2)
            rig_churn(r, 64 * KIB);
    }
    while (thread_count() > 2) /* one may wait for the alarms of all */
        usleep(1000);
    REQUIRE_THAT(resident_bytes(), <, HEAPS * (256 * KIB));
    for (size_t i = 0; i < HEAPS; i++) {
        if (i % 10 == 0)
            lxr_collect(rigs[i]->m);
        REQUIRE(list_is(lists[i], LENGTH));
        rig_close(rigs[i]);
    }
    while (thread_count() > 1)
        usleep(1000);
}
END_TEST

START_TEST(a_small_heap_is_small_again_after_a_collection)
{
    enum { FEW = 50 };
    static struct node *lists[FEW];
    uint64_t before = resident_bytes();
    for (size_t i = 0; i < FEW; i++) {
        struct rig *r = rig_open_unconfigured("collector.tracepoints=no");
        lists[i] = list_new(r, 2000);
        lxr_root_push(r->m, &lists[i]);
        rig_churn(r, 5 * MIB);
        lxr_collect(r->m);
    }
    REQUIRE_THAT(resident_bytes() - before, <, FEW * (400 * KIB));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("many_heaps");
    TCase *cases = tcase_create("many_heaps");
    tcase_add_loop_test(cases, five_thousand_heaps_keep_their_objects_without_threads, 0, 2);
    tcase_add_test(cases, a_small_heap_is_small_again_after_a_collection);
    suite_add_tcase(suite, cases);
    return suite;
}
