/* Threads that block or detach before they have done a poll's worth of work, as in a server's event
 * loop or in callbacks from foreign code. The triggers still run, and buffers stay small. */
#include "support/rig.h"
#include "support/suite.h"

#define EVERY_MIB                                                                                  \
    "heap.size=64M;collector.poll=256K;collector.triggers=allocation;allocation.every=1M"

static void *at_once(void *unused)
{
    return unused;
}

static void block(struct rig *r)
{
    lxr_blocking(r->m, at_once, NULL);
}

static void reattach(struct rig *r)
{
    lxr_detach(r->m);
    r->m = lxr_attach(r->heap);
    REQUIRE(r->m);
}

static void allocate_between(void (*leave)(struct rig *r))
{
    enum { MIBS = 8, STAY_BYTES = 32 * KIB };
    struct rig *r = rig_open_unconfigured(EVERY_MIB);
    for (size_t done = 0; done < MIBS * MIB; done += STAY_BYTES) {
        rig_churn(r, STAY_BYTES);
        leave(r);
    }
    ck_assert_uint_ge(rig_stats(r).epoch, MIBS / 2);
    rig_close(r);
}

START_TEST(triggers_see_allocation_between_blocking_calls)
{
    allocate_between(block);
}
END_TEST

START_TEST(triggers_see_allocation_between_attachments)
{
    allocate_between(reattach);
}
END_TEST

/* Writes each slot of a mature array once, and returns the most that buffers then took. */
static uint64_t store_between(void (*leave)(struct rig *r), size_t slots, size_t stay_slots)
{
    static struct array *array;
    struct rig *r = rig_open_unconfigured(EVERY_MIB);
    REQUIRE(lxr_roots_add(r->heap, &array, 1));
    array = array_new(r, slots);
    lxr_collect(r->m);
    uint64_t most_bytes = 0;
    for (size_t i = 0; i < slots; i += stay_slots) {
        lxr_fill(r->m, array, &array->items[i], array, stay_slots);
        lxr_safepoint(r->m);
        leave(r);
        uint64_t bytes = rig_stats(r).buffer_bytes;
        most_bytes = bytes > most_bytes ? bytes : most_bytes;
    }
    rig_close(r);
    return most_bytes;
}

/* Without a pause, the log of this many slots takes 16 MiB. */
enum { MANY_SLOTS = 1 << 20 };

START_TEST(the_log_stays_bounded_between_blocking_calls)
{
    REQUIRE_THAT(store_between(block, MANY_SLOTS, 512), <, 8 * MIB);
}
END_TEST

START_TEST(the_log_stays_bounded_between_attachments)
{
    REQUIRE_THAT(store_between(reattach, MANY_SLOTS, 512), <, 8 * MIB);
}
END_TEST

START_TEST(a_stay_for_one_store_leaves_no_whole_packet)
{
    REQUIRE_THAT(store_between(reattach, 4096, 1), <, MIB);
}
END_TEST

START_TEST(pauses_that_reclaim_nothing_leave_no_whole_packet)
{
    struct rig *r = rig_open(rig_scenario("nogc"), NULL);
    for (int i = 0; i < 1000; i++) {
        node_new(r, 0);
        lxr_collect(r->m);
    }
    ck_assert_uint_lt(rig_stats(r).buffer_bytes, MIB);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("short stays");
    rig_add_once(suite, triggers_see_allocation_between_blocking_calls);
    rig_add_once(suite, triggers_see_allocation_between_attachments);
    rig_add_once(suite, the_log_stays_bounded_between_blocking_calls);
    rig_add_once(suite, the_log_stays_bounded_between_attachments);
    rig_add_once(suite, a_stay_for_one_store_leaves_no_whole_packet);
    rig_add_once(suite, pauses_that_reclaim_nothing_leave_no_whole_packet);
    return suite;
}
