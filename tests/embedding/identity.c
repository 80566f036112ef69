/* Pins and hashes, across moves of young and mature objects. */
#include "support/rig.h"
#include "support/suite.h"

#include <stdlib.h>
#include <string.h>

enum { NODES = 256 };

START_TEST(pins_nest_and_keep_objects_alive_and_in_place)
{
    struct rig *r = rig_open(_i, NULL);
    struct node *node = node_new(r, 1);
    REQUIRE(lxr_pin(r->m, node) && lxr_pin(r->m, node) && lxr_pin(r->m, node));
    lxr_weak *weak = lxr_weak_new(r->m, node);
    lxr_root_push(r->m, &weak);
    LXR_STORE(r->m, node, next, node_new(r, 2));
    for (int pins = 3; pins > 0; pins--) {
        rig_pause(r);
        rig_reclaim(r);
        REQUIRE(lxr_weak_get(r->m, weak) == node && node_is(node, 1) && node_is(node->next, 2));
        lxr_unpin(r->m, node);
    }
    rig_reclaim(r);
    REQUIRE(!lxr_weak_get(r->m, weak) == !!(r->traits & RECLAIMS));
    rig_close(r);
}
END_TEST

static void require_evens_in_place(const uintptr_t *places, const struct array *nodes, size_t end)
{
    for (size_t i = 0; i < end; i += 2)
        REQUIRE(disguise(nodes->items[i]) == places[i]);
    REQUIRE(nodes_are_intact(nodes));
}

START_TEST(young_neighbours_of_pinned_objects_move)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *nodes = sparse_nodes_new(r, NODES);
    lxr_root_push(r->m, &nodes);
    uintptr_t *places = places_of(nodes);
    for (size_t i = 0; i < NODES; i++)
        REQUIRE(lxr_pin(r->m, nodes->items[i]));
    for (size_t i = 1; i < NODES; i += 2)
        lxr_unpin(r->m, nodes->items[i]);
    rig_pause(r);
    require_evens_in_place(places, nodes, NODES);
    REQUIRE_THAT(places_left(places, nodes), >, NODES / 4);
    free(places);
    rig_close(r);
}
END_TEST

START_TEST(pins_made_late_hold_while_other_blocks_are_emptied)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *nodes = stranded_nodes_new(r, NODES);
    lxr_root_push(r->m, &nodes);
    uintptr_t *places = places_of(nodes);
    for (size_t i = 0; i < NODES / 4; i += 2)
        REQUIRE(lxr_pin(r->m, nodes->items[i]));
    rig_compact(r);
    REQUIRE_THAT(places_left(places, nodes), >, 0);
    require_evens_in_place(places, nodes, NODES / 4);
    free(places);
    rig_close(r);
}
END_TEST

/* Every pause finds them all again, and may spend no time on marking. */
START_TEST(traces_end_however_many_objects_are_pinned_or_rewritten)
{
    enum { MANY = 3000 };
    struct rig *r = rig_open(_i, NULL);
    struct array *nodes = nodes_new(r, MANY);
    REQUIRE(lxr_pin(r->m, nodes));
    for (size_t i = 0; i < MANY; i++)
        REQUIRE(lxr_pin(r->m, nodes->items[i]));
    for (uint64_t goal = rig_stats(r).traces + 2; rig_stats(r).traces < goal; rig_nap(r)) {
        lxr_copy(r->m, nodes, nodes->items, nodes->items, MANY);
        rig_pause(r);
    }
    REQUIRE(nodes_are_intact(nodes) && rig_stats(r).full_pauses == 0);
    rig_close(r);
}
END_TEST

static void unpin_elsewhere(struct rig *r, void *object)
{
    lxr_unpin(r->m, object);
}

START_TEST(a_pin_belongs_to_the_heap_and_not_to_its_thread)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *large = array_new(r, 10000);
    REQUIRE(lxr_pin(r->m, large));
    LXR_STORE(r->m, large, items[9999], node_new(r, 1));
    lxr_detach(r->m);
    r->m = lxr_attach(r->heap);
    lxr_weak *weak = lxr_weak_new(r->m, large);
    lxr_root_push(r->m, &weak);
    rig_reclaim(r);
    REQUIRE(lxr_weak_get(r->m, weak) == large && node_is(large->items[9999], 1));

    struct rig_thread thread;
    rig_start(r, &thread, unpin_elsewhere, large);
    rig_join(r, &thread);
    rig_reclaim(r);
    REQUIRE(!lxr_weak_get(r->m, weak));
    rig_close(r);
}
END_TEST

static void take_hashes(struct rig *r, const struct array *objects, uint64_t *hashes)
{
    for (size_t i = 0; i < objects->length; i++)
        hashes[i] = lxr_hash(r->m, objects->items[i]);
}

static void require_hashes(struct rig *r, const struct array *objects, const uint64_t *hashes)
{
    for (size_t i = 0; i < objects->length; i++)
        REQUIRE_THAT(lxr_hash(r->m, objects->items[i]), ==, hashes[i]);
}

START_TEST(hashes_survive_young_moves)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *nodes = sparse_nodes_new(r, NODES);
    lxr_root_push(r->m, &nodes);
    uintptr_t *places = places_of(nodes);
    uint64_t hashes[NODES];
    take_hashes(r, nodes, hashes);
    for (int round = 0; round < 2; round++) {
        rig_pause(r);
        require_hashes(r, nodes, hashes);
        rig_reclaim(r);
        require_hashes(r, nodes, hashes);
    }
    REQUIRE(nodes_are_intact(nodes));
    if (r->traits & MOVES_YOUNG && r->traits & ORDERLY)
        REQUIRE_THAT(places_left(places, nodes), >, NODES / 2);
    free(places);
    rig_close(r);
}
END_TEST

START_TEST(hashes_survive_mature_moves)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *nodes = stranded_nodes_new(r, NODES);
    lxr_root_push(r->m, &nodes);
    uintptr_t *places = places_of(nodes);
    uint64_t hashes[NODES];
    take_hashes(r, nodes, hashes);
    rig_compact(r);
    require_hashes(r, nodes, hashes);
    REQUIRE(nodes_are_intact(nodes));
    REQUIRE_THAT(places_left(places, nodes), >, 0);
    free(places);
    rig_close(r);
}
END_TEST

/* An implementation that stores a hash beside a moved object must not take it for a field. */
START_TEST(hashing_leaves_arrays_of_every_size_as_they_were)
{
    static const size_t lengths[] = {0, 1, 29, 30, 253, 254, 255, 2045, 2046, 4093, 4094, 9000};
    enum { LENGTHS = sizeof lengths / sizeof *lengths };
    struct rig *r = rig_open(_i, NULL);
    struct array *arrays = array_new(r, LENGTHS);
    lxr_root_push(r->m, &arrays);
    uint64_t hashes[LENGTHS];
    for (size_t i = 0; i < LENGTHS; i++) {
        struct array *array = array_new(r, lengths[i]);
        array->header.user = UINT32_MAX - i;
        lxr_fill(r->m, array, array->items, array, lengths[i]);
        hashes[i] = lxr_hash(r->m, array);
        LXR_STORE(r->m, arrays, items[i], array);
    }
    rig_pause(r);
    rig_reclaim(r);
    require_hashes(r, arrays, hashes);
    for (size_t i = 0; i < LENGTHS; i++) {
        const struct array *array = arrays->items[i];
        REQUIRE(array->header.user == UINT32_MAX - i && array->length == lengths[i]);
        for (size_t item = 0; item < lengths[i]; item++)
            REQUIRE(array->items[item] == array);
    }
    rig_close(r);
}
END_TEST

static int compare_hashes(const void *left, const void *right)
{
    return memcmp(left, right, sizeof(uint64_t));
}

/* Young memory is reused at once, so a hash of the address alone would repeat in every epoch. */
START_TEST(hashes_are_well_mixed_even_when_addresses_recur)
{
    enum { EPOCHS = 32, COUNT = EPOCHS * NODES };
    static uint64_t hashes[COUNT];
    struct rig *r = rig_open(rig_scenario("lxr"), NULL);
    struct array *kept = array_new(r, COUNT);
    lxr_root_push(r->m, &kept);
    for (size_t i = 0; i < COUNT; i++) {
        LXR_STORE(r->m, kept, items[i], node_new(r, i));
        hashes[i] = lxr_hash(r->m, kept->items[i]);
        if (i % NODES == NODES - 1)
            rig_pause(r);
    }
    for (int bit = 0; bit < 64; bit++) {
        size_t ones = 0;
        for (size_t i = 0; i < COUNT; i++)
            ones += hashes[i] >> bit & 1;
        REQUIRE(ones > COUNT * 4 / 10 && ones < COUNT * 6 / 10);
    }
    qsort(hashes, COUNT, sizeof *hashes, compare_hashes);
    size_t repeats = 0;
    for (size_t i = 1; i < COUNT; i++)
        repeats += hashes[i] == hashes[i - 1];
    REQUIRE_THAT(repeats, <, COUNT / 100);
    rig_close(r);
}
END_TEST

struct hashers {
    struct array *nodes;
    unsigned started;
    uint64_t hashes[2][NODES];
};

static void hash_all(struct rig *r, void *arg)
{
    struct hashers *hashers = arg;
    unsigned self = __atomic_fetch_add(&hashers->started, 1, __ATOMIC_ACQ_REL);
    rig_await(r, &hashers->started, 2);
    take_hashes(r, hashers->nodes, hashers->hashes[self]);
    rig_pause(r);
}

START_TEST(threads_agree_on_hashes)
{
    struct rig *r = rig_open(_i, NULL);
    struct hashers hashers = {.nodes = nodes_new(r, NODES)};
    lxr_root_push(r->m, &hashers.nodes);
    struct rig_thread thread;
    rig_start(r, &thread, hash_all, &hashers);
    hash_all(r, &hashers);
    rig_join(r, &thread);
    require_hashes(r, hashers.nodes, hashers.hashes[0]);
    require_hashes(r, hashers.nodes, hashers.hashes[1]);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("identity");
    rig_add(suite, pins_nest_and_keep_objects_alive_and_in_place, ALWAYS);
    rig_add(suite, young_neighbours_of_pinned_objects_move, MOVES_YOUNG | ORDERLY);
    rig_add(suite, pins_made_late_hold_while_other_blocks_are_emptied, MOVES_MATURE);
    rig_add(suite, traces_end_however_many_objects_are_pinned_or_rewritten, TRACING);
    rig_add(suite, a_pin_belongs_to_the_heap_and_not_to_its_thread, RECLAIMS);
    rig_add(suite, hashes_survive_young_moves, ALWAYS);
    rig_add(suite, hashes_survive_mature_moves, MOVES_MATURE);
    rig_add(suite, hashing_leaves_arrays_of_every_size_as_they_were, ALWAYS);
    rig_add(suite, threads_agree_on_hashes, ALWAYS);
    rig_add_once(suite, hashes_are_well_mixed_even_when_addresses_recur);
    return suite;
}
