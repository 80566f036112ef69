/* Ephemeron tables that are written during a trace. A write must not keep a dead key alive, and the
 * marker, which has seen the table as it was, must not miss a value whose key lives. */
#include "interleaving/stage.h"

#include "support/vector.h"

enum { TABLE, LIVE_KEYS }; /* roots */
enum { SMALL_FIELDS, LARGE_FIELDS, CALLBACK, FORMS };

static const char *const collectors[] = {
    "collector.reclaim=young-evac",
    "collector.reclaim=young-evac;collector.identify=sticky,satb",
};
#define COLLECTORS ((int)(sizeof collectors / sizeof *collectors))

static int form;

static void **word_at(size_t index)
{
    return form == CALLBACK ? &((struct vector *)roots[TABLE])->items[index]
                            : &array_at(TABLE)->items[index];
}

static void *load(size_t index)
{
    return form == CALLBACK ? *word_at(index) : lxr_weak_load(rig->m, (void *)word_at(index));
}

static void store(size_t index, void *word)
{
    if (form == CALLBACK)
        vector_set(rig, roots[TABLE], index, word);
    else
        lxr_weak_store(rig->m, roots[TABLE], (void *)word_at(index), word);
}

static void *key_at(size_t entry)
{
    return load(2 * entry);
}

static void *value_at(size_t entry)
{
    return load(2 * entry + 1);
}

static void set_entry(size_t entry, void *key, void *value)
{
    store(2 * entry, key);
    store(2 * entry + 1, value);
}

static void *table_new(size_t entries)
{
    if (form == CALLBACK)
        return vector_new(rig, vector_type(rig), EPHEMERON_ITEMS, 2 * entries);
    lxr_layout layout = {"table", .ephemerons_from = offsetof(struct array, items)};
    return lxr_alloc(rig->m, lxr_type_define(rig->heap, &layout),
                     sizeof(struct array) + 2 * entries * sizeof(void *));
}

/* Entry i has the node i for its key, and a list of two for its value. Only the even keys live.
 * Each key refers to itself, so that it keeps a count when it leaves the table. */
static size_t open_with_table(int variant)
{
    form = variant % FORMS;
    size_t entries = form == LARGE_FIELDS ? LARGE_LENGTH / 2 : 8;
    stage_open(collectors[variant / FORMS]);
    roots[TABLE] = table_new(entries);
    roots[LIVE_KEYS] = nodes_new(rig, entries);
    for (size_t i = 0; i < entries; i++) {
        struct node *key = array_at(LIVE_KEYS)->items[i];
        LXR_STORE(rig->m, key, next, key);
        set_entry(i, key, list_new(rig, 2));
    }
    pass_epoch();
    for (size_t i = 1; i < entries; i += 2)
        LXR_STORE(rig->m, array_at(LIVE_KEYS), items[i], NULL);
    pass_epoch();
    return entries;
}

static void require_list(const struct node *head, size_t length)
{
    for (const struct node *node = head; node; node = node->next)
        REQUIRE(is_live(node));
    REQUIRE(list_is(head, length));
}

static void require_entry(size_t entry, size_t key, size_t length)
{
    if (key % 2) {
        REQUIRE(!*word_at(2 * entry) && !*word_at(2 * entry + 1));
        return;
    }
    REQUIRE(key_at(entry) == array_at(LIVE_KEYS)->items[key] && node_is(key_at(entry), key));
    require_list(value_at(entry), length);
}

START_TEST(new_values_do_not_keep_their_keys_alive)
{
    size_t entries = open_with_table(_i);
    start_trace();
    for (size_t i = 0; i < entries; i++)
        store(2 * i + 1, list_new(rig, 1));
    pause_now();
    catch_up();
    for (size_t i = 0; i < entries; i++)
        store(2 * i + 1, list_new(rig, 3));
    finish_trace();
    for (size_t i = 0; i < entries; i++)
        require_entry(i, i, 3);
    stage_close();
}
END_TEST

/* The marker has left the values of the dead keys waiting. */
START_TEST(a_value_lives_or_dies_with_the_key_that_it_has_now)
{
    size_t entries = open_with_table(_i);
    start_trace();
    catch_up();
    for (size_t i = 0; i < entries; i += 2) {
        void *value = value_at(i);
        store(2 * i + 1, value_at(i + 1));
        store(2 * i + 3, value);
    }
    finish_trace();
    for (size_t i = 0; i < entries; i++)
        require_entry(i, i, 2);
    stage_close();
}
END_TEST

/* The new table counts as marked, and the old one is empty when the marker comes to it. */
START_TEST(entries_that_move_to_a_new_table_are_still_judged)
{
    size_t entries = open_with_table(_i);
    start_trace();
    void *old = roots[TABLE];
    void *young = table_new(entries);
    for (size_t i = 0; i < entries; i++) {
        roots[TABLE] = old;
        void *key = key_at(i);
        void *value = value_at(i);
        set_entry(i, NULL, NULL);
        roots[TABLE] = young;
        set_entry(entries - 1 - i, key, value);
    }
    pause_now();
    finish_trace();
    for (size_t i = 0; i < entries; i++)
        require_entry(entries - 1 - i, i, 2);
    stage_close();
}
END_TEST

/* Each word that the table has afterwards was there before, and in the same order. */
START_TEST(a_live_key_keeps_the_value_that_it_takes_from_a_dead_one)
{
    open_with_table(_i);
    start_trace();
    catch_up();
    store(1, value_at(1));
    set_entry(1, NULL, NULL);
    finish_trace();
    require_entry(0, 0, 2);
    stage_close();
}
END_TEST

START_TEST(a_value_that_loses_its_key_is_held_strongly)
{
    open_with_table(_i);
    start_trace();
    catch_up();
    set_entry(1, NULL, value_at(1));
    finish_trace();
    require_list(value_at(1), 2);
    stage_close();
}
END_TEST

START_TEST(a_table_that_is_written_all_over_is_listed_once)
{
    enum { ENTRIES = 4096, STRIDE = 1021 };
    form = _i ? CALLBACK : LARGE_FIELDS;
    stage_open("");
    roots[TABLE] = table_new(ENTRIES);
    roots[LIVE_KEYS] = list_new(rig, 2);
    pass_epoch();
    start_trace();
    const struct node *keys = roots[LIVE_KEYS];
    for (size_t i = 0; i < 2000; i++) {
        set_entry(i * STRIDE % ENTRIES, keys->next, NULL);
        if (i % 20 == 0)
            pause_now();
    }
    size_t listed = 0;
    FOR_EACH_ITEM (item, _i ? tables.tracing->weak_callbacks : tables.tracing->weak_fields)
        listed++;
    REQUIRE_THAT(listed, >=, 1);
    REQUIRE_THAT(listed, <=, 2 * ENTRIES / 1024 + 1);
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = stage_suite("weak writes", &tests);
    const int variants = COLLECTORS * FORMS;
    tcase_add_loop_test(tests, new_values_do_not_keep_their_keys_alive, 0, variants);
    tcase_add_loop_test(tests, a_value_lives_or_dies_with_the_key_that_it_has_now, 0, variants);
    tcase_add_loop_test(tests, entries_that_move_to_a_new_table_are_still_judged, 0, variants);
    tcase_add_loop_test(tests, a_live_key_keeps_the_value_that_it_takes_from_a_dead_one, 0,
                        variants);
    tcase_add_loop_test(tests, a_value_that_loses_its_key_is_held_strongly, 0, variants);
    tcase_add_loop_test(tests, a_table_that_is_written_all_over_is_listed_once, 0, 2);
    return suite;
}
