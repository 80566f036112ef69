/* A heap without a fixed size follows what is live, and gives memory back. */
#include "support/resident.h"
#include "support/rig.h"
#include "support/suite.h"

#include <string.h>

/* Lengthens the rooted list by `bytes`, all of them touched. */
static void hold(struct rig *r, struct node **list, size_t bytes, size_t node_bytes)
{
    for (size_t held = 0; held < bytes; held += node_bytes) {
        struct node *node = lxr_alloc(r->m, r->node_type, node_bytes);
        REQUIRE(node);
        memset(node + 1, 1, node_bytes - sizeof *node);
        node->next = *list;
        *list = node;
    }
}

START_TEST(with_no_configuration_the_heap_starts_small_and_follows_the_live_size)
{
    uint64_t resident_before = resident_bytes();
    struct rig *r = rig_open_unconfigured(NULL);
    REQUIRE_THAT(rig_stats(r).heap_bytes, <=, 32 * MIB);
    REQUIRE_THAT(resident_bytes(), <, resident_before + 16 * MIB);
    rig_churn(r, 128 * MIB);
    REQUIRE_THAT(rig_stats(r).heap_bytes, <=, 32 * MIB);
    REQUIRE_THAT(resident_bytes(), <, resident_before + 48 * MIB);

    struct node *list = NULL;
    lxr_root_push(r->m, &list);
    for (size_t live = 32 * MIB; live <= 96 * MIB; live += 32 * MIB) {
        hold(r, &list, 32 * MIB, 512);
        lxr_collect(r->m);
        REQUIRE_THAT(rig_stats(r).heap_bytes, >, live * 3 / 2);
        REQUIRE_THAT(rig_stats(r).heap_bytes, <, live * 3);
    }
    rig_close(r);
}
END_TEST

static void require_return_within_a_few_collections(struct rig *r, size_t resident_goal)
{
    for (int collections = 0; resident_bytes() >= resident_goal; collections++) {
        ck_assert_msg(collections < 5, "%zu MiB are resident", (size_t)(resident_bytes() / MIB));
        lxr_collect(r->m);
    }
    REQUIRE_THAT(rig_stats(r).committed_bytes, <, resident_goal);
}

START_TEST(a_dropped_gibibyte_goes_back_to_the_kernel)
{
    struct rig *r = rig_open_unconfigured(NULL);
    struct node *list = NULL;
    lxr_root_push(r->m, &list);
    hold(r, &list, 768 * MIB, 1024);
    hold(r, &list, 256 * MIB, 256 * KIB);
    lxr_collect(r->m);
    REQUIRE_THAT(resident_bytes(), >=, 1024 * MIB);
    list = NULL;
    require_return_within_a_few_collections(r, 100 * MIB);
    REQUIRE_THAT(rig_stats(r).heap_bytes, <, 100 * MIB);
    rig_close(r);
}
END_TEST

START_TEST(memory_goes_back_without_a_call_to_collect)
{
    struct rig *r = rig_open_unconfigured(NULL);
    struct node *list = NULL;
    lxr_root_push(r->m, &list);
    hold(r, &list, 160 * MIB, 1024);
    list = NULL;
    for (size_t churned = 0; resident_bytes() >= 64 * MIB; churned += 16 * MIB) {
        REQUIRE_THAT(churned, <, 4096 * MIB);
        rig_churn(r, 16 * MIB);
        rig_nap(r);
    }
    rig_close(r);
}
END_TEST

START_TEST(every_collector_grows_to_its_maximum_and_shrinks_to_its_minimum)
{
    uint64_t resident_before = resident_bytes();
    struct rig *r = rig_open(_i, &(lxr_options){.set = "heap.size=auto;heap.min=2M;heap.max=24M;"
                                                       "collector.poll=1M"});
    REQUIRE_THAT(rig_stats(r).heap_bytes, ==, 2 * MIB);
    struct node *list = NULL;
    lxr_root_push(r->m, &list);
    hold(r, &list, 6 * MIB, 6 * MIB); /* one request, beyond what growth by a factor gives */
    hold(r, &list, 6 * MIB, 1024);
    REQUIRE(!lxr_alloc(r->m, r->data_type, 13 * MIB));
    REQUIRE_THAT(rig_stats(r).heap_bytes, <=, 24 * MIB);
    list = NULL;
    if (r->traits & RECLAIMS)
        require_return_within_a_few_collections(r, resident_before + 10 * MIB);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("sizing");
    rig_add_once(suite, with_no_configuration_the_heap_starts_small_and_follows_the_live_size);
    rig_add_once(suite, a_dropped_gibibyte_goes_back_to_the_kernel);
    rig_add_once(suite, memory_goes_back_without_a_call_to_collect);
    rig_add(suite, every_collector_grows_to_its_maximum_and_shrinks_to_its_minimum, ALWAYS);
    return suite;
}
