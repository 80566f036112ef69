/* Very long, very wide and very many objects. */
#include "limits/chain.h"
#include "support/suite.h"

#include <stdio.h>

enum { STACK_BYTES = 128 * KIB };

static const struct chain_case {
    const char *scenario;
    bool ring;
} chain_cases[] = {{"lxr", false}, {"lxr", true}, {"immix", false}, {"immix", true}};

static void live_then_die(struct rig *r, void *data)
{
    const struct chain_case *test = data;
    struct link *head = NULL;
    lxr_root_push(r->m, &head);
    chain_build(r, &head, test->ring);
    lxr_collect(r->m);
    REQUIRE_THAT(rig_stats(r).mature_bytes, ==, CHAIN_BYTES);
    REQUIRE(chain_is_intact(head, test->ring));
    head = NULL;
    lxr_collect(r->m);
    REQUIRE_THAT(rig_stats(r).mature_bytes, ==, 0);
}

/* With one worker, the mutator does all the work of lxr_collect on its own stack. */
START_TEST(ten_million_linked_nodes_live_and_die_on_small_stacks)
{
    pthread_attr_t small;
    ck_assert_int_eq(pthread_attr_init(&small), 0);
    ck_assert_int_eq(pthread_attr_setstacksize(&small, STACK_BYTES), 0);
    ck_assert_int_eq(pthread_setattr_default_np(&small), 0);
    struct rig *r = rig_open(rig_scenario(chain_cases[_i].scenario),
                             &(lxr_options){.set = CHAIN_HEAP ";collector.workers=1"});
    struct rig_thread thread;
    rig_start(r, &thread, live_then_die, (void *)&chain_cases[_i]);
    rig_join(r, &thread);
    rig_close(r);
}
END_TEST

static void check_spaced_nodes(const struct array *array, size_t stride, uint64_t first_id)
{
    for (size_t i = 0; i < array->length; i += stride)
        REQUIRE(node_is(array->items[i], first_id + i));
}

START_TEST(an_array_of_a_hundred_million_slots_is_scanned_to_its_end)
{
    enum { SLOTS = 100000000, STRIDE = 9999 }; /* the last slot is one of those used */
    struct rig *r = rig_open(rig_scenario(_i ? "immix" : "lxr"),
                             &(lxr_options){.set = "heap.size=800M;heap.huge_pages=yes"});
    struct array *array = array_new(r, SLOTS);
    lxr_root_push(r->m, &array);
    for (uint64_t first_id = 0; first_id < 2; first_id++) { /* young, then mature */
        for (size_t i = 0; i < SLOTS; i += STRIDE)
            LXR_STORE(r->m, array, items[i], node_new(r, first_id + i));
        rig_reclaim(r);
        check_spaced_nodes(array, STRIDE, first_id);
    }
    ck_assert(node_is(array->items[SLOTS - 1], SLOTS));
    array = NULL;
    lxr_collect(r->m);
    ck_assert_uint_eq(rig_stats(r).mature_bytes, 0);
    rig_close(r);
}
END_TEST

static size_t count_mappings(void)
{
    FILE *maps = fopen("/proc/self/maps", "re");
    REQUIRE(maps);
    size_t lines = 0;
    for (int c; (c = getc(maps)) != EOF;)
        lines += c == '\n';
    fclose(maps);
    return lines;
}

static void put_large(struct rig *r, struct array **table, size_t index, size_t bytes)
{
    lxr_header *object = lxr_alloc(r->m, r->data_type, bytes);
    REQUIRE(object);
    object->user = (uint32_t)index;
    LXR_STORE(r->m, *table, items[index], object);
}

/* The kernel allows 65,530 mappings by default. Small blocks make objects large from 4 KiB. */
START_TEST(many_large_objects_need_few_mappings)
{
    enum { OBJECTS = 150000, OBJECT_BYTES = 4 * KIB + 8, FEW_MAPPINGS = 64 };
    size_t mappings = count_mappings();
    struct rig *r =
        rig_open(rig_scenario("lxr"),
                 &(lxr_options){.set = "heap.size=1300M;heap.huge_pages=yes;immix.block=8K"});
    struct array *table = array_new(r, OBJECTS);
    lxr_root_push(r->m, &table);
    for (size_t i = 0; i < OBJECTS; i++)
        put_large(r, &table, i, OBJECT_BYTES);
    lxr_collect(r->m);
    size_t full_mappings = count_mappings();

    for (size_t i = 0; i < OBJECTS; i += 2)
        LXR_STORE(r->m, table, items[i], NULL);
    lxr_collect(r->m);
    REQUIRE_THAT(count_mappings(), <=, full_mappings + FEW_MAPPINGS);
    REQUIRE_THAT(full_mappings, <=, mappings + 8 * FEW_MAPPINGS);
    for (size_t i = 0; i < OBJECTS; i += 2)
        put_large(r, &table, i, OBJECT_BYTES);
    for (size_t i = 0; i < OBJECTS; i++)
        REQUIRE_THAT(((lxr_header *)table->items[i])->user, ==, i);

    table = NULL;
    ck_assert_ptr_nonnull(lxr_alloc(r->m, r->data_type, 1200 * MIB));
    rig_close(r);
}
END_TEST

/* The object is raw data, so the pages that the test leaves alone cost nothing. */
START_TEST(the_largest_heap_holds_an_object_above_four_gibibytes)
{
    const size_t bytes = ((size_t)4 << 30) + MIB;
    struct rig *r = rig_open(rig_scenario("lxr"), &(lxr_options){.set = "heap.size=1T"});
    ck_assert_uint_eq(rig_stats(r).heap_bytes, LXR_MAX_HEAP_BYTES);
    char *object = lxr_alloc(r->m, r->data_type, bytes);
    ck_assert_ptr_nonnull(object);
    lxr_root_push(r->m, &object);
    object[bytes - 1] = 1;
    lxr_collect(r->m);
    ck_assert_uint_eq(rig_stats(r).mature_bytes, bytes);
    ck_assert_int_eq(object[bytes - 1], 1);
    object = NULL;
    lxr_collect(r->m);
    ck_assert_uint_eq(rig_stats(r).used_bytes, 0);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("scale");
    TCase *tests = tcase_create("scale");
    tcase_add_loop_test(tests, ten_million_linked_nodes_live_and_die_on_small_stacks, 0,
                        sizeof chain_cases / sizeof *chain_cases);
    tcase_add_loop_test(tests, an_array_of_a_hundred_million_slots_is_scanned_to_its_end, 0, 2);
    tcase_add_test(tests, many_large_objects_need_few_mappings);
    tcase_add_test(tests, the_largest_heap_holds_an_object_above_four_gibibytes);
    suite_add_tcase(suite, tests);
    return suite;
}
