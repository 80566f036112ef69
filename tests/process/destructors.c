/* The destructors of a thread's keys may use the heap and detach, in any order. */
#include "support/rig.h"
#include "support/stacks.h"
#include "support/suite.h"

enum { LENGTH = 20 };

struct plan {
    pthread_key_t key;
    int round;     /* of destructors, in which it acts */
    bool attaches; /* only then */
    bool detaches;
    bool finished;
    struct rig rig;
    struct node *list; /* a pushed root that outlives the thread's frames */
};

static void attach_with_list(struct plan *plan)
{
    plan->rig.m = lxr_attach(plan->rig.heap);
    plan->list = list_new(&plan->rig, LENGTH);
    lxr_root_push(plan->rig.m, &plan->list);
}

static void use_heap(void *arg)
{
    struct plan *plan = arg;
    if (--plan->round) {
        pthread_setspecific(plan->key, plan);
        return;
    }
    if (plan->attaches)
        attach_with_list(plan);
    rig_reclaim(&plan->rig);
    REQUIRE(list_is(plan->list, LENGTH));
    lxr_root_pop(plan->rig.m, 1);
    if (plan->detaches)
        lxr_detach(plan->rig.m);
    plan->finished = true;
}

static void *follow_plan(void *arg)
{
    struct plan *plan = arg;
    if (!plan->attaches)
        attach_with_list(plan);
    pthread_setspecific(plan->key, plan);
    return NULL;
}

static void run_plan(struct rig *r, struct plan *plan, void *(*body)(void *))
{
    struct rig_thread thread;
    plan->rig = *r;
    REQUIRE(pthread_create(&thread.id, NULL, body, plan) == 0);
    rig_join(r, &thread);
    REQUIRE(plan->finished && rig_stats(r).mutators == 1);
    rig_reclaim(r);
}

START_TEST(a_destructor_may_collect_pop_its_roots_and_detach)
{
    pthread_key_t keys[2];
    REQUIRE(pthread_key_create(&keys[0], use_heap) == 0);
    struct rig *r = rig_open(_i, NULL);
    REQUIRE(pthread_key_create(&keys[1], use_heap) == 0);
    for (int i = 0; i < 8; i++) {
        struct plan plan = {keys[i & 1], .round = 1, .attaches = i & 2, .detaches = i & 4};
        run_plan(r, &plan, follow_plan);
    }
    run_plan(r, &(struct plan){keys[1], .round = 2, .attaches = true, .detaches = true},
             follow_plan);
    rig_close(r);
}
END_TEST

static void only_detach(void *arg)
{
    struct plan *plan = arg;
    if (--plan->round) {
        pthread_setspecific(plan->key, plan);
        return;
    }
    lxr_detach(plan->rig.m);
    plan->finished = true;
}

START_TEST(a_destructor_may_detach_in_a_later_round)
{
    struct rig *r = rig_open(rig_scenario("debug"), NULL);
    pthread_key_t key;
    REQUIRE(pthread_key_create(&key, only_detach) == 0);
    for (int round = 1; round <= 3; round++)
        run_plan(r, &(struct plan){key, .round = round}, follow_plan);
    rig_close(r);
}
END_TEST

static OWN_FRAME void exit_with_roots_pushed(struct plan *plan, int depth)
{
    struct node *node = node_new(&plan->rig, 0);
    lxr_root_push(plan->rig.m, &node);
    if (depth)
        exit_with_roots_pushed(plan, depth - 1);
    else if (!plan->finished)
        pthread_exit(NULL);
    lxr_root_pop(plan->rig.m, 1);
}

static void *exit_from_deep(void *arg)
{
    follow_plan(arg);
    exit_with_roots_pushed(arg, 50);
    return NULL;
}

/* Its frame lies where the roots were, and holds what a pause would take for references. */
static __attribute__((no_sanitize_address)) void collect_over_dead_frames(void *arg)
{
    struct plan *plan = arg;
    volatile uintptr_t frames[1024];
    uintptr_t bait = disguise(node_new(&plan->rig, 0));
    for (size_t i = 0; i < 1024; i++)
        frames[i] = ~bait + 8;
    lxr_collect(plan->rig.m);
    for (size_t i = 0; i < 1024; i++)
        REQUIRE(frames[i] == ~bait + 8);
    plan->finished = list_is(plan->list, LENGTH);
}

START_TEST(a_destructor_may_collect_after_frames_with_roots_are_gone)
{
    pthread_key_t key;
    REQUIRE(pthread_key_create(&key, collect_over_dead_frames) == 0);
    struct rig *r = rig_open(_i, NULL);
    run_plan(r, &(struct plan){.key = key}, exit_from_deep);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("destructors");
    rig_add(suite, a_destructor_may_collect_pop_its_roots_and_detach, RECLAIMS);
    rig_add_once(suite, a_destructor_may_detach_in_a_later_round);
    rig_add(suite, a_destructor_may_collect_after_frames_with_roots_are_gone, RECLAIMS);
    return suite;
}
