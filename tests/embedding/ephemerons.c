/* Ephemerons, and long chains of them. */
#include "support/random.h"
#include "support/rig.h"
#include "support/suite.h"

#include <stdlib.h>
#include <time.h>

enum { PAIRS = 200 };

/* Maps each key to a new node of the same number, which refers back to the key. */
static struct array *table_new(struct rig *r, struct array *keys)
{
    lxr_root_push(r->m, &keys);
    struct array *table = array_new(r, keys->length);
    lxr_root_push(r->m, &table);
    for (size_t i = 0; i < keys->length; i++) {
        struct node *value = node_new(r, i);
        value->next = keys->items[i];
        LXR_STORE(r->m, table, items[i], lxr_ephemeron_new(r->m, keys->items[i], value));
    }
    lxr_root_pop(r->m, 2);
    return table;
}

static void require_table_matches(struct rig *r, const struct array *table,
                                  const struct array *keys)
{
    for (size_t i = 0; i < keys->length; i++) {
        const struct node *value = lxr_ephemeron_value(r->m, table->items[i]);
        REQUIRE(lxr_ephemeron_key(r->m, table->items[i]) == keys->items[i]);
        REQUIRE(keys->items[i] ? node_is(value, i) && value->next == keys->items[i] : !value);
    }
}

START_TEST(a_value_lives_as_long_as_its_key_even_if_it_refers_to_it)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *keys = nodes_new(r, PAIRS);
    lxr_root_push(r->m, &keys);
    struct array *table = table_new(r, keys);
    lxr_root_push(r->m, &table);
    rig_pause(r);
    require_table_matches(r, table, keys);
    if (r->traits & RECLAIMS)
        lxr_fill(r->m, keys, keys->items, NULL, PAIRS / 2);
    rig_reclaim(r);
    require_table_matches(r, table, keys);
    rig_close(r);
}
END_TEST

START_TEST(young_values_of_mature_keys_survive_and_follow_moves)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *keys = stranded_nodes_new(r, 2 * PAIRS);
    lxr_root_push(r->m, &keys);
    struct array *table = table_new(r, keys);
    lxr_root_push(r->m, &table);
    lxr_fill(r->m, keys, keys->items, NULL, PAIRS / 2);
    rig_compact(r);
    require_table_matches(r, table, keys);
    rig_close(r);
}
END_TEST

START_TEST(a_young_key_clears_in_its_first_pause)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *keys = NULL;
    struct array *table = NULL;
    lxr_root_push(r->m, &keys);
    lxr_root_push(r->m, &table);
    uint64_t epoch;
    do { /* until stress leaves the objects young */
        epoch = rig_stats(r).epoch;
        keys = nodes_new(r, 20);
        table = table_new(r, keys);
    } while (rig_stats(r).epoch != epoch);
    lxr_fill(r->m, keys, keys->items, NULL, 10);
    rig_pause_once(r, 0);
    REQUIRE_THAT(rig_stats(r).epoch, ==, epoch + 1);
    require_table_matches(r, table, keys);
    rig_close(r);
}
END_TEST

START_TEST(a_dead_ephemeron_keeps_no_value_for_its_live_key)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *keys = nodes_new(r, PAIRS);
    lxr_root_push(r->m, &keys);
    struct array *table = table_new(r, keys);
    lxr_root_push(r->m, &table);
    struct array *values = array_new(r, PAIRS);
    for (size_t i = 0; i < PAIRS; i++)
        values->items[i] = lxr_ephemeron_value(r->m, table->items[i]);
    struct array *watch = watch_new(r, values);
    lxr_root_push(r->m, &watch);
    lxr_fill(r->m, table, table->items, NULL, PAIRS / 2);
    rig_reclaim(r);
    REQUIRE_THAT(watch_cleared(r, watch), ==, PAIRS / 2);
    table = NULL;
    rig_reclaim(r);
    REQUIRE_THAT(watch_cleared(r, watch), ==, PAIRS);
    REQUIRE(nodes_are_intact(keys));
    rig_close(r);
}
END_TEST

START_TEST(a_key_that_is_no_reference_keeps_its_value_for_ever)
{
    struct rig *r = rig_open(_i, NULL);
    lxr_ephemeron *numbered = lxr_ephemeron_new(r->m, (void *)7, list_new(r, 5));
    lxr_root_push(r->m, &numbered);
    lxr_ephemeron *counted = lxr_ephemeron_new(r->m, numbered, (void *)9);
    lxr_root_push(r->m, &counted);
    rig_pause(r);
    rig_reclaim(r);
    REQUIRE(lxr_ephemeron_key(r->m, numbered) == (void *)7);
    REQUIRE(list_is(lxr_ephemeron_value(r->m, numbered), 5));
    REQUIRE(lxr_ephemeron_key(r->m, counted) == numbered);
    REQUIRE(lxr_ephemeron_value(r->m, counted) == (void *)9);
    rig_close(r);
}
END_TEST

START_TEST(values_may_hold_further_ephemerons_of_one_key)
{
    struct rig *r = rig_open(_i, NULL);
    struct node *key = node_new(r, 1);
    lxr_root_push(r->m, &key);
    void *nest = node_new(r, 2);
    lxr_root_push(r->m, &nest);
    for (int depth = 0; depth < PAIRS; depth++)
        nest = lxr_ephemeron_new(r->m, key, nest);
    rig_pause(r);
    rig_reclaim(r);
    const void *inner = nest;
    for (int depth = 0; depth < PAIRS; depth++)
        inner = lxr_ephemeron_value(r->m, inner);
    REQUIRE(node_is(inner, 2));
    rig_close(r);
}
END_TEST

START_TEST(creating_an_ephemeron_roots_its_arguments_meanwhile)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *pair = nodes_new(r, 2);
    void *key = pair->items[0];
    void *value = pair->items[1];
    uint64_t epoch = rig_stats(r).epoch;
    rig_order_pause(r);
    while (rig_stats(r).epoch == epoch) {
        const lxr_ephemeron *ephemeron = lxr_ephemeron_new(r->m, key, value);
        key = lxr_ephemeron_key(r->m, ephemeron);
        value = lxr_ephemeron_value(r->m, ephemeron);
    }
    lxr_root_push(r->m, &key);
    lxr_root_push(r->m, &value);
    rig_reclaim(r);
    REQUIRE(node_is(key, 0) && node_is(value, 1));
    rig_close(r);
}
END_TEST

START_TEST(keys_and_values_read_during_a_trace_are_rescued)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *keys = nodes_new(r, PAIRS);
    lxr_root_push(r->m, &keys);
    struct array *table = table_new(r, keys);
    lxr_root_push(r->m, &table);
    lxr_collect(r->m);
    keys = NULL;
    rig_pause(r);

    keys = array_new(r, PAIRS);
    REQUIRE_THAT(rig_stats(r).trace_state, ==, LXR_TRACE_MARKING);
    for (size_t i = 0; i + 1 < PAIRS; i += 3) {
        const struct node *value = lxr_ephemeron_value(r->m, table->items[i]);
        keys->items[i] = value->next;
        keys->items[i + 1] = lxr_ephemeron_key(r->m, table->items[i + 1]);
        REQUIRE(keys->items[i] && keys->items[i + 1]);
    }
    rig_reclaim(r);
    require_table_matches(r, table, keys);
    rig_close(r);
}
END_TEST

/* ---- Chains: the value of link i is the key of link i + 1 ---- */

enum order { FORWARD, BACKWARD, SHUFFLED, ORDERS };

struct chain {
    struct array *links; /* in the order of their creation */
    struct node *first_key;
};

static size_t *permutation(size_t length, enum order order)
{
    size_t *indices = calloc(length, sizeof *indices);
    uint64_t seed = 1;
    for (size_t i = 0; i < length; i++) {
        size_t other = order == SHUFFLED ? random_below(&seed, i + 1) : i;
        indices[i] = indices[other];
        indices[other] = order == BACKWARD ? length - 1 - i : i;
    }
    return indices;
}

/* Pushes two roots. */
static void chain_build(struct rig *r, struct chain *chain, size_t length, enum order order)
{
    *chain = (struct chain){array_new(r, length), NULL};
    lxr_root_push(r->m, &chain->links);
    lxr_root_push(r->m, &chain->first_key);
    struct array *keys = nodes_new(r, length + 1);
    lxr_root_push(r->m, &keys);
    size_t *indices = permutation(length, order);
    for (size_t i = 0; i < length; i++) {
        void *const *pair = &keys->items[indices[i]];
        LXR_STORE(r->m, chain->links, items[i], lxr_ephemeron_new(r->m, pair[0], pair[1]));
    }
    free(indices);
    chain->first_key = keys->items[0];
    lxr_root_pop(r->m, 1);
}

static size_t chain_live_links(struct rig *r, const struct chain *chain)
{
    size_t live = 0;
    for (size_t i = 0; i < chain->links->length; i++) {
        const struct node *key = lxr_ephemeron_key(r->m, chain->links->items[i]);
        const struct node *value = lxr_ephemeron_value(r->m, chain->links->items[i]);
        REQUIRE(key ? node_is(key, key->id) && node_is(value, key->id + 1) : !value);
        live += key != NULL;
    }
    return live;
}

/* Takes a chain through its first pause, a trace, and death. */
static void chain_live_and_die(struct rig *r, size_t length, enum order order)
{
    struct chain chain;
    chain_build(r, &chain, length, order);
    rig_pause(r);
    rig_reclaim(r);
    REQUIRE_THAT(chain_live_links(r, &chain), ==, length);
    chain.first_key = NULL;
    rig_reclaim(r);
    REQUIRE_THAT(chain_live_links(r, &chain), ==, 0);
    lxr_root_pop(r->m, 2);
}

START_TEST(a_chain_in_any_order_lives_and_dies_with_its_first_key)
{
    struct rig *r = rig_open(_i, NULL);
    for (enum order order = FORWARD; order < ORDERS; order++)
        chain_live_and_die(r, 1000, order);
    rig_close(r);
}
END_TEST

static uint64_t chain_cpu_ns(const char *scenario, size_t length, int chains, enum order order)
{
    struct rig *r = rig_open(rig_scenario(scenario), &(lxr_options){.set = "heap.size=64M"});
    clock_t start = clock();
    for (int i = 0; i < chains; i++)
        chain_live_and_die(r, length, order);
    uint64_t cpu_ns = (uint64_t)(clock() - start) * (1000000000 / CLOCKS_PER_SEC);
    rig_close(r);
    return cpu_ns;
}

static const struct {
    const char *scenario;
    enum order order;
} long_chains[] = {{"lxr", FORWARD}, {"lxr", BACKWARD}, {"immix", SHUFFLED}, {"tracing", SHUFFLED}};

/* Resolving by repeated passes would make the long chain cost 50 times as much for each link. The
 * bound is on a ratio of processor times, and leaves room for cache misses. */
START_TEST(a_chain_of_100000_resolves_in_linear_time)
{
    uint64_t short_ns = chain_cpu_ns(long_chains[_i].scenario, 2000, 5, long_chains[_i].order);
    uint64_t long_ns = chain_cpu_ns(long_chains[_i].scenario, 100000, 1, long_chains[_i].order);
    REQUIRE_THAT(long_ns / 100000, <, 20 * short_ns / 10000);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("ephemerons");
    rig_add(suite, a_value_lives_as_long_as_its_key_even_if_it_refers_to_it, ALWAYS);
    rig_add(suite, young_values_of_mature_keys_survive_and_follow_moves, MOVES_MATURE);
    rig_add(suite, a_young_key_clears_in_its_first_pause, RECLAIMS);
    rig_add(suite, a_dead_ephemeron_keeps_no_value_for_its_live_key, RECLAIMS);
    rig_add(suite, a_key_that_is_no_reference_keeps_its_value_for_ever, ALWAYS);
    rig_add(suite, values_may_hold_further_ephemerons_of_one_key, ALWAYS);
    rig_add(suite, creating_an_ephemeron_roots_its_arguments_meanwhile, RECLAIMS);
    rig_add(suite, keys_and_values_read_during_a_trace_are_rescued, TRACING);
    rig_add(suite, a_chain_in_any_order_lives_and_dies_with_its_first_key, RECLAIMS);
    if (!RIG_IS_SLOW) {
        TCase *linear = tcase_create("long chains");
        tcase_add_loop_test(linear, a_chain_of_100000_resolves_in_linear_time, 0,
                            sizeof long_chains / sizeof *long_chains);
        suite_add_tcase(suite, linear);
    }
    return suite;
}
