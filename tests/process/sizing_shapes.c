/* Whatever the garbage, and however many threads make it, a heap that sizes itself stays within 2.5
 * times its live data plus 16 MiB, without a full pause. */
#include "support/random.h"
#include "support/resident.h"
#include "support/rig.h"
#include "support/suite.h"

enum { MAX_THREADS = 24, TURNOVERS = 12 };
#define LIVE_BYTES (12 * MIB)

/* A shape replaces the items of a table at random, each with a new structure of `item_bytes`. */
struct shape {
    void *(*make)(struct rig *r, struct array *const *table, size_t turn);
    size_t item_bytes;
};

/* An array of 64 bytes whose `count` items all name itself. Three stick its count. */
static struct array *looped_new(struct rig *r, size_t count)
{
    struct array *loop = array_new(r, 6);
    for (size_t i = 0; i < count; i++)
        loop->items[i] = loop;
    return loop;
}

static void *make_cycle(struct rig *r, struct array *const *table, size_t turn)
{
    (void)table;
    return looped_new(r, 1 + turn % 3);
}

/* What leaves the table still names its successor, so each dead item drags all later ones along. */
static void *make_link(struct rig *r, struct array *const *table, size_t turn)
{
    struct array *link = looped_new(r, 1);
    struct array *previous = (*table)->items[(turn + (*table)->length - 1) % (*table)->length];
    if (previous)
        LXR_STORE(r->m, previous, items[1], link);
    return link;
}

static void *large_cycle_new(struct rig *r, size_t bytes)
{
    struct array *large = array_new(r, bytes / sizeof(void *) - 2);
    memset(large->items, 1, large->length * sizeof(void *));
    large->items[0] = large;
    return large;
}

static void *make_large_cycle(struct rig *r, struct array *const *table, size_t turn)
{
    (void)table;
    return large_cycle_new(r, (20 + turn % 45) * KIB);
}

/* Sizes keep changing, so that the holes that one turn leaves do not fit the next. */
static void *make_shifting(struct rig *r, struct array *const *table, size_t turn)
{
    size_t length = (size_t)2 << (turn / (*table)->length % 6);
    struct array *head = NULL;
    lxr_root_push(r->m, &head);
    for (size_t bytes = 0; bytes + 16 + 8 * length <= 600; bytes += 16 + 8 * length) {
        struct array *link = array_new(r, length);
        link->items[0] = head;
        link->items[1] = link;
        head = link;
    }
    lxr_root_pop(r->m, 1);
    return head;
}

static const struct shape shapes[] = {
    {make_cycle, 64}, {make_link, 64}, {make_large_cycle, 64 * KIB}, {make_shifting, 600}};
#define SHAPES ((int)(sizeof shapes / sizeof *shapes))

struct job {
    const struct shape *shape;
    size_t live_bytes;
};

static void turn_over(struct rig *r, void *arg)
{
    const struct job *job = arg;
    uint64_t random = (uintptr_t)r;
    size_t length = job->live_bytes / (job->shape->item_bytes + sizeof(void *));
    struct array *table = array_new(r, length);
    lxr_root_push(r->m, &table);
    for (size_t turn = 0; turn < TURNOVERS * length; turn++) {
        size_t index =
            job->shape->make == make_link ? turn % length : random_below(&random, length);
        LXR_STORE(r->m, table, items[index], job->shape->make(r, &table, turn));
    }
    lxr_root_pop(r->m, 1);
}

/* Returns the growth of the peak resident size. */
static uint64_t run_shape(const char *config, const char *set, const struct shape *shape,
                          size_t thread_count, lxr_stats *stats)
{
    uint64_t before_bytes = resident_bytes();
    struct rig *r = rig_open_plain(config, set);
    struct job job = {shape, LIVE_BYTES / thread_count};
    struct rig_thread threads[MAX_THREADS];
    for (size_t i = 0; i < thread_count; i++)
        rig_start(r, &threads[i], turn_over, &job);
    for (size_t i = 0; i < thread_count; i++)
        rig_join(r, &threads[i]);
    *stats = rig_stats(r);
    rig_close(r);
    return peak_resident_bytes() - before_bytes;
}

#define UNTRACED "collector.tracepoints=no;"
#define BOUND_BYTES(live_bytes) ((live_bytes)*5 / 2 + 16 * MIB)

START_TEST(the_peak_keeps_to_the_bound)
{
    lxr_stats stats;
    REQUIRE_THAT(run_shape(NULL, UNTRACED, &shapes[_i / 2], _i % 2 ? MAX_THREADS : 1, &stats), <=,
                 BOUND_BYTES(LIVE_BYTES));
    REQUIRE_THAT(stats.full_pauses, ==, 0);
}
END_TEST

START_TEST(a_config_that_lists_its_triggers_keeps_to_it_too)
{
    static const char *const configs[][2] = {{NULL, UNTRACED "collector.triggers="},
                                             {NULL, UNTRACED "collector.triggers=survival"},
                                             {"paper", UNTRACED},
                                             {"immix", UNTRACED}};
    lxr_stats stats;
    REQUIRE_THAT(run_shape(configs[_i][0], configs[_i][1], &shapes[1], 1, &stats), <=,
                 BOUND_BYTES(LIVE_BYTES));
}
END_TEST

/* The lower peak comes first, as a process's peak never falls. */
START_TEST(growth_trades_memory_for_traces)
{
    lxr_stats low;
    lxr_stats high;
    uint64_t low_bytes = run_shape(NULL, UNTRACED "heap.growth=1.3", &shapes[2], 1, &low);
    uint64_t high_bytes = run_shape(NULL, UNTRACED "heap.growth=6;collector.triggers=pause-goal",
                                    &shapes[2], 1, &high);
    REQUIRE_THAT(low_bytes, <=, LIVE_BYTES * 13 / 8 + 16 * MIB);
    REQUIRE_THAT(high_bytes, >, low_bytes);
    REQUIRE_THAT(high_bytes, <=, LIVE_BYTES * 15 / 2 + 16 * MIB);
    REQUIRE_THAT(2 * high.traces, <, low.traces);
}
END_TEST

START_TEST(one_huge_cycle_at_a_time_keeps_to_the_bound)
{
    enum { HUGE_MIB = 48 };
    uint64_t before_bytes = resident_bytes();
    struct rig *r = rig_open_plain(NULL, UNTRACED);
    void *huge = NULL;
    lxr_root_push(r->m, &huge);
    for (int i = 0; i < 10; i++) {
        huge = NULL;
        huge = large_cycle_new(r, HUGE_MIB * MIB);
        rig_churn(r, 8 * MIB);
    }
    REQUIRE_THAT(peak_resident_bytes() - before_bytes, <=, BOUND_BYTES(HUGE_MIB * MIB));
    REQUIRE_THAT(rig_stats(r).full_pauses, ==, 0);
    rig_close(r);
}
END_TEST

/* Traces at sizes that rise by a constant factor mark a constant multiple of the final size. */
START_TEST(a_live_set_that_grows_is_traced_a_logarithmic_number_of_times)
{
    struct rig *r = rig_open_plain(NULL, UNTRACED);
    struct node *list = list_new(r, 256 * MIB / sizeof *list);
    REQUIRE(list_is(list, 256 * MIB / sizeof *list));
    REQUIRE_THAT(rig_stats(r).traces, <=, 14);
    REQUIRE_THAT(rig_stats(r).full_pauses, ==, 0);
    rig_close(r);
}
END_TEST

START_TEST(a_program_that_keeps_nothing_stays_small)
{
    uint64_t before_bytes = resident_bytes();
    struct rig *r = rig_open_plain(NULL, UNTRACED);
    rig_churn(r, 128 * MIB);
    REQUIRE_THAT(peak_resident_bytes() - before_bytes, <=, 7 * MIB);
    rig_close(r);
}
END_TEST

START_TEST(large_objects_take_only_the_pages_that_are_written_also_when_reused)
{
    uint64_t before_bytes = resident_bytes();
    struct rig *r = rig_open_plain(NULL, UNTRACED);
    struct array *buffers = array_new(r, 50);
    lxr_root_push(r->m, &buffers);
    for (size_t i = 0; i < 300; i++) {
        char *buffer = lxr_alloc(r->m, r->data_type, 3 * MIB);
        REQUIRE(buffer && buffer[MIB + i % 7 * 4 * KIB] == 0);
        buffer[MIB + i % 7 * 4 * KIB] = 1;
        LXR_STORE(r->m, buffers, items[i % 50], buffer);
    }
    REQUIRE_THAT(peak_resident_bytes() - before_bytes, <=, 12 * MIB);
    rig_close(r);
}
END_TEST

/* The program keeps all that it can get, and then turns it over. */
START_TEST(the_limit_bounds_all_that_is_resident)
{
    static const size_t limits_mib[] = {12, 160};
    char set[64];
    snprintf(set, sizeof set, UNTRACED "heap.limit=%zuM", limits_mib[_i / 2]);
    size_t limit_bytes = limits_mib[_i / 2] * MIB;
    uint64_t before_bytes = resident_bytes();
    struct rig *r = rig_open_plain(NULL, set);
    struct node *list = NULL;
    lxr_root_push(r->m, &list);
    size_t node_bytes = _i % 2 ? 20 * KIB : sizeof *list;
    size_t held_bytes = 0;
    for (struct node *node; (node = lxr_alloc(r->m, r->node_type, node_bytes)); list = node) {
        memset(node + 1, 1, node_bytes - sizeof *node);
        node->next = list;
        held_bytes += node_bytes;
    }
    list = NULL;
    turn_over(r, &(struct job){&shapes[1], limit_bytes / 16});
    REQUIRE_THAT(held_bytes, >=, limit_bytes * 2 / 5);
    REQUIRE_THAT(peak_resident_bytes() - before_bytes, <=, limit_bytes);
    rig_close(r);
}
END_TEST

START_TEST(a_size_beyond_the_limit_is_refused)
{
    lxr_error error;
    REQUIRE(!lxr_heap_create(&(lxr_options){.set = "heap.limit=64M;heap.size=60M"}, &error));
    ck_assert_msg(strstr(error.message, "heap.limit leaves") && strstr(error.message, "heap.size"),
                  "%s", error.message);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("sizing shapes");
    TCase *tests = tcase_create("shapes");
    tcase_add_loop_test(tests, the_peak_keeps_to_the_bound, 0, 2 * SHAPES);
    tcase_add_loop_test(tests, a_config_that_lists_its_triggers_keeps_to_it_too, 0, 4);
    tcase_add_test(tests, growth_trades_memory_for_traces);
    tcase_add_test(tests, one_huge_cycle_at_a_time_keeps_to_the_bound);
    tcase_add_test(tests, a_live_set_that_grows_is_traced_a_logarithmic_number_of_times);
    tcase_add_test(tests, a_program_that_keeps_nothing_stays_small);
    tcase_add_test(tests, large_objects_take_only_the_pages_that_are_written_also_when_reused);
    tcase_add_loop_test(tests, the_limit_bounds_all_that_is_resident, 0, 4);
    tcase_add_test(tests, a_size_beyond_the_limit_is_refused);
    suite_add_tcase(suite, tests);
    return suite;
}
