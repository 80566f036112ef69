/* The exported twins as a foreign caller finds them, and the numbers in docs/fast-paths.md. */
#include "support/rig.h"
#include "support/suite.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *exported(const char *name)
{
    void *function = dlsym(RTLD_DEFAULT, name);
    ck_assert_msg(function, "%s is not exported", name);
    return function;
}
#define BY_NAME(function) ((__typeof__(&(function)))exported(#function))

START_TEST(the_twins_do_what_the_inline_functions_do_and_mix_with_them)
{
    enum { NODES = 2000 };
    struct rig *r = rig_open(_i, NULL);
    struct array *nodes = array_new(r, NODES);
    for (int i = 0; i < NODES; i++)
        BY_NAME(lxr_root_push_call)(r->m, &nodes);
    lxr_root_pop(r->m, NODES / 2);
    BY_NAME(lxr_root_pop_call)(r->m, NODES / 2 - 1);
    rig_pause(r);
    for (size_t i = 0; i < NODES; i++) {
        struct node *node =
            BY_NAME(lxr_alloc_call)(r->m, r->node_type, sizeof *node + i * i % 2500);
        REQUIRE(node && !node->header.user && !node->next && !node->seal);
        node_label(node, i);
        BY_NAME(lxr_store_call)(r->m, nodes, &nodes->items[i], node);
    }
    rig_reclaim(r);
    REQUIRE(nodes_are_intact(nodes));
    REQUIRE(!BY_NAME(lxr_alloc_call)(r->m, r->data_type, SIZE_MAX));
    rig_close(r);
}
END_TEST

static void collect_once(struct rig *r, void *done)
{
    lxr_collect(r->m);
    rig_signal(done);
}

START_TEST(the_safepoint_twin_lets_a_pause_run)
{
    struct rig *r = rig_open(_i, NULL);
    uint64_t epoch = rig_stats(r).epoch;
    unsigned done = 0;
    struct rig_thread thread;
    rig_start(r, &thread, collect_once, &done);
    while (!__atomic_load_n(&done, __ATOMIC_ACQUIRE))
        BY_NAME(lxr_safepoint_call)(r->m);
    REQUIRE_THAT(rig_stats(r).epoch, >, epoch);
    rig_join(r, &thread);
    rig_close(r);
}
END_TEST

START_TEST(the_plain_symbols_create_heaps_and_types)
{
    lxr_heap *heap = BY_NAME(lxr_heap_create)(&(lxr_options){.set = "heap.size=4M"}, NULL);
    REQUIRE(heap);
    size_t next = offsetof(struct node, next);
    struct rig r = {.heap = heap, .m = lxr_attach(heap)};
    r.node_type = BY_NAME(lxr_type_define)(heap, &(lxr_layout){"node", &next, .ref_count = 1});
    struct node *list = list_new(&r, 100);
    lxr_root_push(r.m, &list);
    lxr_collect(r.m);
    REQUIRE(list_is(list, 100));
    REQUIRE(rig_stats(&r).heap_bytes == 4 * MIB &&
            rig_stats(&r).mature_bytes == 100 * sizeof *list);
    lxr_heap_destroy(heap);
}
END_TEST

/* The rows that docs/fast-paths.md must have, by how they start. */
#define FIELD(type, field)                                                                         \
    {                                                                                              \
#type "." #field, offsetof(type, field), sizeof(((type *)0)->field)                        \
    }
#define CONSTANT(name)                                                                             \
    {                                                                                              \
#name, name, 0                                                                             \
    }
static const struct row {
    const char *name;
    size_t value;
    size_t bytes;
} rows[] = {
    FIELD(lxr_mutator, cursor),
    FIELD(lxr_mutator, limit),
    FIELD(lxr_mutator, unlogged),
    FIELD(lxr_mutator, unlogged_mask),
    FIELD(lxr_mutator, root_top),
    FIELD(lxr_mutator, root_end),
    FIELD(lxr_mutator, root_base),
    FIELD(lxr_mutator, poll),
    FIELD(lxr_header, gc),
    FIELD(lxr_header, user),
    FIELD(lxr_options, config),
    FIELD(lxr_options, set),
    FIELD(lxr_options, conservative_stacks),
    FIELD(lxr_options, tag_mask),
    FIELD(lxr_options, tag_bits),
    FIELD(lxr_options, address_mask),
    FIELD(lxr_layout, name),
    FIELD(lxr_layout, refs),
    FIELD(lxr_layout, ref_count),
    FIELD(lxr_layout, refs_from),
    FIELD(lxr_error, message),
    FIELD(lxr_error, reserved),
    CONSTANT(LXR_MIN_OBJECT_BYTES),
    CONSTANT(LXR_MAX_INLINE_BYTES),
    CONSTANT(LXR_HEADER_BYTES_SHIFT),
    CONSTANT(LXR_NO_TYPE),
    CONSTANT(LXR_MAX_TYPES),
};

static char *read_page(void)
{
    FILE *file = fopen(SOURCE_DIR "/docs/fast-paths.md", "r");
    char *page = NULL;
    REQUIRE(file && getdelim(&page, &(size_t){0}, '\0', file) > 0);
    fclose(file);
    return page;
}

START_TEST(the_documented_offsets_and_constants_are_the_header_s)
{
    char *page = read_page();
    for (const struct row *row = rows; row < rows + sizeof rows / sizeof *rows; row++) {
        char start[128];
        int length = snprintf(start, sizeof start, "\n| `%s` | %zu |", row->name, row->value);
        if (row->bytes)
            snprintf(start + length, sizeof start - length, " %zu |", row->bytes);
        ck_assert_msg(strstr(page, start), "docs/fast-paths.md lacks the row%s", start);
    }
    free(page);
}
END_TEST

START_TEST(the_documented_twins_and_slow_paths_are_exported)
{
    char *page = read_page();
    size_t found = 0;
    char *rest = NULL;
    for (char *word = strtok_r(page, "`( ", &rest); word; word = strtok_r(NULL, "`( ", &rest))
        if (strncmp(word, "lxr_", 4) == 0 && (strstr(word, "_call") || strstr(word, "_slow")))
            found += exported(word) != NULL;
    REQUIRE_THAT(found, >=, 10);
    free(page);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("foreign");
    rig_add(suite, the_twins_do_what_the_inline_functions_do_and_mix_with_them, ALWAYS);
    rig_add(suite, the_safepoint_twin_lets_a_pause_run, ALWAYS);
    rig_add_once(suite, the_plain_symbols_create_heaps_and_types);
    rig_add_once(suite, the_documented_offsets_and_constants_are_the_header_s);
    rig_add_once(suite, the_documented_twins_and_slow_paths_are_exported);
    return suite;
}
