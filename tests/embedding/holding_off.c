/* lxr_disable and lxr_no_pause_begin. */
#include "support/suite.h"
#include "support/vector.h"

#include <stdlib.h>

static void hold_off(struct rig *r, bool is_heap_wide)
{
    if (is_heap_wide)
        lxr_disable(r->heap);
    else
        lxr_no_pause_begin(r->m);
}

static void let_go(struct rig *r, bool is_heap_wide)
{
    if (is_heap_wide)
        lxr_enable(r->heap);
    else
        lxr_no_pause_end(r->m);
}

START_TEST(objects_need_no_roots_while_pauses_are_held_off)
{
    struct rig *r = rig_open(_i, NULL);
    for (int is_heap_wide = 0; is_heap_wide < 2; is_heap_wide++) {
        hold_off(r, is_heap_wide);
        hold_off(r, is_heap_wide);
        let_go(r, is_heap_wide);
        uint64_t epoch = rig_stats(r).epoch;
        struct node *unrooted = node_new(r, 5);
        rig_order_pause(r);
        rig_churn(r, 256 * KIB);
        array_new(r, 256 * KIB);
        REQUIRE(node_is(unrooted, 5) && rig_stats(r).epoch == epoch);
        let_go(r, is_heap_wide);
        rig_churn(r, 256 * KIB);
        REQUIRE_THAT(rig_stats(r).epoch, >, epoch);
    }
    rig_close(r);
}
END_TEST

START_TEST(the_heap_grows_to_its_bound_and_then_refuses)
{
    struct rig *r = rig_open_unconfigured("heap.max=12M");
    hold_off(r, _i);
    size_t bytes = 0;
    while (lxr_alloc(r->m, r->data_type, KIB))
        bytes += KIB;
    REQUIRE_THAT(bytes, >, 11 * MIB);
    REQUIRE_THAT(rig_stats(r).epoch, ==, 0);
    lxr_safepoint(r->m);
    REQUIRE_THAT(rig_stats(r).full_pauses, ==, !_i);
    if (_i)
        lxr_collect(r->m);
    REQUIRE(lxr_alloc(r->m, r->data_type, 8 * MIB));
    rig_close(r);
}
END_TEST

/* No trigger ends an epoch, and the garbage is in mature cycles. */
START_TEST(a_thread_that_polls_is_refused_nothing_in_a_small_heap)
{
    static const char *const collectors[] = {"lxr", "non-moving", "immix", "mark-sweep"};
    struct rig *r = rig_open_plain(collectors[_i], "heap.size=2M;collector.triggers=");
    struct array *kept = array_new(r, 2000);
    lxr_root_push(r->m, (void *)&kept);
    lxr_no_pause_begin(r->m);
    for (size_t i = 0; i < 200000; i++) {
        struct node *first = node_new(r, i);
        first->next = node_new(r, i);
        first->next->next = first;
        LXR_STORE(r->m, kept, items[i % 2000], first);
        lxr_safepoint(r->m);
    }
    REQUIRE(node_is(kept->items[1999], 199999));
    rig_close(r);
}
END_TEST

START_TEST(hooks_keep_up_with_a_thread_that_seldom_polls)
{
    lxr_options options = {.set = "heap.size=8M", .destroy_on_mutators = true};
    struct rig *r = rig_open(rig_scenario(_i ? "mark-sweep" : "lxr"), &options);
    lxr_type type = vector_type(r);
    lxr_no_pause_begin(r->m);
    for (size_t i = 1; i <= 400000; i++) {
        REQUIRE(lxr_alloc(r->m, type, 64));
        if (i % 2000 == 0)
            lxr_safepoint(r->m);
    }
    rig_close(r);
}
END_TEST

static unsigned stage;

static void churn_and_poll(struct rig *r, void *unused)
{
    (void)unused;
    lxr_no_pause_begin(r->m);
    for (size_t i = 0; i < 300; i++) {
        struct node *unrooted = node_new(r, i);
        rig_churn(r, 32 * KIB);
        REQUIRE(node_is(unrooted, i));
        lxr_safepoint(r->m);
    }
    rig_signal(&stage);
}

START_TEST(the_pauses_of_other_threads_wait_for_a_safepoint)
{
    struct rig *r = rig_open_plain("debug", NULL);
    struct rig_thread threads[2];
    for (size_t i = 0; i < 2; i++)
        rig_start(r, &threads[i], churn_and_poll, NULL);
    while (__atomic_load_n(&stage, __ATOMIC_RELAXED) < 2)
        rig_churn(r, 32 * KIB);
    for (size_t i = 0; i < 2; i++)
        rig_join(r, &threads[i]);
    REQUIRE_THAT(rig_stats(r).epoch, >, 2);
    rig_close(r);
}
END_TEST

static void churn(struct rig *r, void *unused)
{
    (void)unused;
    lxr_request_trace(r->m);
    rig_churn(r, 8 * MIB);
    lxr_safepoint(r->m);
    REQUIRE(!lxr_idle(r->m, UINT64_MAX));
}

START_TEST(disabling_holds_for_all_threads)
{
    struct rig *r = rig_open_unconfigured(NULL);
    lxr_disable(r->heap);
    struct rig_thread thread;
    rig_start(r, &thread, churn, NULL);
    rig_join(r, &thread);
    REQUIRE_THAT(rig_stats(r).epoch, ==, 0);
    lxr_enable(r->heap);
    lxr_safepoint(r->m);
    REQUIRE_THAT(rig_stats(r).epoch, >, 0);
    rig_close(r);
}
END_TEST

static void fill_heap(struct rig *r, void *unused)
{
    (void)unused;
    lxr_no_pause_begin(r->m);
    while (lxr_alloc(r->m, r->data_type, KIB))
        continue;
}

START_TEST(a_refused_thread_takes_up_the_pause_that_another_has_asked_for)
{
    struct rig *r = rig_open_unconfigured("heap.max=12M");
    lxr_no_pause_begin(r->m);
    struct rig_thread thread;
    rig_start(r, &thread, fill_heap, NULL);
    rig_join(r, &thread);
    while (lxr_alloc(r->m, r->data_type, 64))
        continue;
    lxr_safepoint(r->m);
    REQUIRE(lxr_alloc(r->m, r->data_type, 64));
    rig_close(r);
}
END_TEST

START_TEST(a_checkpoint_restores_the_depths)
{
    struct rig *r = rig_open_unconfigured(NULL);
    lxr_checkpoint checkpoint = lxr_save(r->m);
    REQUIRE(lxr_enter(r->m));
    lxr_no_pause_begin(r->m);
    lxr_restore(r->m, checkpoint);
    rig_churn(r, 16 * MIB);
    REQUIRE_THAT(rig_stats(r).epoch, >, 0);
    lxr_leave(r->m);
    lxr_mutator *other = lxr_attach(r->heap); /* aborts unless the thread has left */
    REQUIRE(other);
    lxr_detach(other);
    REQUIRE(lxr_enter(r->m));
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("holding_off");
    rig_add(suite, objects_need_no_roots_while_pauses_are_held_off, RECLAIMS);
    rig_add_once(suite, the_pauses_of_other_threads_wait_for_a_safepoint);
    rig_add_once(suite, disabling_holds_for_all_threads);
    rig_add_once(suite, a_refused_thread_takes_up_the_pause_that_another_has_asked_for);
    rig_add_once(suite, a_checkpoint_restores_the_depths);
    TCase *cases = tcase_create("bounds");
    tcase_add_loop_test(cases, the_heap_grows_to_its_bound_and_then_refuses, 0, 2);
    tcase_add_loop_test(cases, a_thread_that_polls_is_refused_nothing_in_a_small_heap, 0, 4);
    tcase_add_loop_test(cases, hooks_keep_up_with_a_thread_that_seldom_polls, 0, 2);
    suite_add_tcase(suite, cases);
    return suite;
}
