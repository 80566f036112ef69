/* Asking for a trace, offering idle time, and hearing of finalizers. */
#include "support/rig.h"
#include "support/suite.h"

#include <lxr/runtime.h>

/* A mature cycle that has just become unreachable. */
static void drop_cycle(struct rig *r, bool finalizable)
{
    struct node *head = list_new(r, 2);
    lxr_root_push(r->m, &head);
    LXR_STORE(r->m, head->next, next, head);
    REQUIRE(!finalizable || lxr_finalizer_add(r->m, head));
    lxr_collect(r->m);
    lxr_root_pop(r->m, 1);
}

START_TEST(a_requested_trace_begins_at_a_safepoint_and_idle_time_ends_it)
{
    struct rig *r = rig_open(_i, NULL);
    drop_cycle(r, false);
    lxr_stats before = rig_stats(r);
    lxr_request_trace(r->m);
    REQUIRE_THAT(rig_stats(r).epoch, ==, before.epoch);
    lxr_safepoint(r->m);
    REQUIRE_THAT(rig_stats(r).epoch, ==, before.epoch + 1);
    REQUIRE(!lxr_idle(r->m, UINT64_MAX));
    REQUIRE(rig_stats(r).mature_bytes == 0 && rig_stats(r).full_pauses == before.full_pauses);
    rig_close(r);
}
END_TEST

START_TEST(a_request_during_a_trace_brings_another)
{
    struct rig *r = rig_open(rig_scenario("lxr"), NULL);
    struct node *head = list_new(r, 2);
    lxr_root_push(r->m, &head);
    LXR_STORE(r->m, head->next, next, head);
    lxr_request_trace(r->m);
    lxr_safepoint(r->m);
    head = NULL;
    lxr_request_trace(r->m);
    REQUIRE(!lxr_idle(r->m, UINT64_MAX));
    REQUIRE(rig_stats(r).mature_bytes == 0 && rig_stats(r).traces == 2);
    rig_close(r);
}
END_TEST

START_TEST(idle_time_pauses_early_only_if_that_fits_and_is_of_use)
{
    struct rig *r = rig_open(_i, NULL);
    lxr_collect(r->m);
    uint64_t epoch = rig_stats(r).epoch;
    REQUIRE(!lxr_idle(r->m, UINT64_MAX) && rig_stats(r).epoch == epoch);
    rig_churn(r, 512 * KIB);
    REQUIRE(lxr_idle(r->m, 0) && rig_stats(r).epoch == epoch);
    REQUIRE(!lxr_idle(r->m, UINT64_MAX) && rig_stats(r).epoch == epoch + 1);
    rig_close(r);
}
END_TEST

static void count_notice(void *count)
{
    rig_signal(count);
}

START_TEST(each_pause_that_queues_a_finalizer_gives_notice)
{
    static unsigned notices;
    struct rig *r = rig_open(_i, NULL);
    lxr_finalizer_notify(r->heap, count_notice, &notices);
    drop_cycle(r, true);
    REQUIRE_THAT(notices, ==, 0);
    rig_reclaim(r);
    rig_await(r, &notices, 1);
    rig_reclaim(r);
    REQUIRE(notices == 1 && lxr_finalizer_take(r->m));
    lxr_finalizer_notify(r->heap, NULL, NULL);
    drop_cycle(r, true);
    rig_reclaim(r);
    REQUIRE(notices == 1 && lxr_finalizer_take(r->m));
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("spare_time");
    rig_add(suite, a_requested_trace_begins_at_a_safepoint_and_idle_time_ends_it,
            RECLAIMS | STOPPING | ORDERLY);
    rig_add_once(suite, a_request_during_a_trace_brings_another);
    rig_add(suite, idle_time_pauses_early_only_if_that_fits_and_is_of_use,
            RECLAIMS | STOPPING | ORDERLY);
    rig_add(suite, each_pause_that_queues_a_finalizer_gives_notice, RECLAIMS);
    return suite;
}
