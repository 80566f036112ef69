/* The barrier that names what a callback gains and loses; and comparing written objects. */
#include "support/random.h"
#include "support/suite.h"
#include "support/vector.h"

enum { NODES = 300, MANY = 20000 };

static struct vector *vector; /* a root */

static struct rig *open_with_nodes(int scenario, size_t length, bool fixed_addresses)
{
    struct rig *r = rig_open(scenario, &(lxr_options){.fixed_addresses = fixed_addresses});
    vector = NULL;
    REQUIRE(lxr_roots_add(r->heap, &vector, 1));
    vector = vector_new(r, vector_type(r), STRONG_ITEMS, length);
    for (size_t i = 0; i < length; i++) {
        struct node *node = node_new(r, i);
        vector_set(r, vector, i, node);
    }
    rig_pause(r);
    return r;
}

static void replace_by_new(struct rig *r, size_t index, uint64_t id)
{
    struct node *node = node_new(r, id);
    vector_replace(r, vector, index, node);
}

static void require_nodes(void)
{
    for (size_t i = 0; i < vector->length; i++)
        REQUIRE(node_is(vector->items[i], i));
}

static void reverse(void **items, size_t length)
{
    for (size_t i = 0; i < length / 2; i++) {
        void *item = items[i];
        items[i] = items[length - 1 - i];
        items[length - 1 - i] = item;
    }
}

START_TEST(what_is_gained_lives_and_what_is_lost_dies)
{
    struct rig *r = open_with_nodes(_i, NODES, false);
    rig_reclaim(r);
    uint64_t full_bytes = rig_stats(r).mature_bytes;
    for (size_t i = 0; i < NODES; i++) {
        replace_by_new(r, i, NODES);
        replace_by_new(r, i, i);
        if (i % 100 == 0)
            rig_pause(r);
        if (i % 70 == 0) /* the two barriers mix */
            vector_resize(r, vector, NODES);
    }
    for (int i = 0; i < 2; i++) {
        lxr_will_rearrange(r->m, vector);
        reverse(vector->items, NODES);
        rig_pause(r);
    }
    lxr_will_replace_words(r->m, vector, (void *)&vector->items[NODES - 10], 10, NULL, 0);
    vector->length -= 10;
    rig_reclaim(r);
    require_nodes();
    if (r->traits & RECLAIMS)
        REQUIRE_THAT(rig_stats(r).mature_bytes, ==, full_bytes - 10 * sizeof(struct node));
    rig_close(r);
}
END_TEST

START_TEST(a_gained_object_is_followed_when_it_moves)
{
    struct rig *r = open_with_nodes(_i, NODES, false);
    struct array *nodes = stranded_nodes_new(r, NODES);
    lxr_will_replace_words(r->m, vector, (void *)vector->items, NODES, (void *)nodes->items, NODES);
    memcpy((void *)vector->items, (void *)nodes->items, NODES * sizeof(void *));
    rig_compact(r);
    require_nodes();
    rig_close(r);
}
END_TEST

static size_t visits; /* atomic */

static void count_visits(void *object, lxr_visitor *visitor)
{
    __atomic_fetch_add(&visits, 1, __ATOMIC_RELAXED);
    vector_trace(object, visitor);
}

START_TEST(an_edit_runs_no_callback_and_promotes_only_what_stays)
{
    struct rig *r = open_with_nodes(rig_scenario("lxr"), 0, false);
    lxr_layout layout = {"counted", .trace = count_visits, .destroy = vector_destroy};
    vector = vector_new(r, lxr_type_define(r->heap, &layout), STRONG_ITEMS, NODES);
    lxr_collect(r->m);
    lxr_stats before = rig_stats(r);
    visits = 0;
    for (size_t i = 0; i < NODES; i++)
        replace_by_new(r, 7, i);
    rig_pause(r);
    REQUIRE(node_is(vector->items[7], NODES - 1));
    REQUIRE_THAT(__atomic_load_n(&visits, __ATOMIC_RELAXED), ==, 0);
    REQUIRE_THAT(rig_stats(r).promoted_objects - before.promoted_objects, ==, 1);
    rig_close(r);
}
END_TEST

/* Its one reference stays for some epochs, and then changes by each barrier. */
START_TEST(a_vast_list_of_numbers_is_visited_once_in_an_epoch)
{
    enum { LENGTH = 40000 };
    struct rig *r = open_with_nodes(rig_scenario(_i ? "debug" : "lxr"), 0, true);
    lxr_layout layout = {"counted", .trace = count_visits, .destroy = vector_destroy};
    vector = vector_new(r, lxr_type_define(r->heap, &layout), STRONG_ITEMS, LENGTH);
    replace_by_new(r, 5, 0);
    lxr_collect(r->m);
    lxr_stats before = rig_stats(r);
    for (uintptr_t epoch = 0; epoch < 12; epoch++) {
        struct node *node = node_new(r, epoch);
        __atomic_store_n(&visits, 0, __ATOMIC_RELAXED);
        if (epoch == 4)
            vector_replace(r, vector, 6, node);
        vector_set(r, vector, epoch == 8 ? 5 : 9, epoch == 8 ? (void *)node : (void *)1);
        rig_pause(r);
        REQUIRE(_i || epoch % 4 < 2 || __atomic_load_n(&visits, __ATOMIC_RELAXED) == 1);
    }
    REQUIRE(node_is(vector->items[5], 8) && node_is(vector->items[6], 4));
    REQUIRE_THAT(rig_stats(r).increments - before.increments, ==, 2);
    rig_close(r);
}
END_TEST

START_TEST(edits_without_a_safepoint_take_bounded_memory)
{
    struct rig *r = open_with_nodes(rig_scenario("lxr"), 2, false);
    for (size_t i = 0; i < 2 * MIB; i++) {
        void *first = vector->items[0];
        lxr_will_replace(r->m, vector, first, vector->items[1]);
        lxr_will_replace(r->m, vector, vector->items[1], first);
        reverse(vector->items, 2);
    }
    REQUIRE_THAT(rig_stats(r).buffer_bytes, <, 8 * MIB);
    rig_reclaim(r);
    require_nodes();
    rig_close(r);
}
END_TEST

START_TEST(a_thread_that_comes_and_goes_leaves_no_packet_each_time)
{
    struct rig *r = open_with_nodes(rig_scenario("lxr"), 2, false);
    lxr_disable(r->heap);
    for (size_t i = 0; i < 2000; i++) {
        void *first = vector->items[0];
        vector_replace(r, vector, 0, vector->items[1]);
        vector_replace(r, vector, 1, first);
        lxr_detach(r->m);
        REQUIRE((r->m = lxr_attach(r->heap)));
    }
    REQUIRE_THAT(rig_stats(r).buffer_bytes, <, MIB);
    lxr_collect(r->m);
    require_nodes();
    rig_close(r);
}
END_TEST

/* As in a queue that is visited from its head, or a list that grows at its front. */
START_TEST(a_comparison_finds_its_place_after_a_long_shift)
{
    const size_t shift = _i % 2 ? 100 : 1500;
    struct rig *r = open_with_nodes(rig_scenario("lxr"), MANY, _i / 2);
    lxr_collect(r->m);
    uint64_t before = rig_stats(r).increments;
    lxr_will_write(r->m, vector);
    reverse(vector->items, MANY);
    reverse(vector->items, _i % 2 ? shift : MANY - shift);
    reverse(vector->items + (_i % 2 ? shift : MANY - shift), _i % 2 ? MANY - shift : shift);
    rig_pause(r);
    REQUIRE_THAT(rig_stats(r).increments - before, <, 4 * shift);
    rig_reclaim(r);
    size_t first = _i % 2 ? MANY - shift : shift;
    for (size_t i = 0; i < MANY; i++)
        REQUIRE(node_is(vector->items[i], (first + i) % MANY));
    rig_close(r);
}
END_TEST

/* Runs of words become new objects, numbers or copies of other words. */
START_TEST(any_change_to_a_long_vector_is_counted_exactly)
{
    enum { LENGTH = 3000, ROUNDS = 12 };
    struct rig *r = open_with_nodes(rig_scenario(_i % 2 ? "debug" : "lxr"), LENGTH, _i / 2);
    uint64_t random = 1;
    for (int round = 0; round < ROUNDS * 20; round++) {
        size_t count = 1 + random_below(&random, 1U << random_below(&random, 9));
        size_t to = random_below(&random, LENGTH - count);
        size_t from = random_below(&random, LENGTH - count);
        size_t kind = random_below(&random, 3);
        for (size_t i = 0; i < count; i++) {
            void *item = kind == 0   ? node_new(r, 7)
                         : kind == 1 ? (void *)1
                                     : vector->items[from + i];
            vector_set(r, vector, to + i, item);
        }
        if (round % 20 == 0)
            rig_pause(r);
    }
    vector_resize(r, vector, 0);
    uint64_t traced_bytes = rig_stats(r).reclaimed_traced_bytes;
    lxr_collect(r->m);
    REQUIRE_THAT(rig_stats(r).reclaimed_traced_bytes, ==, traced_bytes);
    REQUIRE_THAT(rig_stats(r).mature_bytes, <, 4 * sizeof *vector);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("edits");
    rig_add(suite, what_is_gained_lives_and_what_is_lost_dies, ALWAYS);
    rig_add(suite, a_gained_object_is_followed_when_it_moves, MOVES_MATURE);
    rig_add_once(suite, an_edit_runs_no_callback_and_promotes_only_what_stays);
    rig_add_once(suite, edits_without_a_safepoint_take_bounded_memory);
    rig_add_once(suite, a_thread_that_comes_and_goes_leaves_no_packet_each_time);
    TCase *cases = tcase_create("comparing");
    tcase_add_loop_test(cases, a_comparison_finds_its_place_after_a_long_shift, 0, 4);
    tcase_add_loop_test(cases, any_change_to_a_long_vector_is_counted_exactly, 0, 4);
    tcase_add_loop_test(cases, a_vast_list_of_numbers_is_visited_once_in_an_epoch, 0, 2);
    suite_add_tcase(suite, cases);
    return suite;
}
