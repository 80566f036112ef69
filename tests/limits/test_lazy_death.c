/* Dropping ten million linked objects causes no long pause. The collector's threads are held back
 * at first, so that all that is reclaimed until then is the work of pauses. */
#include "limits/chain.h"
#include "limits/interpose.h"
#include "support/suite.h"

enum { PAUSES = 8 };

/* Returns the most that one of the following pauses reclaimed. */
static uint64_t drop_chain(struct rig *r)
{
    struct link *head = NULL;
    lxr_root_push(r->m, &head);
    chain_build(r, &head, false);
    rig_pause(r);
    lxr_root_pop(r->m, 1);

    uint64_t most_bytes = 0;
    for (int pause = 0; pause < PAUSES; pause++) {
        uint64_t before_bytes = rig_stats(r).reclaimed_counted_bytes;
        rig_pause(r);
        uint64_t bytes = rig_stats(r).reclaimed_counted_bytes - before_bytes;
        most_bytes = bytes > most_bytes ? bytes : most_bytes;
    }
    return most_bytes;
}

START_TEST(the_chain_dies_beside_the_program)
{
    threads_hold();
    struct rig *r = rig_open(rig_scenario("lxr"), &(lxr_options){.set = CHAIN_HEAP});
    REQUIRE_THAT(drop_chain(r), <, CHAIN_BYTES / 20);
    lxr_stats before = rig_stats(r);
    ck_assert_uint_ge(before.backlog_pauses, PAUSES - 1);

    threads_release();
    while (rig_stats(r).reclaimed_counted_bytes < CHAIN_BYTES)
        rig_nap(r);
    ck_assert_uint_eq(rig_stats(r).epoch, before.epoch);
    rig_close(r);
}
END_TEST

START_TEST(without_lazy_decrements_it_dies_in_one_pause)
{
    threads_hold();
    struct rig *r = rig_open(rig_scenario("eager-decrements"), &(lxr_options){.set = CHAIN_HEAP});
    REQUIRE_THAT(drop_chain(r), ==, CHAIN_BYTES);
    threads_release();
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("lazy death");
    rig_add_once(suite, the_chain_dies_beside_the_program);
    rig_add_once(suite, without_lazy_decrements_it_dies_in_one_pause);
    return suite;
}
