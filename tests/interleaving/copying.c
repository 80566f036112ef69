/* Where survivors go: into the holes that fit them best, and in the order of their allocation. */
#include "interleaving/stage.h"
#include "lib/remembering.h"

enum { PAIRS = 400, SMALL_BYTES = 32, WIDE_BYTES = 136 };

/* Root `at` becomes a list of objects of the two sizes in turn. They are nodes with spare bytes. */
static void mixed_list_new(size_t at, size_t first_bytes, size_t second_bytes)
{
    for (size_t i = 0; i < (size_t)2 * PAIRS; i++) {
        struct node *node = lxr_alloc(rig->m, rig->node_type, i % 2 ? first_bytes : second_bytes);
        REQUIRE(node);
        node_label(node, i);
        node->next = roots[at];
        roots[at] = node;
    }
}

/* Leaves holes of the two sizes in turn, between nodes that stay in root 0. Returns their end. */
static uintptr_t holes_new(size_t first_bytes, size_t second_bytes)
{
    mixed_list_new(0, first_bytes, second_bytes);
    for (roots[1] = roots[0]; roots[1]; roots[1] = node_at(1)->next->next) {
        struct node *wall = node_new(rig, 0);
        wall->next = node_at(1)->next;
        LXR_STORE(rig->m, node_at(1), next, wall);
    }
    pass_epoch();
    roots[0] = node_at(0)->next;
    uintptr_t end = 0;
    for (struct node *wall = roots[0]; wall; wall = wall->next) {
        LXR_STORE(rig->m, wall, next, wall->next ? wall->next->next : NULL);
        end = MAX(end, (uintptr_t)wall);
    }
    pass_epoch();
    return end;
}

/* In address order, each small object would spoil the hole of a wide one. */
START_TEST(objects_of_mixed_sizes_take_the_holes_of_their_own)
{
    stage_open("");
    holes_new(WIDE_BYTES, SMALL_BYTES);
    uint64_t used_bytes = rig_stats(rig).used_bytes;
    mixed_list_new(1, SMALL_BYTES, WIDE_BYTES);
    pass_epoch();
    REQUIRE(list_is(roots[1], (size_t)2 * PAIRS));
    REQUIRE_THAT(rig_stats(rig).used_bytes, ==, used_bytes);
    stage_close();
}
END_TEST

START_TEST(a_copy_in_a_gap_outlives_the_trace_that_is_under_way)
{
    stage_open("collector.reclaim=young-evac");
    uintptr_t end = holes_new(WIDE_BYTES, SMALL_BYTES);
    start_trace();
    roots[1] = list_new(rig, PAIRS);
    pause_now();
    REQUIRE_THAT((uintptr_t)node_at(1)->next->next, <, end);
    finish_trace();
    for (const struct node *node = roots[1]; node; node = node->next)
        REQUIRE(is_live(node));
    stage_close();
}
END_TEST

/* Builds a tree in root `at`, with each parent allocated before its children or after them. */
static void tree_new(size_t at, bool top_down)
{
    roots[at] = top_down ? array_new(rig, 2) : NULL;
    void *children[2] = {NULL, NULL};
    lxr_root_push(rig->m, &children[0]);
    lxr_root_push(rig->m, &children[1]);
    for (size_t i = 0; i < 2 && at + 1 < ROOTS; i++) {
        tree_new(at + 1, top_down);
        children[i] = roots[at + 1];
        roots[at + 1] = NULL;
    }
    roots[at] = top_down ? roots[at] : array_new(rig, 2);
    for (size_t i = 0; i < 2; i++)
        LXR_STORE(rig->m, array_at(at), items[i], children[i]);
    lxr_root_pop(rig->m, 2);
}

/* How many nodes are followed in memory by their child on that side. */
static size_t neighbours(const struct array *node, size_t side)
{
    if (!node)
        return 0;
    return (node->items[side] == &node->items[2]) + neighbours(node->items[0], side) +
           neighbours(node->items[1], side);
}

START_TEST(a_tree_is_copied_in_the_order_of_its_addresses)
{
    const bool top_down = _i;
    stage_open("");
    tree_new(0, top_down);
    pass_epoch();
    REQUIRE_THAT(rig_stats(rig).moved_young_bytes, >, 0);
    REQUIRE_THAT(neighbours(roots[0], top_down ? 0 : 1), >=, (1U << (ROOTS - 1)) - 4);
    roots[0] = NULL;
    pass_epoch();
    REQUIRE_THAT(rig_stats(rig).mature_bytes, ==, 0);
    stage_close();
}
END_TEST

/* Since the last trace began, more has been promoted than the holes could take. Before the next
 * trace, nothing is. */
START_TEST(blocks_that_survivors_will_fill_are_not_selected)
{
    enum { SKIPPING, NOT_SKIPPING, MOSTLY_HOLES };
    stage_open(_i == NOT_SKIPPING ? "heap.size=2M;mature-evac.skip=no" : "heap.size=2M");
    roots[2] = _i == MOSTLY_HOLES ? NULL : list_new(rig, (size_t)10 * PAIRS);
    pass_epoch();
    holes_new(WIDE_BYTES, WIDE_BYTES);
    roots[1] = list_new(rig, PAIRS);
    pass_epoch();
    start_trace();
    REQUIRE(is_remembering(remembering_find(tables.heap)) == (_i != SKIPPING));
    finish_trace();
    pass_epoch();
    start_trace();
    finish_trace();
    pass_epoch();
    REQUIRE_THAT(rig_stats(rig).moved_mature_bytes, >, 0);
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("copying", &tests);
    tcase_add_test(tests, objects_of_mixed_sizes_take_the_holes_of_their_own);
    tcase_add_test(tests, a_copy_in_a_gap_outlives_the_trace_that_is_under_way);
    tcase_add_loop_test(tests, a_tree_is_copied_in_the_order_of_its_addresses, 0, 2);
    tcase_add_loop_test(tests, blocks_that_survivors_will_fill_are_not_selected, 0, 3);
    return suite;
}
