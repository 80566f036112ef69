/* Ways out of lxr_blocking other than returning: longjmp, and calls back into the runtime. */
#include "embedding/neighbour.h"
#include "support/child.h"
#include "support/stacks.h"
#include "support/suite.h"

#include <errno.h>
#include <setjmp.h>

enum { LENGTH = 20, DEPTH = 6, ROUNDS = 4 };

static struct rig *r;
static struct neighbour neighbour;
static bool conservative;
static jmp_buf handler;

static void open_with_neighbour(int scenario, bool conservative_stacks)
{
    conservative = conservative_stacks;
    r = rig_open(scenario, &(lxr_options){.conservative_stacks = conservative});
    neighbour_start(r, &neighbour);
}

static void close_with_neighbour(void)
{
    neighbour_stop(r, &neighbour);
    rig_close(r);
}

static size_t root_count(const struct rig *rig)
{
    return (size_t)(rig->m->root_top - rig->m->root_base);
}

static void *jump(void *unused)
{
    (void)unused;
    longjmp(handler, 1);
}

static OWN_FRAME void push_and_jump(struct rig *owner, int depth, bool from_blocking)
{
    struct node *node = node_new(owner, 0);
    lxr_root_push(owner->m, &node);
    if (depth)
        push_and_jump(owner, depth - 1, from_blocking);
    else if (from_blocking)
        lxr_blocking(r->m, jump, NULL);
    else
        jump(NULL);
    lxr_root_pop(owner->m, 1);
}

/* Covers the abandoned frames with words that look like references to `bait`, which has not yet
 * survived a pause. A pause that took one for a root would follow it, or change it. */
static OWN_FRAME __attribute__((no_sanitize_address)) void reuse_frames(uintptr_t disguised_bait)
{
    volatile uintptr_t frames[1024];
    for (size_t i = 0; i < 1024; i++)
        frames[i] = ~disguised_bait + 8;
    neighbour_await_pause(&neighbour);
    for (size_t i = 0; i < 1024; i++)
        REQUIRE(frames[i] == ~disguised_bait + 8);
}

static OWN_FRAME void catch_one_jump(bool from_blocking)
{
    struct node *volatile kept = list_new(r, LENGTH);
    if (!conservative)
        lxr_root_push(r->m, (void *)&kept);
    uintptr_t bait = disguise(node_new(r, 0));
    lxr_checkpoint checkpoint = lxr_save(r->m);
    if (!setjmp(handler))
        push_and_jump(r, DEPTH, from_blocking);
    if (from_blocking)
        reuse_frames(bait);
    lxr_restore(r->m, checkpoint);
    lxr_restore(r->m, checkpoint);
    REQUIRE_THAT(root_count(r), ==, !conservative);
    rig_pause_once(r, LXR_CONTINUE);
    REQUIRE(list_is(kept, LENGTH));
    lxr_root_pop(r->m, !conservative);
}

START_TEST(a_longjmp_abandons_roots_while_another_thread_collects)
{
    for (int kind = 0; kind < 2; kind++) {
        open_with_neighbour(_i, kind);
        for (int round = 0; round < ROUNDS; round++)
            catch_one_jump(round % 2);
        close_with_neighbour();
    }
}
END_TEST

static void *on_failing_event(void *from_blocking)
{
    push_and_jump(r, DEPTH, from_blocking);
    return NULL;
}

static void *catching_event_loop(void *from_blocking)
{
    lxr_checkpoint checkpoint = lxr_save(r->m);
    if (!setjmp(handler))
        lxr_reenter(r->m, on_failing_event, from_blocking);
    lxr_restore(r->m, checkpoint);
    neighbour_await_pause(&neighbour);
    return NULL;
}

START_TEST(a_longjmp_from_a_callback_may_land_inside_blocking)
{
    for (int kind = 0; kind < 2; kind++) {
        open_with_neighbour(_i, kind);
        struct node *kept = list_new(r, LENGTH);
        if (!conservative)
            lxr_root_push(r->m, &kept);
        lxr_blocking(r->m, catching_event_loop, NULL);
        lxr_blocking(r->m, catching_event_loop, &neighbour);
        REQUIRE(list_is(kept, LENGTH) && root_count(r) == !conservative);
        close_with_neighbour();
    }
}
END_TEST

static void *event_loop(void *depth);

static void *on_event(void *depth)
{
    size_t length = (size_t)depth + 1;
    struct node *list = list_new(r, length);
    if (!conservative)
        lxr_root_push(r->m, &list);
    if (depth)
        REQUIRE(lxr_blocking(r->m, event_loop, (void *)(length - 2)) == (void *)(length - 2));
    else
        rig_reclaim(r);
    REQUIRE(list_is(list, length));
    lxr_root_pop(r->m, !conservative);
    errno = EDOM;
    return depth;
}

static void *event_loop(void *depth)
{
    void *result = lxr_reenter(r->m, on_event, depth);
    REQUIRE(errno == EDOM);
    scrub_stack();
    neighbour_await_pause(&neighbour);
    return result;
}

START_TEST(callbacks_and_waits_nest)
{
    for (int kind = 0; kind < 2; kind++) {
        open_with_neighbour(_i, kind);
        REQUIRE(lxr_reenter(r->m, on_event, (void *)DEPTH) == (void *)DEPTH);
        close_with_neighbour();
    }
}
END_TEST

static void *collect_in(void *rig)
{
    rig_reclaim(rig);
    return NULL;
}

static void *call_back_into(void *rig)
{
    lxr_reenter(((struct rig *)rig)->m, collect_in, rig);
    neighbour_await_pause(&neighbour);
    return NULL;
}

START_TEST(a_heap_that_shares_safepoints_is_restored_and_reentered_too)
{
    r = rig_open(rig_scenario("lxr"), NULL);
    struct rig *other = rig_open(rig_scenario("debug"), &(lxr_options){.shared_safepoints = true});
    neighbour_start(other, &neighbour);
    uintptr_t bait = disguise(node_new(other, 0));
    lxr_checkpoint checkpoints[] = {lxr_save(other->m), lxr_save(r->m)};
    if (!setjmp(handler))
        push_and_jump(other, DEPTH, true);
    reuse_frames(bait);
    lxr_restore(other->m, checkpoints[0]);
    lxr_restore(r->m, checkpoints[1]);
    REQUIRE_THAT(root_count(other), ==, 0);
    lxr_blocking(r->m, call_back_into, other);
    neighbour_stop(other, &neighbour);
    rig_close(other);
    rig_close(r);
}
END_TEST

static void restore_after_popping_too_much(void *unused)
{
    lxr_root_push(r->m, &unused);
    lxr_checkpoint checkpoint = lxr_save(r->m);
    lxr_root_pop(r->m, 1);
    lxr_restore(r->m, checkpoint);
}

static void restore_on_another_heap(void *unused)
{
    (void)unused;
    lxr_restore(rig_open_unconfigured(NULL)->m, lxr_save(r->m));
}

START_TEST(a_checkpoint_that_does_not_fit_is_misuse)
{
    struct ending ending;
    r = rig_open(rig_scenario("lxr"), NULL);
    child_run(restore_after_popping_too_much, NULL, &ending);
    child_require_abort(&ending);
    child_require_text(&ending, "lxr_restore: unbalanced roots");
    child_run(restore_on_another_heap, NULL, &ending);
    child_require_abort(&ending);
    child_require_text(&ending, "not from lxr_save on this mutator");
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("unwinding");
    rig_add(suite, a_longjmp_abandons_roots_while_another_thread_collects, RECLAIMS);
    rig_add(suite, a_longjmp_from_a_callback_may_land_inside_blocking, RECLAIMS);
    rig_add(suite, callbacks_and_waits_nest, RECLAIMS);
    rig_add_once(suite, a_heap_that_shares_safepoints_is_restored_and_reentered_too);
    rig_add_once(suite, a_checkpoint_that_does_not_fit_is_misuse);
    return suite;
}
