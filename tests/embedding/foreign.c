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

/* A caller whose structs are shorter than the library's: what follows them must not be read. */
START_TEST(the_sized_symbols_read_only_the_bytes_that_they_are_told_of)
{
    lxr_options options;
    memset(&options, 0xFF, sizeof options);
    options.config = NULL;
    options.set = "heap.size=4M";
    lxr_heap *heap =
        BY_NAME(lxr_heap_create_sized)(offsetof(lxr_options, conservative_stacks), &options, NULL);
    REQUIRE(heap);
    size_t next = offsetof(struct node, next);
    lxr_layout layout = {.name = "node", .refs = &next, .ref_count = 1, .alignment = 3};
    struct rig r = {.heap = heap, .m = lxr_attach(heap)};
    r.node_type = BY_NAME(lxr_type_define_sized)(offsetof(lxr_layout, trace), heap, &layout);
    struct node *list = list_new(&r, 100);
    lxr_root_push(r.m, &list);
    lxr_collect(r.m);
    REQUIRE(list_is(list, 100));
    REQUIRE(rig_stats(&r).heap_bytes == 4 * MIB &&
            rig_stats(&r).mature_bytes == 100 * sizeof *list);
    lxr_heap_destroy(heap);
}
END_TEST

struct owner {
    lxr_header header;
    struct node *traced; /* only the callback knows of it */
    void *weak_to_live, *weak_to_dead;
};

static unsigned destroyed_owners;

static void trace_owner(void *object, lxr_visitor *visitor)
{
    lxr_visit(visitor, &((struct owner *)object)->traced, 1);
}

static void destroy_owner(void *object)
{
    (void)object;
    rig_signal(&destroyed_owners);
}

START_TEST(a_foreign_caller_s_callback_hook_and_weak_fields_are_honoured)
{
    struct rig *r = rig_open(_i, NULL);
    size_t weak[] = {offsetof(struct owner, weak_to_live), offsetof(struct owner, weak_to_dead)};
    lxr_layout layout = {.name = "owner",
                         .trace = trace_owner,
                         .destroy = destroy_owner,
                         .weak_refs = weak,
                         .weak_ref_count = 2};
    lxr_type type = BY_NAME(lxr_type_define_sized)(sizeof layout, r->heap, &layout);
    destroyed_owners = 0;
    struct owner *owner = BY_NAME(lxr_alloc_call)(r->m, type, sizeof *owner);
    REQUIRE(owner);
    lxr_root_push(r->m, &owner);
    struct node *list = list_new(r, 100);
    BY_NAME(lxr_will_write_call)(r->m, owner);
    owner->traced = list;
    lxr_weak_store(r->m, owner, &owner->weak_to_live, list);
    struct node *dead = node_new(r, 0);
    lxr_weak_store(r->m, owner, &owner->weak_to_dead, dead);

    rig_reclaim(r);
    REQUIRE(list_is(owner->traced, 100));
    REQUIRE(lxr_weak_load(r->m, &owner->weak_to_live) == owner->traced);
    REQUIRE(!lxr_weak_load(r->m, &owner->weak_to_dead));
    REQUIRE_THAT(__atomic_load_n(&destroyed_owners, __ATOMIC_ACQUIRE), ==, 0);

    lxr_root_pop(r->m, 1);
    lxr_collect(r->m);
    REQUIRE_THAT(__atomic_load_n(&destroyed_owners, __ATOMIC_ACQUIRE), ==, 1);
    rig_close(r);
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
    FIELD(lxr_options, shared_safepoints),
    FIELD(lxr_options, fixed_addresses),
    FIELD(lxr_options, destroy_on_mutators),
    FIELD(lxr_options, tags),
    FIELD(lxr_options, tag_count),
    FIELD(lxr_tag, mask),
    FIELD(lxr_tag, bits),
    FIELD(lxr_tag, offset),
    FIELD(lxr_layout, name),
    FIELD(lxr_layout, refs),
    FIELD(lxr_layout, ref_count),
    FIELD(lxr_layout, refs_from),
    FIELD(lxr_layout, trace),
    FIELD(lxr_layout, destroy),
    FIELD(lxr_layout, fixed_address),
    FIELD(lxr_layout, alignment),
    FIELD(lxr_layout, weak_refs),
    FIELD(lxr_layout, weak_ref_count),
    FIELD(lxr_layout, weak_from),
    FIELD(lxr_layout, ephemerons_from),
    FIELD(lxr_layout, weak_cleared),
    FIELD(lxr_error, message),
    FIELD(lxr_error, reserved),
    CONSTANT(LXR_MIN_OBJECT_BYTES),
    CONSTANT(LXR_MAX_INLINE_BYTES),
    CONSTANT(LXR_PREFETCH_BYTES),
    CONSTANT(LXR_HEADER_BYTES_SHIFT),
    CONSTANT(LXR_TYPE_SLOW),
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
    rig_add_once(suite, the_sized_symbols_read_only_the_bytes_that_they_are_told_of);
    rig_add(suite, a_foreign_caller_s_callback_hook_and_weak_fields_are_honoured, RECLAIMS);
    rig_add_once(suite, the_documented_offsets_and_constants_are_the_header_s);
    rig_add_once(suite, the_documented_twins_and_slow_paths_are_exported);
    return suite;
}
