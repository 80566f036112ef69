/* A table whose rows die at random: the worst case for reusing memory by lines. */
#include "support/random.h"
#include "support/require.h"
#include "support/suite.h"

#include <lxr/lxr.h>
#include <stdio.h>

enum { ROWS = 100000, STEPS = 2000000, MIN_CELLS = 4, MAX_CELLS = 22 };

struct row {
    lxr_header header; /* `user` counts the cells */
    uint64_t cells[];
};

struct table {
    lxr_header header;
    struct row *rows[ROWS];
};

static const struct {
    const char *collector;
    size_t heap_factor;
} cases[] = {{"lxr", 2}, {"paper", 3}};

static uint64_t keys[ROWS];

static void replace_row(lxr_mutator *m, lxr_type type, struct table **table, size_t index,
                        uint64_t *random)
{
    uint32_t cells = MIN_CELLS + (uint32_t)random_below(random, MAX_CELLS - MIN_CELLS + 1);
    struct row *row = lxr_alloc(m, type, sizeof *row + cells * sizeof *row->cells);
    REQUIRE(row);
    row->header.user = cells;
    keys[index] = random_next(random);
    for (size_t i = 0; i < cells; i++)
        row->cells[i] = keys[index] + i;
    LXR_STORE(m, *table, rows[index], row);
}

START_TEST(rows_replaced_at_random_fit_a_small_multiple_of_their_size)
{
    size_t mean_row_bytes = sizeof(struct row) + (MIN_CELLS + MAX_CELLS) / 2 * sizeof(uint64_t);
    size_t live_bytes = sizeof(struct table) + ROWS * mean_row_bytes;
    char config[512];
    char set[64];
    snprintf(config, sizeof config, SOURCE_DIR "/conf/%s.ini", cases[_i].collector);
    snprintf(set, sizeof set, "heap.size=%zu", cases[_i].heap_factor * live_bytes);
    lxr_error error;
    lxr_heap *heap = lxr_heap_create(&(lxr_options){.config = config, .set = set}, &error);
    ck_assert_msg(heap, "%s", error.message);
    lxr_type row_type = lxr_type_define(heap, &(lxr_layout){.name = "row"});
    lxr_type table_type = lxr_type_define(
        heap, &(lxr_layout){.name = "table", .refs_from = offsetof(struct table, rows)});
    lxr_mutator *m = lxr_attach(heap);
    struct table *table = lxr_alloc(m, table_type, sizeof *table);
    lxr_root_push(m, &table);

    uint64_t random = 1;
    for (size_t step = 0; step < ROWS + STEPS; step++)
        replace_row(m, row_type, &table, step < ROWS ? step : random_below(&random, ROWS), &random);
    for (size_t index = 0; index < ROWS; index++)
        for (size_t i = 0; i < table->rows[index]->header.user; i++)
            REQUIRE_THAT(table->rows[index]->cells[i], ==, keys[index] + i);

    /* It must run, not limp from one last resort to the next. */
    lxr_stats stats;
    lxr_stats_read(heap, &stats);
    REQUIRE_THAT(stats.peak_used_bytes, <=, cases[_i].heap_factor * live_bytes);
    REQUIRE_THAT(stats.full_pauses, <=, stats.allocated_bytes / live_bytes);
    lxr_collect(m);
    lxr_stats_read(heap, &stats);
    ck_assert_double_eq_tol((double)stats.mature_bytes, (double)live_bytes, live_bytes * 0.01);
    lxr_heap_destroy(heap);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("table");
    TCase *tests = tcase_create("table");
    tcase_add_loop_test(tests, rows_replaced_at_random_fit_a_small_multiple_of_their_size, 0,
                        sizeof cases / sizeof *cases);
    suite_add_tcase(suite, tests);
    return suite;
}
