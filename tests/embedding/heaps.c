/* Several heaps in one process, each with a configuration of its own. */
#include "support/rig.h"
#include "support/suite.h"

static const char *const names[] = {"lxr",  "paper",  "object-barrier", "immix",  "copying",
                                    "nogc", "stress", "tracing-debug",  "regions"};
#define HEAPS (sizeof names / sizeof *names)

enum { NODES = 300 };

static void renew_some_nodes(struct rig *r, struct array **nodes, size_t round)
{
    for (size_t i = round; i < NODES; i += 5)
        LXR_STORE(r->m, *nodes, items[i], node_new(r, i));
}

START_TEST(one_thread_uses_many_heaps_and_destroys_them_in_any_order)
{
    struct rig *rigs[HEAPS];
    struct array *nodes[HEAPS];
    for (size_t i = 0; i < HEAPS; i++) {
        rigs[i] = rig_open(rig_scenario(names[i]), &(lxr_options){.conservative_stacks = i % 2});
        nodes[i] = nodes_new(rigs[i], NODES);
        lxr_root_push(rigs[i]->m, &nodes[i]);
    }
    for (size_t round = 0; round < HEAPS; round++) {
        for (size_t i = 0; i < HEAPS; i++)
            if (rigs[i])
                renew_some_nodes(rigs[i], &nodes[i], round);
        for (size_t i = 0; i < HEAPS; i++)
            if (rigs[i])
                rig_pause(rigs[i]);
        size_t leaving = round * 4 % HEAPS;
        rig_reclaim(rigs[leaving]);
        REQUIRE(nodes_are_intact(nodes[leaving]));
        rig_close(rigs[leaving]);
        rigs[leaving] = NULL;
    }
}
END_TEST

START_TEST(heaps_share_no_pauses_options_or_references)
{
    struct rig *small = rig_open(_i, &(lxr_options){.set = "heap.size=8M"});
    struct rig *other = rig_open(rig_scenario("lxr"), &(lxr_options){.set = "immix.block=128K"});
    REQUIRE(rig_stats(small).heap_bytes == 8 * MIB && rig_stats(other).heap_bytes == 32 * MIB);
    REQUIRE(rig_stats(small).block_bytes < 128 * KIB && rig_stats(other).block_bytes == 128 * KIB);

    struct node *holder = node_new(small, 1);
    lxr_root_push(small->m, &holder);
    struct node *foreign = node_new(other, 2);
    lxr_weak *weak = lxr_weak_new(other->m, foreign);
    lxr_root_push(other->m, &weak);
    LXR_STORE(small->m, holder, next, foreign);
    rig_reclaim(small);
    REQUIRE(holder->next == foreign && node_is(foreign, 2) && rig_stats(other).epoch == 0);
    rig_reclaim(other);
    REQUIRE(!lxr_weak_get(other->m, weak));
    rig_close(small);
    rig_close(other);
}
END_TEST

static void *use_a_heap_of_its_own(void *name)
{
    struct rig *r = rig_open(rig_scenario(name), NULL);
    struct array *nodes = nodes_new(r, NODES);
    lxr_root_push(r->m, &nodes);
    for (size_t round = 0; round < 5; round++) {
        renew_some_nodes(r, &nodes, round);
        rig_reclaim(r);
    }
    REQUIRE(nodes_are_intact(nodes));
    rig_close(r);
    return NULL;
}

START_TEST(threads_create_use_and_destroy_heaps_at_the_same_time)
{
    pthread_t threads[HEAPS];
    for (size_t i = 0; i < HEAPS; i++)
        REQUIRE(pthread_create(&threads[i], NULL, use_a_heap_of_its_own, (void *)names[i]) == 0);
    for (size_t i = 0; i < HEAPS; i++)
        REQUIRE(pthread_join(threads[i], NULL) == 0);
}
END_TEST

static void *build_and_collect(void *arg)
{
    struct rig *r = arg;
    struct node *list = list_new(r, NODES);
    lxr_root_push(r->m, &list);
    rig_pause(r);
    REQUIRE(list_is(list, NODES));
    lxr_root_pop(r->m, 1);
    return NULL;
}

static void *visit_heap(void *shared)
{
    struct rig guest = *(const struct rig *)shared;
    guest.m = lxr_attach(guest.heap);
    build_and_collect(&guest);
    lxr_detach(guest.m);
    return NULL;
}

/* To the first heap, a thread's time in the second is a wait. */
static void alternate(struct rig *first, void *second)
{
    for (int round = 0; round < 10; round++) {
        build_and_collect(first);
        lxr_blocking(first->m, visit_heap, second);
    }
}

START_TEST(threads_share_a_second_heap_from_inside_blocking_calls_on_the_first)
{
    struct rig *first = rig_open(rig_scenario("debug"), NULL);
    struct rig *second = rig_open(rig_scenario("copying"), NULL);
    lxr_detach(second->m);
    struct rig_thread threads[2];
    for (int i = 0; i < 2; i++)
        rig_start(first, &threads[i], alternate, second);
    for (int i = 0; i < 2; i++)
        rig_join(first, &threads[i]);
    rig_close(first);
    rig_close(second);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("heaps");
    rig_add_once(suite, one_thread_uses_many_heaps_and_destroys_them_in_any_order);
    rig_add(suite, heaps_share_no_pauses_options_or_references, ALWAYS);
    rig_add_once(suite, threads_create_use_and_destroy_heaps_at_the_same_time);
    rig_add_once(suite, threads_share_a_second_heap_from_inside_blocking_calls_on_the_first);
    return suite;
}
