/* A pause's work does not grow with what stood still. */
#include "roots/root_set.h"
#include "support/rig.h"
#include "support/suite.h"

#include <lxr/runtime.h>
#include <stdlib.h>
#include <sys/mman.h>

#define MANY 40000
#define FEW 64

static const struct root_set *roots_of(const struct rig *r)
{
    return root_set_find((struct heap *)r->heap);
}

START_TEST(a_pause_looks_only_at_the_pins_that_changed)
{
    struct rig *r = rig_open(_i, NULL);
    uint64_t rig_bytes = rig_stats(r).mature_bytes;
    struct node **nodes = calloc(MANY, sizeof *nodes);
    for (size_t i = 0; i < MANY; i++)
        REQUIRE(lxr_pin(r->m, nodes[i] = node_new(r, i)));
    rig_pause(r);
    lxr_unpin(r->m, nodes[0]);
    rig_pause(r);
    REQUIRE_THAT(roots_of(r)->scanned_words, <, FEW);
    rig_reclaim(r);
    REQUIRE_THAT(rig_stats(r).mature_bytes - rig_bytes, ==, (MANY - 1) * sizeof(struct node));
    for (size_t i = 1; i < MANY; i++)
        REQUIRE(node_is(nodes[i], i));
    rig_close(r);
    free(nodes);
}
END_TEST

/* Half are handles and half are locals. Each object has two roots. */
START_TEST(roots_that_stand_still_are_not_followed_and_may_change_at_any_time)
{
    struct rig *r = rig_open(rig_scenario(_i ? "concurrent-immix" : "debug"), NULL);
    struct node **nodes = calloc(2 * (size_t)MANY, sizeof *nodes);
    for (size_t i = 0; i < MANY; i++) {
        nodes[MANY + i] = nodes[i] = node_new(r, i);
        REQUIRE(lxr_roots_add(r->heap, &nodes[i], 1));
        lxr_root_push(r->m, &nodes[MANY + i]);
    }
    for (int i = 0; i < 4; i++)
        rig_pause(r);
    REQUIRE_THAT(roots_of(r)->held_count, ==, MANY);
    for (size_t i = 0; i < MANY; i += 2)
        nodes[i] = node_new(r, i);
    lxr_root_pop(r->m, MANY / 2);
    rig_reclaim(r);
    REQUIRE_THAT(rig_stats(r).mature_bytes, ==, (MANY + MANY / 4) * sizeof(struct node));
    for (size_t i = 0; i < MANY + MANY / 2; i++)
        REQUIRE(node_is(nodes[i], i % MANY));
    rig_close(r);
    free(nodes);
}
END_TEST

START_TEST(only_the_written_pages_of_a_new_fiber_are_scanned)
{
    const size_t bytes = 256 * MIB;
    struct rig *r = rig_open(rig_scenario("lxr"), &(lxr_options){.conservative_stacks = true});
    void **memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(memory != MAP_FAILED);
    lxr_stack *stack = lxr_stack_add(r->heap, memory, bytes);
    struct array *nodes = nodes_new(r, FEW);
    for (size_t i = 0; i < FEW; i++) {
        memory[i * 10000] = nodes->items[i];
        LXR_STORE(r->m, nodes, items[i], NULL);
    }
    rig_reclaim(r);
    REQUIRE_THAT(roots_of(r)->scanned_words, <, bytes / sizeof *memory / 16);
    for (size_t i = 0; i < FEW; i++)
        REQUIRE(node_is(memory[i * 10000], i));
    lxr_stack_remove(r->heap, stack);
    rig_close(r);
    munmap(memory, bytes);
}
END_TEST

START_TEST(a_fiber_in_shared_memory_is_scanned_though_its_pages_are_not_mapped)
{
    struct rig *r = rig_open(rig_scenario("debug"), &(lxr_options){.conservative_stacks = true});
    void **memory = mmap(NULL, MIB, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    REQUIRE(memory != MAP_FAILED);
    lxr_stack *stack = lxr_stack_add(r->heap, memory, MIB);
    for (size_t i = 0; i < FEW; i++)
        memory[i] = node_new(r, i);
    REQUIRE(madvise(memory, MIB, MADV_DONTNEED) == 0);
    rig_reclaim(r);
    for (size_t i = 0; i < FEW; i++)
        REQUIRE(node_is(memory[i], i));
    lxr_stack_remove(r->heap, stack);
    rig_close(r);
    munmap(memory, MIB);
}
END_TEST

/* No trigger starts a trace, so only the failure of an allocation does. Its sweep is lazy, and so
 * is certain to have ended only once the heap has been filled again. */
START_TEST(a_full_heap_is_traced_in_steps)
{
    struct rig *r = rig_open_unconfigured("heap.size=16M;collector.triggers=survival");
    struct array *cycles = array_new(r, MANY);
    lxr_root_push(r->m, &cycles);
    for (size_t i = 0; i < 120 * (size_t)MANY; i++) {
        struct node *node = node_new(r, i % MANY);
        node->next = node;
        LXR_STORE(r->m, cycles, items[i % MANY], node);
    }
    REQUIRE(nodes_are_intact(cycles));
    REQUIRE_THAT(rig_stats(r).traces, >, 0);
    REQUIRE_THAT(rig_stats(r).full_pauses, ==, 0);
    rig_close(r);
}
END_TEST

/* With the default settings, and a list that is shifted while the last shift may be uncounted. */
START_TEST(bulk_stores_are_counted_outside_pauses)
{
    const size_t length = 1000000;
    struct rig *r = rig_open_unconfigured(_i ? "heap.size=64M" : NULL);
    struct array *list = nodes_new(r, length);
    lxr_root_push(r->m, &list);
    lxr_collect(r->m);
    for (size_t i = 1; i <= 4; i++) {
        lxr_stats before = rig_stats(r);
        lxr_copy(r->m, list, (void *)list->items, (void *)&list->items[1], length - i);
        rig_churn(r, i % 2 ? KIB : 64 * MIB);
        REQUIRE_THAT(rig_stats(r).lazy_pauses, >, before.lazy_pauses);
        REQUIRE_THAT(rig_stats(r).full_pauses, ==, before.full_pauses);
    }
    for (size_t i = 0; i < length - 4; i++)
        REQUIRE(node_is(list->items[i], i + 4));
    rig_close(r);
}
END_TEST

/* The heap is so large that it would take hundreds of epochs to fill. */
START_TEST(a_trace_ends_although_every_epoch_has_a_vast_array)
{
    struct rig *r = rig_open_unconfigured("heap.min=1G");
    struct node *target = node_new(r, 0);
    lxr_root_push(r->m, &target);
    lxr_weak *weak = lxr_weak_new(r->m, target);
    lxr_root_push(r->m, &weak);
    lxr_collect(r->m);
    target = NULL;
    lxr_request_trace(r->m);
    for (int i = 0; lxr_weak_get(r->m, weak); i++) {
        REQUIRE_THAT(i, <, 200);
        array_new(r, 4 * MIB / sizeof(void *));
    }
    rig_close(r);
}
END_TEST

/* Memory for copies is faulted in before a pause, but this heap has no block to go by. */
START_TEST(a_heap_of_large_survivors_alone_can_pause)
{
    struct rig *r = rig_open_unconfigured(NULL);
    struct array *arrays[4] = {0};
    REQUIRE(lxr_roots_add(r->heap, (void *)arrays, 4));
    for (size_t i = 0; i < 4; i++) {
        arrays[i] = array_new(r, MIB);
        lxr_collect(r->m);
    }
    REQUIRE_THAT(rig_stats(r).mature_bytes, >, 4 * MIB * sizeof(void *));
    rig_close(r);
}
END_TEST

START_TEST(the_controller_leaves_survivors_that_cannot_move_to_the_concurrent_thread)
{
    struct rig *r = rig_open_plain(_i ? "non-moving" : "paper", NULL);
    struct node *list = list_new(r, 1000000);
    lxr_root_push(r->m, &list);
    REQUIRE((rig_stats(r).lazy_pauses != 0) == _i);
    lxr_collect(r->m);
    REQUIRE(list_is(list, 1000000));
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("pause work");
    TCase *roots = tcase_create("roots");
    tcase_add_loop_test(roots, roots_that_stand_still_are_not_followed_and_may_change_at_any_time,
                        0, 2);
    tcase_add_loop_test(roots, bulk_stores_are_counted_outside_pauses, 0, 2);
    tcase_add_loop_test(
        roots, the_controller_leaves_survivors_that_cannot_move_to_the_concurrent_thread, 0, 2);
    suite_add_tcase(suite, roots);
    rig_add(suite, a_pause_looks_only_at_the_pins_that_changed, RECLAIMS | ORDERLY);
    rig_add_once(suite, only_the_written_pages_of_a_new_fiber_are_scanned);
    rig_add_once(suite, a_fiber_in_shared_memory_is_scanned_though_its_pages_are_not_mapped);
    rig_add_once(suite, a_trace_ends_although_every_epoch_has_a_vast_array);
    rig_add_once(suite, a_heap_of_large_survivors_alone_can_pause);
    rig_add_once(suite, a_full_heap_is_traced_in_steps);
    return suite;
}
