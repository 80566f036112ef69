/* Heaps, types, allocation and plain stores. */
#include "support/rig.h"
#include "support/suite.h"

#include <glob.h>
#include <stdio.h>
#include <string.h>

/* Around the smallest object, a line, the inline limit, half a block, a block and a page run. */
static const size_t sizes[] = {0,     1,     8,     15,    16,    17,    24,    255,
                               256,   257,   2047,  2048,  2049,  16376, 16384, 16385,
                               32760, 32768, 32769, 65528, 65536, 65537, 300001};
#define SIZES (sizeof sizes / sizeof *sizes)

static bool payload_is(const lxr_header *object, size_t bytes, unsigned char value)
{
    for (size_t i = sizeof *object; i < bytes; i++)
        if (((const unsigned char *)object)[i] != value)
            return false;
    return true;
}

static lxr_header *dirty_object(struct rig *r, size_t bytes, unsigned char value)
{
    lxr_header *object = lxr_alloc(r->m, r->data_type, bytes);
    REQUIRE(object && (uintptr_t)object % 8 == 0);
    REQUIRE(object->user == 0 && payload_is(object, bytes, 0));
    object->user = ~(uint32_t)value;
    if (bytes > sizeof *object)
        memset(object + 1, value, bytes - sizeof *object);
    return object;
}

START_TEST(objects_of_every_size_start_zeroed_and_keep_their_bytes)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *kept = array_new(r, SIZES);
    lxr_root_push(r->m, &kept);
    for (int round = 0; round < 3; round++) {
        for (size_t i = 0; i < SIZES; i++)
            LXR_STORE(r->m, kept, items[i], dirty_object(r, sizes[i], i + 1));
        rig_pause(r);
        rig_reclaim(r);
        for (size_t i = 0; i < SIZES; i++) {
            const lxr_header *object = kept->items[i];
            REQUIRE(object->user == ~(uint32_t)(i + 1) && payload_is(object, sizes[i], i + 1));
        }
    }
    rig_close(r);
}
END_TEST

START_TEST(words_that_are_no_references_are_left_alone)
{
    static struct node in_data;
    struct node on_stack;
    struct rig *r = rig_open(_i, NULL);
    char *object = (char *)node_new(r, 0);
    void *const words[] = {NULL,      (void *)1,  (void *)8,  (void *)-8, (void *)-1, &in_data,
                           &on_stack, object + 1, object + 2, object + 4, r};
    enum { WORDS = sizeof words / sizeof *words };
    void *roots[WORDS];
    memcpy(roots, words, sizeof words);
    REQUIRE(lxr_roots_add(r->heap, roots, WORDS));
    struct array *fields = array_new(r, WORDS);
    lxr_root_push(r->m, &fields);
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < WORDS; i++)
            LXR_STORE(r->m, fields, items[i], words[(i + round) % WORDS]);
        rig_pause(r);
        rig_reclaim(r);
        for (size_t i = 0; i < WORDS; i++)
            REQUIRE(roots[i] == words[i] && fields->items[i] == words[(i + round) % WORDS]);
    }
    rig_close(r);
}
END_TEST

struct mixed {
    lxr_header header;
    uintptr_t raw;
    struct node *near;
    uintptr_t gap[100];
    struct node *far;
    uintptr_t more_raw;
    struct node *tail[3];
};

/* An offset may be listed twice, lie in the tail, or lie beyond the end of an object. */
static lxr_type define_mixed(struct rig *r)
{
    char name[] = "mixed";
    size_t refs[] = {offsetof(struct mixed, far), offsetof(struct mixed, near),
                     offsetof(struct mixed, far), offsetof(struct mixed, tail),
                     sizeof(struct mixed)};
    lxr_layout layout = {name, refs, 5, .refs_from = offsetof(struct mixed, tail)};
    lxr_type type = lxr_type_define(r->heap, &layout);
    explicit_bzero(name, sizeof name);
    explicit_bzero(refs, sizeof refs);
    explicit_bzero(&layout, sizeof layout);
    return type;
}

START_TEST(only_the_fields_of_the_copied_layout_are_references)
{
    struct rig *r = rig_open(_i, NULL);
    rig_pause(r);
    struct mixed *mixed = lxr_alloc(r->m, define_mixed(r), sizeof *mixed);
    lxr_root_push(r->m, &mixed);
    LXR_STORE(r->m, mixed, near, node_new(r, 1));
    LXR_STORE(r->m, mixed, far, node_new(r, 2));
    LXR_STORE(r->m, mixed, tail[0], node_new(r, 3));
    LXR_STORE(r->m, mixed, tail[2], node_new(r, 4));
    struct node *unreferenced = node_new(r, 5);
    uintptr_t raw = (uintptr_t)unreferenced;
    mixed->raw = mixed->gap[50] = mixed->more_raw = raw;
    lxr_weak *weak = lxr_weak_new(r->m, unreferenced);
    lxr_root_push(r->m, &weak);

    rig_reclaim(r);
    REQUIRE(node_is(mixed->near, 1) && node_is(mixed->far, 2));
    REQUIRE(node_is(mixed->tail[0], 3) && node_is(mixed->tail[2], 4));
    REQUIRE(mixed->raw == raw && mixed->gap[50] == raw && mixed->more_raw == raw);
    REQUIRE(!lxr_weak_get(r->m, weak) == !!(r->traits & RECLAIMS));
    rig_close(r);
}
END_TEST

static struct node *node_after_a_pause(struct rig *r, uint64_t id)
{
    rig_pause(r);
    return node_new(r, id);
}

START_TEST(the_store_macro_takes_its_value_first_and_each_argument_once)
{
    struct rig *r = rig_open(_i, NULL);
    struct array *array = array_new(r, 2);
    lxr_root_push(r->m, &array);
    int mutators = 0;
    int objects = 0;
    int index = 0;
    int id = 7;
    /* NOLINTNEXTLINE(bugprone-macro-repeated-side-effects): the repeats are in __typeof__ */
    LXR_STORE((mutators++, r->m), (objects++, array), items[index++], node_after_a_pause(r, id++));
    REQUIRE(mutators == 1 && objects == 1 && index == 1 && id == 8);
    rig_reclaim(r);
    REQUIRE(node_is(array->items[0], 7) && !array->items[1]);
    rig_close(r);
}
END_TEST

START_TEST(a_new_object_of_any_size_takes_plain_stores)
{
    struct rig *r = rig_open(_i, NULL);
    struct node *target = NULL;
    struct array *array = NULL;
    lxr_root_push(r->m, &target);
    lxr_root_push(r->m, &array);
    for (size_t length = 1; length < 100000; length *= 6) {
        target = node_new(r, length);
        array = array_new(r, length);
        array->items[0] = array->items[length - 1] = target;
        target = NULL;
        rig_pause(r);
        rig_churn(r, 32 * KIB);
        REQUIRE(node_is(array->items[0], length) && array->items[length - 1] == array->items[0]);
    }
    rig_close(r);
}
END_TEST

START_TEST(collecting_reclaims_lists_rings_and_popular_objects)
{
    struct rig *r = rig_open(_i, NULL);
    rig_reclaim(r);
    uint64_t empty_bytes = rig_stats(r).mature_bytes;
    struct array *all = nodes_new(r, 5000);
    lxr_root_push(r->m, &all);
    for (size_t i = 0; i < 1000; i++) {
        LXR_STORE(r->m, (struct node *)all->items[i], next, all->items[(i + 1) % 1000]);
        LXR_STORE(r->m, (struct node *)all->items[1000 + i], next, all->items[4000]);
        LXR_STORE(r->m, (struct node *)all->items[2000 + i], next, all->items[2001 + i]);
    }
    rig_reclaim(r);
    REQUIRE_THAT(rig_stats(r).mature_bytes, >=, empty_bytes + 5000 * sizeof(struct node));
    all = NULL;
    rig_reclaim(r);
    REQUIRE_THAT(rig_stats(r).mature_bytes, ==, empty_bytes);
    rig_close(r);
}
END_TEST

START_TEST(types_run_out_at_the_stated_limit_and_the_last_one_works)
{
    struct rig *r = rig_open(rig_scenario("debug"), NULL);
    size_t next = offsetof(struct node, next);
    lxr_layout layout = {.name = "one of many", .refs = &next, .ref_count = 1};
    lxr_type last = r->data_type;
    size_t defined = 3;
    for (lxr_type type; (type = lxr_type_define(r->heap, &layout)) != LXR_NO_TYPE; defined++)
        last = type;
    REQUIRE_THAT(defined, ==, LXR_MAX_TYPES);

    r->node_type = last;
    struct node *list = list_new(r, 100);
    lxr_root_push(r->m, &list);
    rig_reclaim(r);
    REQUIRE(list_is(list, 100));
    rig_close(r);
}
END_TEST

START_TEST(creation_takes_null_arguments_and_reports_a_bad_configuration)
{
    lxr_heap *heap = lxr_heap_create(NULL, NULL);
    REQUIRE(heap);
    lxr_heap_destroy(heap);
    lxr_heap_destroy(NULL);

    lxr_error error;
    lxr_options options = {.set = "collector.barrier=feild"};
    REQUIRE(!lxr_heap_create(&options, NULL));
    REQUIRE(!lxr_heap_create(&options, &error));
    ck_assert_msg(strstr(error.message, "feild"), "%s", error.message);
}
END_TEST

START_TEST(structs_of_later_releases_are_accepted_while_their_new_fields_are_zero)
{
    struct {
        lxr_options known;
        uint64_t later[2];
    } options = {.known.set = "heap.size=4M"};
    struct {
        lxr_layout known;
        uint64_t later[2];
    } layout = {.known.name = "later"};
    lxr_heap *heap = lxr_heap_create_sized(sizeof options, &options.known, NULL);
    REQUIRE(heap);
    REQUIRE(lxr_type_define_sized(sizeof layout, heap, &layout.known) != LXR_NO_TYPE);
    lxr_heap_destroy(heap);
}
END_TEST

START_TEST(the_version_is_the_project_s)
{
    ck_assert_str_eq(lxr_version(), PROJECT_VERSION);
}
END_TEST

START_TEST(every_shipped_collector_is_a_scenario)
{
    glob_t files;
    REQUIRE(glob(SOURCE_DIR "/conf/*.ini", 0, NULL, &files) == 0);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        *strrchr(files.gl_pathv[i], '.') = '\0';
        rig_scenario(strrchr(files.gl_pathv[i], '/') + 1);
    }
    globfree(&files);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("objects");
    rig_add(suite, objects_of_every_size_start_zeroed_and_keep_their_bytes, ALWAYS);
    rig_add(suite, words_that_are_no_references_are_left_alone, ALWAYS);
    rig_add(suite, only_the_fields_of_the_copied_layout_are_references, ALWAYS);
    rig_add(suite, the_store_macro_takes_its_value_first_and_each_argument_once, ALWAYS);
    rig_add(suite, a_new_object_of_any_size_takes_plain_stores, ALWAYS);
    rig_add(suite, collecting_reclaims_lists_rings_and_popular_objects, RECLAIMS);
    rig_add_once(suite, types_run_out_at_the_stated_limit_and_the_last_one_works);
    rig_add_once(suite, creation_takes_null_arguments_and_reports_a_bad_configuration);
    rig_add_once(suite, structs_of_later_releases_are_accepted_while_their_new_fields_are_zero);
    rig_add_once(suite, the_version_is_the_project_s);
    rig_add_once(suite, every_shipped_collector_is_a_scenario);
    return suite;
}
