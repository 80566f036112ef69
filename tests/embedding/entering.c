/* lxr_leave and lxr_enter; and the program's pointer for hooks and callbacks. */
#include "support/child.h"
#include "support/suite.h"
#include "support/vector.h"

#include <unistd.h>

static struct node *list; /* a root */

static struct rig *open_and_leave(int scenario, bool conservative_stacks)
{
    struct rig *r = rig_open(scenario, &(lxr_options){.conservative_stacks = conservative_stacks});
    REQUIRE(lxr_roots_add(r->heap, (void *)&list, 1));
    lxr_leave(r->m);
    return r;
}

static void *call_library(void *rig)
{
    struct rig *r = rig;
    for (int i = 0; i < 50; i++) {
        REQUIRE(lxr_enter(r->m) && lxr_enter(r->m));
        struct node *node = node_new(r, list ? list->id + 1 : 0);
        node->next = list;
        list = node;
        lxr_leave(r->m);
        if (i == 20)
            rig_pause(r);
        lxr_leave(r->m);
    }
    return NULL;
}

static unsigned stage;

static void keep_pausing(struct rig *r, void *unused)
{
    (void)unused;
    while (!__atomic_load_n(&stage, __ATOMIC_RELAXED)) {
        lxr_collect(r->m);
        rig_nap(r);
    }
}

START_TEST(a_mutator_passes_between_threads_while_another_pauses)
{
    struct rig *r = open_and_leave(_i, _i % 2);
    struct rig_thread collector;
    rig_start(r, &collector, keep_pausing, NULL);
    for (int i = 0; i < 3; i++) {
        pthread_t thread;
        REQUIRE(pthread_create(&thread, NULL, call_library, r) == 0);
        REQUIRE(pthread_join(thread, NULL) == 0);
    }
    REQUIRE(lxr_enter(r->m));
    rig_signal(&stage);
    rig_join(r, &collector);
    REQUIRE(list_is(list, 150));
    rig_close(r);
}
END_TEST

static void *enter_and_reclaim(void *rig)
{
    struct rig *r = rig;
    REQUIRE(lxr_enter(r->m));
    struct node *on_stack = list_new(r, 10);
    rig_reclaim(r);
    REQUIRE(list_is(on_stack, 10));
    lxr_leave(r->m);
    return NULL;
}

START_TEST(the_stack_of_the_thread_that_has_entered_is_scanned)
{
    struct rig *r = open_and_leave(rig_scenario("debug"), true);
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, enter_and_reclaim, r) == 0);
    REQUIRE(pthread_join(thread, NULL) == 0 && lxr_enter(r->m));
    rig_close(r);
}
END_TEST

START_TEST(entering_and_leaving_cause_no_pause_and_the_heap_is_reviewed_meanwhile)
{
    struct rig *r = rig_open_unconfigured(NULL);
    vector_new(r, vector_type(r), STRONG_ITEMS, 1);
    for (int i = 0; i < 10000; i++) {
        lxr_leave(r->m);
        REQUIRE(lxr_enter(r->m));
        if (i % 20 == 0)
            node_new(r, 0);
    }
    REQUIRE_THAT(rig_stats(r).epoch, <, 10); /* the timer may make some */
    lxr_leave(r->m);
    while (!destroyed_count())
        usleep(10000);
    REQUIRE(lxr_enter(r->m));
    rig_close(r);
}
END_TEST

static void *only_leave(void *rig)
{
    struct rig *r = rig;
    REQUIRE(lxr_enter(r->m));
    list = list_new(r, 5);
    lxr_leave(r->m);
    return NULL;
}

static void collect_in_child(void *rig)
{
    struct rig *r = rig;
    REQUIRE(lxr_enter(r->m));
    lxr_collect(r->m);
    REQUIRE(list_is(list, 5));
    lxr_leave(r->m);
    lxr_heap_destroy(r->heap);
}

START_TEST(a_mutator_that_has_left_outlasts_its_thread_and_a_fork)
{
    struct rig *r = open_and_leave(rig_scenario("immix"), false);
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, only_leave, r) == 0 && pthread_join(thread, NULL) == 0);
    struct ending ending;
    child_run(collect_in_child, r, &ending);
    ck_assert_msg(ending.status == 0, "%s", ending.errors);
    REQUIRE(lxr_enter(r->m));
    rig_close(r);
}
END_TEST

static struct calls {
    unsigned roots, traces, clearings, hooks; /* atomic */
} calls;

static void note_roots(lxr_visitor *visitor, void *slot)
{
    __atomic_fetch_add(&((struct calls *)lxr_visitor_data(visitor))->roots, 1, __ATOMIC_RELAXED);
    lxr_visit(visitor, slot, 1);
}

static void note_trace(void *object, lxr_visitor *visitor)
{
    __atomic_fetch_add(&((struct calls *)lxr_visitor_data(visitor))->traces, 1, __ATOMIC_RELAXED);
    vector_trace(object, visitor);
}

static void note_clearing(void *object)
{
    (void)object;
    __atomic_fetch_add(&((struct calls *)lxr_hook_data())->clearings, 1, __ATOMIC_RELAXED);
}

static void note_hook(void *object)
{
    __atomic_fetch_add(&((struct calls *)lxr_hook_data())->hooks, 1, __ATOMIC_RELAXED);
    vector_destroy(object);
}

START_TEST(callbacks_and_hooks_get_the_programs_pointer)
{
    static struct vector *vector;
    struct rig *r = rig_open(_i, &(lxr_options){.data = &calls});
    lxr_type type =
        lxr_type_define(r->heap, &(lxr_layout){"noting", .trace = note_trace, .destroy = note_hook,
                                               .weak_cleared = note_clearing});
    REQUIRE(lxr_root_callback_add(r->heap, note_roots, (void *)&vector));
    vector_new(r, type, WEAK_ITEMS, 1);
    vector = vector_new(r, type, WEAK_ITEMS, 1);
    struct node *node = node_new(r, 0);
    vector_set(r, vector, 0, node);
    rig_reclaim(r);
    rig_close(r);
    REQUIRE(calls.roots && calls.traces && calls.clearings && calls.hooks == 2);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("entering");
    rig_add(suite, a_mutator_passes_between_threads_while_another_pauses, STOPPING | RECLAIMS);
    rig_add_once(suite, the_stack_of_the_thread_that_has_entered_is_scanned);
    rig_add_once(suite, entering_and_leaving_cause_no_pause_and_the_heap_is_reviewed_meanwhile);
    rig_add_once(suite, a_mutator_that_has_left_outlasts_its_thread_and_a_fork);
    rig_add(suite, callbacks_and_hooks_get_the_programs_pointer, RECLAIMS);
    return suite;
}
