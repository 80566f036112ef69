/* Fixed addresses, alignment, references with offsets, and looking objects up. */
#include "support/rig.h"
#include "support/suite.h"

#include <lxr/runtime.h>
#include <stdlib.h>
#include <string.h>

enum { OBJECTS = 600 };

static size_t bytes_of(size_t i)
{
    return i % 150 == 9 ? 16384 + i / 150 * 8 - 8 : sizeof(struct node) + (i % 7 ? i % 5 : i) * 8;
}

/* Labelled objects of many sizes, with garbage between them. */
static struct array *spread_new(struct rig *r, lxr_type type)
{
    struct array *all = array_new(r, OBJECTS);
    lxr_root_push(r->m, &all);
    for (size_t i = 0; i < OBJECTS; i++) {
        REQUIRE(lxr_alloc(r->m, r->data_type, 200 + i % 2 * 8));
        struct node *node = lxr_alloc(r->m, type, bytes_of(i));
        node_label(node, i);
        LXR_STORE(r->m, all, items[i], node);
    }
    lxr_root_pop(r->m, 1);
    return all;
}

static void require_unmoved(struct rig *r, lxr_type type)
{
    rig_reclaim(r);
    uint64_t before_bytes = rig_stats(r).mature_bytes;
    struct array *all = spread_new(r, type);
    lxr_root_push(r->m, &all);
    uintptr_t *places = places_of(all);
    for (int i = 0; i < 3; i++)
        rig_reclaim(r);
    REQUIRE(nodes_are_intact(all) && places_left(places, all) == 0);
    all = NULL;
    rig_reclaim(r);
    REQUIRE_THAT(rig_stats(r).mature_bytes, ==, before_bytes);
    free(places);
}

START_TEST(objects_of_a_fixed_type_stay_in_place_and_are_collected)
{
    struct rig *r = rig_open(_i, NULL);
    require_unmoved(r, lxr_type_define(r->heap, &(lxr_layout){"fixed", .fixed_address = true}));
    rig_close(r);
}
END_TEST

START_TEST(nothing_moves_in_a_heap_of_fixed_addresses)
{
    struct rig *r = rig_open(_i, &(lxr_options){.fixed_addresses = true});
    REQUIRE(!(r->node_type & LXR_TYPE_SLOW));
    require_unmoved(r, r->node_type);
    REQUIRE(rig_stats(r).moved_young_bytes == 0 && rig_stats(r).moved_mature_bytes == 0);
    rig_close(r);
}
END_TEST

static void count_object(void *object, lxr_type type, size_t bytes, void *count)
{
    *(size_t *)count += type & LXR_TYPE_SLOW && bytes == bytes_of(((struct node *)object)->id);
}

START_TEST(alignment_lasts_through_moves_and_hashing)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *all =
        spread_new(r, lxr_type_define(r->heap, &(lxr_layout){"aligned", .alignment = 16}));
    lxr_root_push(r->m, &all);
    for (size_t turn = 0; turn < 3; turn++) {
        for (size_t i = 0; i < OBJECTS; i++) {
            REQUIRE((uintptr_t)all->items[i] % 16 == 0 && node_is(all->items[i], i));
            if (i % 3 == turn)
                lxr_hash(r->m, all->items[i]);
        }
        rig_reclaim(r);
    }
    size_t count = 0;
    lxr_heap_walk(r->m, count_object, &count);
    REQUIRE_THAT(count, ==, OBJECTS);
    all = NULL;
    lxr_collect(r->m);
    REQUIRE(!(r->traits & RECLAIMS) || r->traits & TRACING ||
            rig_stats(r).used_bytes == 0); /* no padding is left behind */
    rig_close(r);
}
END_TEST

static struct array *looked_up; /* a root */

static void look_up_all(struct rig *r, void *type)
{
    for (size_t i = 0; i < OBJECTS; i++) {
        const char *object = looked_up->items[i];
        REQUIRE(lxr_object_around(r->m, object) == object);
        REQUIRE(lxr_object_around(r->m, object + bytes_of(i) - 1) == object);
        REQUIRE_THAT(lxr_object_bytes(object), ==, bytes_of(i));
        REQUIRE_THAT(lxr_object_type(r->heap, object), ==, *(lxr_type *)type);
    }
}

START_TEST(any_thread_finds_young_and_mature_objects_from_inside)
{
    struct rig *r = rig_open(_i, NULL);
    lxr_type type = lxr_type_define(r->heap, &(lxr_layout){"aligned", .alignment = 16});
    looked_up = spread_new(r, type);
    REQUIRE(lxr_roots_add(r->heap, (void *)&looked_up, 1));
    for (int turn = 0; turn < 2; turn++) {
        struct rig_thread other;
        rig_start(r, &other, look_up_all, &type);
        look_up_all(r, &type);
        rig_join(r, &other);
        rig_pause(r);
    }
    REQUIRE(!lxr_object_around(r->m, &type) && !lxr_object_around(r->m, NULL));
    REQUIRE(strcmp(lxr_type_name(r->heap, type), "aligned") == 0);
    REQUIRE(!lxr_type_name(r->heap, LXR_NO_TYPE) && !lxr_type_name(r->heap, type + 16));
    REQUIRE(lxr_object_type(r->heap, lxr_weak_new(r->m, NULL)) == LXR_NO_TYPE);
    rig_close(r);
}
END_TEST

/* As in a Lisp: two tags are references, one of them to just past the header, and a third is not.
 */
START_TEST(several_tags_and_offsets_survive_moves)
{
    static const lxr_tag tags[] = {{7, 1, 0}, {3, 2, 8}};
    static const uintptr_t added[] = {1, 8 + 2, 8 + 6, 3};
    struct rig *r =
        rig_open(_i, &(lxr_options){.tags = tags, .tag_count = 2, .address_mask = ~7ULL});
    uintptr_t words[4] = {0};
    REQUIRE(lxr_roots_add(r->heap, words, 4));
    for (size_t i = 0; i < 4; i++)
        words[i] = (uintptr_t)node_new(r, i) + added[i];
    uintptr_t number = words[3];
    lxr_collect(r->m);
    rig_churn(r, MIB);
    for (size_t i = 0; i < 3; i++)
        REQUIRE(node_is((struct node *)(words[i] - added[i]), i));
    REQUIRE(words[3] == number);
    REQUIRE_THAT(rig_stats(r).promoted_objects, ==, 3);
    rig_close(r);
}
END_TEST

START_TEST(bad_tags_are_refused)
{
    static const lxr_tag tags[] = {{7, 1, 4}, {1, 3, 0}, {1 << 20, 0, 0}};
    static const char *const named[] = {"offset is 4", "outside", "address bits"};
    for (size_t i = 0; i < 3; i++) {
        lxr_error error;
        lxr_options options = {.tags = &tags[i], .tag_count = 1, .address_mask = ~7ULL};
        REQUIRE(!lxr_heap_create(&options, &error) && strstr(error.message, named[i]));
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("placement");
    rig_add(suite, objects_of_a_fixed_type_stay_in_place_and_are_collected, RECLAIMS);
    rig_add(suite, nothing_moves_in_a_heap_of_fixed_addresses, RECLAIMS);
    rig_add(suite, alignment_lasts_through_moves_and_hashing, ALWAYS);
    rig_add(suite, any_thread_finds_young_and_mature_objects_from_inside, ALWAYS);
    rig_add(suite, several_tags_and_offsets_survive_moves, RECLAIMS | STOPPING);
    rig_add_once(suite, bad_tags_are_refused);
    return suite;
}
