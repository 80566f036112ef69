/* A full heap whose pause has to be given up goes on in the memory that it kept for copying. */
#include "support/rig.h"
#include "support/suite.h"

#define SEMI_SPACE "defrag.select=all;heap.size=16M;collector.triggers="

struct heaps {
    struct rig *filled;
    struct rig *collected;
    pthread_barrier_t attached;
};

/* It counts as running on the one heap while it waits for the main thread on the other. */
static void *hold_up(void *arg)
{
    struct heaps *heaps = arg;
    lxr_mutator *filled = lxr_attach(heaps->filled->heap);
    lxr_mutator *collected = lxr_attach(heaps->collected->heap);
    pthread_barrier_wait(&heaps->attached);
    lxr_collect(collected);
    lxr_detach(collected);
    lxr_detach(filled);
    return NULL;
}

START_TEST(a_semi_space_lends_its_other_half_rather_than_deadlock)
{
    struct heaps heaps = {.filled = rig_open_plain("immix", SEMI_SPACE),
                          .collected = rig_open_plain("immix", SEMI_SPACE)};
    pthread_t thread;
    pthread_barrier_init(&heaps.attached, NULL, 2);
    REQUIRE(pthread_create(&thread, NULL, hold_up, &heaps) == 0);
    pthread_barrier_wait(&heaps.attached);
    rig_churn(heaps.filled, 12 * MIB);
    REQUIRE_THAT(rig_stats(heaps.filled).epoch, ==, 0);
    while (!rig_stats(heaps.collected).epoch)
        rig_nap(heaps.collected);
    REQUIRE(pthread_join(thread, NULL) == 0);
    rig_close(heaps.collected);
    rig_close(heaps.filled);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("given-up pause");
    rig_add_once(suite, a_semi_space_lends_its_other_half_rather_than_deadlock);
    return suite;
}
