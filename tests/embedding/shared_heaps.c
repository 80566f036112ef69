/* Threads that are attached to several heaps at once. */
#include "support/child.h"
#include "support/rig.h"
#include "support/suite.h"

enum { HEAPS = 3, LENGTH = 20, ROUNDS = RIG_IS_SLOW ? 40 : 400 };

struct world {
    struct rig *rigs[HEAPS];
    size_t count; /* of heaps, and of threads */
    void (*step)(struct rig *home, struct rig *away, size_t round);
    pthread_barrier_t attached;
};

struct traveller {
    struct world *world;
    size_t home;
    pthread_t id;
};

/* Each thread has a home heap, which is the previous thread's heap away from home. */
static void *travel(void *arg)
{
    const struct traveller *self = arg;
    struct world *world = self->world;
    struct rig home = *world->rigs[self->home];
    struct rig away = *world->rigs[(self->home + 1) % world->count];
    home.m = lxr_attach(home.heap);
    away.m = lxr_attach(away.heap);
    pthread_barrier_wait(&world->attached);
    for (size_t round = 0; round < ROUNDS; round++)
        world->step(&home, &away, round);
    return NULL;
}

static void run_world(size_t count, const lxr_options *options,
                      void (*step)(struct rig *, struct rig *, size_t))
{
    struct world world = {.count = count, .step = step};
    struct traveller travellers[HEAPS];
    pthread_barrier_init(&world.attached, NULL, (unsigned)count);
    for (size_t i = 0; i < count; i++) {
        world.rigs[i] = rig_open(rig_scenario(i == 1 ? "debug" : "lxr"), options);
        lxr_detach(world.rigs[i]->m);
    }
    for (size_t i = 0; i < count; i++) {
        travellers[i] = (struct traveller){.world = &world, .home = i};
        REQUIRE(pthread_create(&travellers[i].id, NULL, travel, &travellers[i]) == 0);
    }
    for (size_t i = 0; i < count; i++)
        REQUIRE(pthread_join(travellers[i].id, NULL) == 0);
    for (size_t i = 0; i < count; i++) {
        lxr_stats stats = rig_stats(world.rigs[i]);
        REQUIRE(stats.epoch > 0 && stats.mutators == 0 && stats.failed_allocations == 0);
        rig_close(world.rigs[i]);
    }
}

/* The list has no root, so it survives only if the safepoints at home are none of its heap's. */
static void hold_unrooted(struct rig *home, struct rig *away, size_t round)
{
    struct node *list = list_new(away, LENGTH);
    uint64_t epoch = rig_stats(away).epoch;
    if (round % 4 == 0)
        rig_order_pause(home);
    rig_churn(home, 64 * KIB);
    REQUIRE(rig_stats(away).epoch == epoch && list_is(list, LENGTH));
}

/* Threads in a ring can put a pause off for as long as they run, so it comes when one is alone. */
static void hold_unrooted_then_collect(struct rig *home, struct rig *away, size_t round)
{
    hold_unrooted(home, away, round);
    if (round < ROUNDS - 1)
        return;
    lxr_detach(away->m);
    lxr_collect(home->m);
}

START_TEST(threads_in_a_ring_of_heaps_finish_and_keep_unrooted_objects)
{
    static const char *const sizes[] = {"heap.size=auto", "heap.size=32M"};
    for (size_t i = 0; i < 2; i++)
        for (size_t count = 2; count <= HEAPS; count++)
            run_world(count, &(lxr_options){.set = sizes[i]}, hold_unrooted_then_collect);
}
END_TEST

static void pause_in_both(struct rig *home, struct rig *away, size_t round)
{
    if (round % 4 == 0)
        rig_order_pause(home);
    for (size_t i = 0; i < 64; i++) {
        rig_churn(home, KIB);
        REQUIRE(list_is(list_new(away, LENGTH), LENGTH));
    }
}

START_TEST(threads_that_allocate_in_two_heaps_in_turn_get_their_pauses)
{
    run_world(2, &(lxr_options){.set = "heap.size=auto"}, pause_in_both);
    run_world(2, &(lxr_options){.set = "heap.size=32M"}, pause_in_both);
}
END_TEST

static void collect_at_home(struct rig *home, struct rig *away, size_t round)
{
    struct node *list = list_new(away, LENGTH);
    lxr_root_push(away->m, &list);
    if (round % 16 == 0)
        lxr_collect(home->m);
    else if (round % 16 == 8)
        rig_nap(home);
    rig_churn(home, 64 * KIB);
    REQUIRE(list_is(list, LENGTH));
    lxr_root_pop(away->m, 1);
}

static void only_collect(struct rig *home, struct rig *away, size_t round)
{
    (void)away;
    (void)round;
    lxr_collect(home->m);
}

static void collect_crosswise(void *unused)
{
    (void)unused;
    run_world(2, NULL, only_collect);
}

START_TEST(collections_that_wait_for_each_other_abort_with_the_remedy)
{
    struct ending ending;
    child_run(collect_crosswise, NULL, &ending);
    child_require_abort(&ending);
    child_require_text(&ending, "deadlock");
    child_require_text(&ending, "lxr_options.shared_safepoints");
}
END_TEST

START_TEST(shared_safepoints_let_full_heaps_and_collections_wait_for_each_other)
{
    for (int conservative = 0; conservative < 2; conservative++) {
        lxr_options options = {
            .set = "heap.size=2M", .conservative_stacks = conservative, .shared_safepoints = true};
        run_world(2 + conservative, &options, collect_at_home);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("shared_heaps");
    rig_add_once(suite, threads_in_a_ring_of_heaps_finish_and_keep_unrooted_objects);
    rig_add_once(suite, threads_that_allocate_in_two_heaps_in_turn_get_their_pauses);
    rig_add_once(suite, collections_that_wait_for_each_other_abort_with_the_remedy);
    rig_add_once(suite, shared_safepoints_let_full_heaps_and_collections_wait_for_each_other);
    return suite;
}
