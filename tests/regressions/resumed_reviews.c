/* Once a trigger that sized the heap is removed, an idle program's garbage is found again. The
 * test waits for that, and only the suite's limit on hangs bounds how long. */
#include "triggers/live.h"

START_TEST(reviews_resume_without_a_pause_of_the_program)
{
    struct spy spy = {.heap_bytes = 32 * MIB};
    struct rig *r = live_open(NULL, with_spy("heap.size=auto", &spy));
    struct node *list = list_new(r, 4 * MIB / sizeof *list);
    lxr_root_push(r->m, &list);
    lxr_collect(r->m);
    lxr_root_pop(r->m, 1);
    REQUIRE(lxr_reconfigure(r->heap, NULL, "collector.triggers=", NULL));
    while (rig_stats(r).mature_bytes > MIB)
        rig_nap(r);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("resumed reviews");
    rig_add_once(suite, reviews_resume_without_a_pause_of_the_program);
    return suite;
}
