/* What is dead is found although the heap's size gives no reason to look. The tests wait for a
 * result, and only the suite's limit on hangs bounds how long. */
#include "process/usage.h"
#include "support/resident.h"
#include "support/rig.h"
#include "support/suite.h"

#define UNTRACED "collector.tracepoints=no"
#define SPIKE_BYTES (64 * MIB)
#define SETTLED_BYTES (16 * MIB)

/* Makes nodes that only a trace can reclaim, and returns a table of one in so many. */
static struct array *spike_new(struct rig *r, size_t keep_one_in)
{
    struct array *nodes = nodes_new(r, SPIKE_BYTES / (sizeof(struct node) + sizeof(void *)));
    lxr_root_push(r->m, &nodes);
    for (size_t i = 0; i < nodes->length; i++, lxr_safepoint(r->m))
        LXR_STORE(r->m, (struct node *)nodes->items[i], next, nodes->items[i]);
    struct array *kept = array_new(r, nodes->length / keep_one_in);
    for (size_t i = 0; i < kept->length; i++)
        kept->items[i] = nodes->items[i * keep_one_in];
    lxr_root_push(r->m, &kept);
    rig_churn(r, 4 * SPIKE_BYTES);
    lxr_root_pop(r->m, 2);
    return kept;
}

static void *wait_until_settled(void *r)
{
    while (rig_stats(r).committed_bytes > SETTLED_BYTES / 2)
        usleep(20000);
    return NULL;
}

static void wait_idle(struct rig *r, void *keep_one_in)
{
    struct array *kept = spike_new(r, (size_t)keep_one_in);
    lxr_root_push(r->m, &kept);
    lxr_blocking(r->m, wait_until_settled, r);
    for (size_t i = 0; i < kept->length; i++)
        REQUIRE(node_is(kept->items[i], i * (size_t)keep_one_in));
    lxr_root_pop(r->m, 1);
}

static void keep_running(struct rig *r, void *unused)
{
    (void)unused;
    spike_new(r, SIZE_MAX);
    while (rig_stats(r).committed_bytes > SETTLED_BYTES / 2) {
        rig_churn(r, 16 * KIB);
        rig_nap(r);
    }
}

/* The heaps run side by side, as each mostly waits. In the end no thread is left to wake up. */
START_TEST(a_spike_goes_back_whether_the_program_runs_waits_or_has_left)
{
    uint64_t before_bytes = resident_bytes();
    struct rig *rigs[4];
    struct rig_thread threads[3];
    for (size_t i = 0; i < 4; i++) {
        rigs[i] = rig_open_plain(NULL, UNTRACED);
        if (i < 3)
            rig_start(rigs[i], &threads[i], i ? wait_idle : keep_running,
                      i == 1 ? (void *)SIZE_MAX : (void *)200);
        else
            spike_new(rigs[i], SIZE_MAX);
        lxr_detach(rigs[i]->m);
    }
    for (size_t i = 0; i < 3; i++)
        REQUIRE(pthread_join(threads[i].id, NULL) == 0);
    while (thread_count() > 1)
        usleep(20000);
    REQUIRE_THAT(resident_bytes(), <=, before_bytes + SETTLED_BYTES);
    for (size_t i = 0; i < 4; i++) {
        REQUIRE_THAT(rig_stats(rigs[i]).mature_bytes, <, MIB);
        REQUIRE_THAT(rig_stats(rigs[i]).full_pauses, ==, 0);
        rig_close(rigs[i]);
    }
}
END_TEST

/* Each owner is in use across pauses, so that only a trace finds it dead. Returns the most that
 * were unreleased at once. */
static size_t pass_owners(struct rig *r, size_t garbage_bytes, int64_t external_bytes)
{
    enum { IN_USE = 8, OWNERS = 600 };
    struct array *owners = array_new(r, IN_USE);
    lxr_root_push(r->m, &owners);
    size_t unreleased = 0;
    size_t most = 0;
    for (size_t i = 0; i < OWNERS; i++) {
        LXR_STORE(r->m, owners, items[i % IN_USE], node_new(r, i));
        REQUIRE(lxr_finalizer_add(r->m, owners->items[i % IN_USE]));
        lxr_external_bytes(r->m, external_bytes);
        most = ++unreleased > most ? unreleased : most;
        rig_churn(r, garbage_bytes);
        for (; lxr_finalizer_take(r->m); unreleased--)
            lxr_external_bytes(r->m, -external_bytes);
    }
    lxr_root_pop(r->m, 1);
    REQUIRE_THAT(rig_stats(r).full_pauses, ==, 0);
    return most;
}

START_TEST(finalizers_bring_a_trace_forward)
{
    struct rig *r = rig_open_plain(NULL, UNTRACED);
    REQUIRE_THAT(pass_owners(r, 2 * MIB, 0), <=, 200);
    rig_close(r);
}
END_TEST

START_TEST(external_bytes_bring_a_trace_forward_and_are_paced)
{
    struct rig *r = rig_open_plain(NULL, UNTRACED);
    struct node *ballast = list_new(r, 4 * MIB / sizeof *ballast);
    lxr_root_push(r->m, &ballast);
    REQUIRE_THAT(pass_owners(r, 1, 8 * MIB), <=, 40);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("sizing reviews");
    rig_add_once(suite, a_spike_goes_back_whether_the_program_runs_waits_or_has_left);
    rig_add_once(suite, finalizers_bring_a_trace_forward);
    rig_add_once(suite, external_bytes_bring_a_trace_forward_and_are_paced);
    return suite;
}
