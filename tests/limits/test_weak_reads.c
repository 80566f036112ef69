/* Weak reads during a trace queue work for the marker, but not once for each read. */
#include "support/rig.h"
#include "support/suite.h"

enum { TARGETS = 100, READS = RIG_IS_SLOW ? 500000 : 2000000 };

START_TEST(weak_reads_in_a_loop_keep_buffers_bounded_and_targets_alive)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *targets = nodes_new(r, TARGETS);
    lxr_root_push(r->m, &targets);
    struct array *watch = watch_new(r, targets);
    lxr_root_push(r->m, &watch);
    lxr_collect(r->m);
    lxr_fill(r->m, targets, targets->items, NULL, TARGETS);
    /* A decrement that the trace overtook would mark the targets, and reads would queue nothing. */
    uint64_t decrements = rig_stats(r).decrements;
    while (rig_stats(r).decrements < decrements + TARGETS) {
        rig_pause_once(r, LXR_CONTINUE);
        rig_nap(r);
    }
    rig_pause(r);
    REQUIRE_THAT(rig_stats(r).trace_state, ==, LXR_TRACE_MARKING);

    /* The marker goes idle, or it would mark the targets as soon as they were queued. */
    for (int i = 0; i < 100; i++)
        rig_nap(r);

    /* There is no safepoint here, so the trace cannot end. */
    uint64_t buffer_bytes = rig_stats(r).buffer_bytes;
    for (size_t i = 0; i < READS; i++)
        REQUIRE(lxr_weak_get(r->m, watch->items[i % TARGETS]));
    REQUIRE_THAT(rig_stats(r).buffer_bytes, <, buffer_bytes + MIB);

    for (size_t i = 0; i < TARGETS; i++)
        LXR_STORE(r->m, targets, items[i], lxr_weak_get(r->m, watch->items[i]));
    rig_reclaim(r);
    REQUIRE(nodes_are_intact(targets) && watch_cleared(r, watch) == 0);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("weak_reads");
    rig_add(suite, weak_reads_in_a_loop_keep_buffers_bounded_and_targets_alive, TRACING);
    return suite;
}
