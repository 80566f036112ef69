/* Remembered slots stay bounded when the concurrent thread gets no processor, so that nothing but
 * pauses can end the trace and its evacuation. */
#include "limits/interpose.h"
#include "support/rig.h"
#include "support/suite.h"

/* Without a bound, these remember 64 MiB of slots. */
enum { NODES = 4096, SLOTS = 1 << 16, EPOCHS = 64 };

START_TEST(stores_into_evacuation_sets_leave_bounded_buffers)
{
    threads_hold();
    struct rig *r = rig_open(rig_scenario("lxr"), NULL);
    struct array *nodes = stranded_nodes_new(r, NODES);
    lxr_root_push(r->m, &nodes);
    struct array *slots = array_new(r, SLOTS);
    lxr_root_push(r->m, &slots);
    lxr_collect(r->m);
    rig_pause_once(r, LXR_TRACE);

    for (size_t epoch = 0; epoch < EPOCHS; epoch++) {
        lxr_fill(r->m, slots, slots->items, nodes->items[NODES / 2 + epoch], SLOTS);
        rig_pause_once(r, LXR_CONTINUE);
        ck_assert_uint_lt(rig_stats(r).buffer_bytes, 24 * MIB);
    }
    ck_assert_uint_gt(rig_stats(r).remembered_slots, SLOTS);
    ck_assert(nodes_are_intact(nodes));
    threads_release();
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("starved collector");
    rig_add_once(suite, stores_into_evacuation_sets_leave_bounded_buffers);
    return suite;
}
