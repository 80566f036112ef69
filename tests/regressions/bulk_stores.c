/* A bulk store is no safepoint. However large it is, its log has to fit under heap.limit. */
#include "support/resident.h"
#include "support/rig.h"
#include "support/sanitizers.h"
#include "support/suite.h"

#include <lxr/runtime.h>

/* The buffers of a tracing session on the machine would count as resident. */
#define LIMIT "heap.limit=64M;heap.huge_pages=no;collector.tracepoints=no;"
#define LIMIT_BYTES (64 * MIB)

/* An entry in the log for each slot would take 48 MiB. */
#define LENGTH (3 * MIB)
#define NODE_ONE_IN 64

static void start_marking(struct rig *r)
{
    lxr_collect(r->m);
    lxr_request_trace(r->m);
    lxr_safepoint(r->m);
    REQUIRE(rig_stats(r).trace_state == LXR_TRACE_MARKING);
}

static void shift_under_limit(const char *set)
{
    uint64_t before_bytes = resident_bytes();
    struct rig *r = rig_open_unconfigured(set);
    struct array *array = array_new(r, LENGTH);
    lxr_root_push(r->m, &array);
    for (size_t i = NODE_ONE_IN; i < LENGTH; i += NODE_ONE_IN)
        LXR_STORE(r->m, array, items[i], node_new(r, i));

    start_marking(r);
    lxr_copy(r->m, array, (void *)array->items, (void *)&array->items[1], LENGTH - 1);
    while (lxr_idle(r->m, UINT64_MAX)) {
    }
    rig_churn(r, 16 * MIB);
    for (size_t i = NODE_ONE_IN; i < LENGTH; i += NODE_ONE_IN)
        REQUIRE(node_is(array->items[i - 1], i));

    start_marking(r);
    lxr_fill(r->m, array, (void *)array->items, array->items[NODE_ONE_IN - 1], LENGTH);
    lxr_collect(r->m);
    REQUIRE(node_is(array->items[LENGTH - 1], NODE_ONE_IN));
    REQUIRE_THAT(rig_stats(r).mature_bytes, ==, lxr_object_bytes(array) + sizeof(struct node));
    if (!(WITH_ASAN + WITH_TSAN)) /* their shadow memory is resident too */
        REQUIRE_THAT(peak_resident_bytes() - before_bytes, <=, LIMIT_BYTES);
    lxr_root_pop(r->m, 1);
    rig_close(r);
}

START_TEST(bulk_stores_during_a_trace_keep_to_the_limit)
{
    shift_under_limit(LIMIT);
}
END_TEST

START_TEST(bulk_stores_keep_to_the_limit_under_the_object_barrier)
{
    shift_under_limit(LIMIT "collector.barrier=object");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("bulk stores");
    rig_add_once(suite, bulk_stores_during_a_trace_keep_to_the_limit);
    rig_add_once(suite, bulk_stores_keep_to_the_limit_under_the_object_barrier);
    return suite;
}
