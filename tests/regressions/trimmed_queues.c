/* Under heap.limit, long queues take their room from the objects. The room has to be back once a
 * full collection has emptied the queues, or that pause refuses an allocation that fits. */
#include "support/rig.h"
#include "support/suite.h"

/* The slots that are remembered for emptying the blocks of the list make the queues long. */
START_TEST(an_object_fits_in_the_room_that_queues_had_at_the_last_pause)
{
    struct rig *r = rig_open_unconfigured("heap.limit=64M");
    size_t percent_bytes = rig_stats(r).heap_max_bytes / 100;
    struct node *list = list_new(r, 90 * percent_bytes / sizeof *list);
    lxr_root_push(r->m, &list);
    lxr_collect(r->m);
    for (struct node *node = list; node && node->next; node = node->next)
        LXR_STORE(r->m, node, next, node->next->next);
    REQUIRE(lxr_alloc(r->m, r->data_type, 48 * percent_bytes));
    lxr_root_pop(r->m, 1);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("trimmed queues");
    rig_add_once(suite, an_object_fits_in_the_room_that_queues_had_at_the_last_pause);
    return suite;
}
