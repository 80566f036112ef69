/* Full heaps, and full heaps of holes. */
#include "support/rig.h"
#include "support/suite.h"

#define HEAP_BYTES (2 * MIB)

/* Verifying a full heap at every fourth kilobyte would take minutes. */
static const lxr_options small_heap = {.set = "heap.size=2M;collector.poll=128K"};

/* Lengthens the rooted list until the heap is full; returns by how many nodes. */
static size_t fill_heap(struct rig *r, struct node **list, size_t node_bytes)
{
    size_t count = 0;
    for (struct node *node; (node = lxr_alloc(r->m, r->node_type, node_bytes)); count++) {
        node_label(node, *list ? (*list)->id + 1 : 0);
        node->next = *list;
        *list = node;
    }
    return count;
}

static void exhaust_and_recover(struct rig *r, size_t node_bytes)
{
    struct node *list = NULL;
    lxr_root_push(r->m, &list);
    lxr_stats before = rig_stats(r);
    size_t count = fill_heap(r, &list, node_bytes);
    REQUIRE(list_is(list, count));
    REQUIRE_THAT(count * node_bytes, >, HEAP_BYTES / 3);
    REQUIRE_THAT(rig_stats(r).peak_used_bytes, <=, HEAP_BYTES);
    REQUIRE_THAT(rig_stats(r).failed_allocations, ==, before.failed_allocations + 1);
    lxr_root_pop(r->m, 1);
}

START_TEST(a_full_heap_returns_null_and_serves_any_size_once_room_is_made)
{
    struct rig *r = rig_open(_i, &small_heap);
    exhaust_and_recover(r, 200);
    if (r->traits & RECLAIMS) {
        exhaust_and_recover(r, 40000);
        exhaust_and_recover(r, 3000);
    }
    rig_close(r);
}
END_TEST

START_TEST(the_interface_works_on_a_full_heap)
{
    struct rig *r = rig_open(_i, &small_heap);
    struct node *list = NULL;
    lxr_root_push(r->m, &list);
    size_t count = fill_heap(r, &list, 1000);
    count += fill_heap(r, &list, sizeof *list);
    uint64_t hash = lxr_hash(r->m, list);
    REQUIRE(lxr_pin(r->m, list->next) && lxr_finalizer_add(r->m, list));

    void *chain = list;
    lxr_root_push(r->m, &chain);
    for (void *link; (link = lxr_ephemeron_new(r->m, list, chain));)
        chain = link;
    void *weak[4096] = {0};
    REQUIRE(lxr_roots_add(r->heap, weak, 4096));
    for (size_t i = 0; (weak[i] = lxr_weak_new(r->m, list)); i++)
        REQUIRE(i < 4095);
    lxr_collect(r->m);
    REQUIRE(list_is(list, count) && lxr_hash(r->m, list) == hash);
    rig_close(r);
}
END_TEST

START_TEST(a_request_beyond_the_heap_returns_null)
{
    static const size_t sizes[] = {HEAP_BYTES + 1,   (1ULL << 32) + 32, LXR_MAX_HEAP_BYTES,
                                   SIZE_MAX / 2 + 1, SIZE_MAX - 7,      SIZE_MAX};
    struct rig *r = rig_open(_i, &small_heap);
    struct node *list = list_new(r, 100);
    lxr_root_push(r->m, &list);
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++)
        REQUIRE(!lxr_alloc(r->m, r->data_type, sizes[i]));
    REQUIRE(list_is(list_new(r, 100), 100) && list_is(list, 100));
    rig_close(r);
}
END_TEST

/* Leaves every block of a full heap with a sixteenth of its objects. */
static size_t thin_out(struct rig *r, struct node *list)
{
    size_t kept = 0;
    for (; list; list = list->next, kept++) {
        struct node *next = list->next;
        for (int i = 1; i < 16 && next; i++)
            next = next->next;
        LXR_STORE(r->m, list, next, next);
    }
    return kept;
}

START_TEST(a_large_request_succeeds_among_sparse_survivors)
{
    struct rig *r = rig_open(_i, &(lxr_options){.set = "heap.size=4M;collector.poll=256K"});
    struct node *list = NULL;
    lxr_root_push(r->m, &list);
    size_t count = fill_heap(r, &list, 256);
    size_t kept = thin_out(r, list);
    REQUIRE(lxr_alloc(r->m, r->data_type, 5 * MIB / 2));

    const struct node *node = list;
    for (size_t i = 0; i < kept; i++, node = node->next)
        REQUIRE(node_is(node, count - 1 - 16 * i));
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("exhaustion");
    rig_add(suite, a_full_heap_returns_null_and_serves_any_size_once_room_is_made, ALWAYS);
    rig_add(suite, the_interface_works_on_a_full_heap, ALWAYS);
    rig_add(suite, a_request_beyond_the_heap_returns_null, ALWAYS);
    rig_add(suite, a_large_request_succeeds_among_sparse_survivors, MOVES_MATURE);
    return suite;
}
