/* Heaps that come and go leave nothing behind. */
#include "process/usage.h"
#include "support/resident.h"
#include "support/rig.h"
#include "support/suite.h"

#include <malloc.h>

/* More than a process has keys for thread-specific data. */
enum { HEAPS = 1100, WARM_UP = 60 };

struct usage {
    size_t threads, descriptors, mappings, address_bytes, resident_bytes, malloc_bytes;
};

static struct usage usage_now(void)
{
    struct mallinfo2 malloced = mallinfo2();
    return (struct usage){thread_count(),    descriptor_count(),
                          mapping_count(""), address_space_bytes(),
                          resident_bytes(),  malloced.uordblks + malloced.hblkhd};
}

static void visit_nothing(lxr_visitor *visitor, void *data)
{
    lxr_visit(visitor, data, 0);
}

/* Destroys the heap with something of every kind still registered. */
static void use_a_heap(int number)
{
    static const char *const names[] = {"lxr", "immix", "debug", "copying", "nogc", "regions"};
    static void *words[64];
    lxr_options options = {.set = "heap.size=4M;collector.tracepoints=yes;collector.workers=2",
                           .conservative_stacks = true};
    struct rig *r = rig_open(rig_scenario(names[number % 6]), &options);
    struct node *list = list_new(r, 100);
    for (int i = 0; i < 2000; i++)
        lxr_root_push(r->m, &list);
    REQUIRE(lxr_pin(r->m, list) && lxr_finalizer_add(r->m, list) && lxr_weak_new(r->m, list));
    REQUIRE(lxr_roots_add(r->heap, words, 1) && lxr_stack_add(r->heap, words, sizeof words));
    REQUIRE(lxr_root_callback_add(r->heap, visit_nothing, NULL));
    rig_pause_once(r, LXR_TRACE);
    LXR_STORE(r->m, list, next, node_new(r, 0));
    rig_close(r);
}

static void fail_to_create(int number)
{
    static const char *const faults[] = {"collector.identify=rc", "collector.triggers=survivel",
                                         "collector.observe=log;log.file=/dev/null/log"};
    REQUIRE(!lxr_heap_create(&(lxr_options){.set = faults[number % 3]}, NULL));
}

static void *attach_and_exit(void *heap)
{
    REQUIRE(lxr_attach(heap));
    return NULL;
}

static void visit_one_heap(int number)
{
    static lxr_heap *heap;
    if (number == 0)
        heap = lxr_heap_create(NULL, NULL);
    pthread_t thread;
    REQUIRE(heap && pthread_create(&thread, NULL, attach_and_exit, heap) == 0);
    REQUIRE(pthread_join(thread, NULL) == 0);
}

/* The slack is less than the smallest leak, of a page or of malloc's 32 bytes, each time. */
START_TEST(a_thousand_heaps_failures_or_threads_leak_nothing)
{
    static void (*const steps[])(int) = {use_a_heap, fail_to_create, visit_one_heap};
    mallopt(M_ARENA_MAX, 1); /* another arena would take 64 MiB of addresses whenever it came */
    for (int i = 0; i < WARM_UP; i++)
        steps[_i](i);
    struct usage before = usage_now();
    for (int i = WARM_UP; i < WARM_UP + HEAPS; i++)
        steps[_i](i);
    while (thread_count() > before.threads) /* a joined thread takes a moment to leave /proc */
        usleep(1000);
    struct usage after = usage_now();
    REQUIRE_THAT(after.descriptors, ==, before.descriptors);
    REQUIRE_THAT(after.mappings, <=, before.mappings + 4);
    REQUIRE_THAT(after.address_bytes, <, before.address_bytes + HEAPS * 2 * KIB);
    REQUIRE_THAT(after.resident_bytes, <, before.resident_bytes + HEAPS * 2 * KIB);
    REQUIRE_THAT(after.malloc_bytes, <, before.malloc_bytes + HEAPS * (size_t)16);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("leaks");
    TCase *cases = tcase_create("leaks");
    tcase_add_loop_test(cases, a_thousand_heaps_failures_or_threads_leak_nothing, 0, 3);
    suite_add_tcase(suite, cases);
    return suite;
}
