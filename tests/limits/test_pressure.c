/* Programs that leave the collector no room: pins everywhere, endless stores, a full heap. */
#include "support/meet.h"
#include "support/rig.h"
#include "support/suite.h"

enum { LINE_BYTES = 256 };

/* Lengthens the rooted list until the heap is full, and returns by how much. */
static size_t fill_heap(struct rig *r, struct node **list)
{
    for (size_t length = 0;; length++) {
        struct node *node = lxr_alloc(r->m, r->node_type, sizeof *node);
        if (!node)
            return length;
        *node = (struct node){.header = node->header, .next = *list, .id = length};
        *list = node;
    }
}

static bool counts_down(const struct node *list, size_t length)
{
    for (; list && length > 0 && list->id == length - 1; length--)
        list = list->next;
    return !list && length == 0;
}

/* Pins a node in each line that has none yet, until the heap has no such line to offer. */
static size_t pin_every_line(struct rig *r, struct node **pins, size_t capacity)
{
    size_t count = 0;
    for (uint64_t epoch = rig_stats(r).epoch; count < capacity; count++) {
        pins[count] = lxr_alloc(r->m, r->node_type, sizeof(struct node));
        if (!pins[count] || (count % 16 == 0 && rig_stats(r).epoch > epoch + 8))
            break;
        pins[count]->id = count;
        REQUIRE(lxr_pin(r->m, pins[count]));
        lxr_alloc(r->m, r->data_type, LINE_BYTES - sizeof(struct node));
    }
    return count;
}

START_TEST(a_pin_in_every_line_holds_and_lets_go)
{
    enum { HEAP_LINES = 2 * MIB / LINE_BYTES };
    static struct node *pins[HEAP_LINES];
    struct rig *r = rig_open(_i, &(lxr_options){.set = "heap.size=2M"});
    size_t count = pin_every_line(r, pins, HEAP_LINES);
    REQUIRE_THAT(count, >=, HEAP_LINES * 9 / 10);

    struct node *list = NULL;
    lxr_root_push(r->m, &list);
    size_t length = fill_heap(r, &list);
    ck_assert(counts_down(list, length));
    list = NULL;
    ck_assert_ptr_null(lxr_alloc(r->m, r->data_type, MIB));
    for (size_t i = 0; i < count; i++) {
        REQUIRE_THAT(pins[i]->id, ==, i);
        lxr_unpin(r->m, pins[i]);
    }
    ck_assert_ptr_nonnull(lxr_alloc(r->m, r->data_type, MIB));
    rig_close(r);
}
END_TEST

enum { SLOTS = 1 << 20 };

/* Overwrites every slot, and returns the most memory that buffers took meanwhile. */
static uint64_t store_pass(struct rig *r, struct array **array, struct node **value, bool polls)
{
    uint64_t peak_bytes = 0;
    for (size_t i = 0; i < (*array)->length; i++) {
        LXR_STORE(r->m, *array, items[i], *value);
        if (polls)
            lxr_safepoint(r->m);
        if (i % 4096 == 4095 && rig_stats(r).buffer_bytes > peak_bytes)
            peak_bytes = rig_stats(r).buffer_bytes;
    }
    return peak_bytes;
}

/* With safepoints its logs bring on pauses; without any, no slot is logged twice. */
START_TEST(a_thread_that_only_stores_keeps_its_buffers_bounded)
{
    enum { PASSES = 8, LOG_BYTES_PER_SLOT = 16 };
    bool polls = _i % 2;
    size_t full_log_bytes = (size_t)SLOTS * LOG_BYTES_PER_SLOT;
    size_t bound_bytes = polls ? full_log_bytes * 3 / 4 : full_log_bytes + MIB;
    struct rig *r = rig_open(rig_scenario(_i < 2 ? "lxr" : "object-barrier"), NULL);
    struct node *values[2] = {0};
    struct array *array = array_new(r, SLOTS);
    lxr_root_push(r->m, &array);
    for (size_t i = 0; i < 2; i++) {
        lxr_root_push(r->m, &values[i]);
        values[i] = node_new(r, i);
    }
    lxr_fill(r->m, array, array->items, values[1], SLOTS);
    rig_pause(r);
    lxr_stats before = rig_stats(r);

    for (size_t pass = 0; pass < PASSES; pass++)
        REQUIRE_THAT(store_pass(r, &array, &values[pass % 2], polls), <=,
                     before.buffer_bytes + bound_bytes);
    ck_assert_int_eq(rig_stats(r).epoch > before.epoch, polls);
    rig_reclaim(r);
    for (size_t i = 0; i < SLOTS; i++)
        REQUIRE(node_is(array->items[i], 1));
    rig_close(r);
}
END_TEST

enum { THREADS = 16, FLOODS = 2, FLOODED_HEAP_BYTES = 2 * MIB };

struct flood {
    pthread_barrier_t barrier;
    uint64_t held_bytes;
};

static void exhaust_and_recover(struct rig *r, void *data)
{
    struct flood *flood = data;
    struct node *list = NULL;
    lxr_root_push(r->m, &list);
    for (int round = 0; round < FLOODS; round++) {
        meet_at(r->m, &flood->barrier);
        size_t length = fill_heap(r, &list);
        __atomic_fetch_add(&flood->held_bytes, length * sizeof *list, __ATOMIC_RELAXED);
        meet_at(r->m, &flood->barrier);
        REQUIRE(counts_down(list, length));
        list = NULL;
        meet_at(r->m, &flood->barrier);
        rig_churn(r, 2 * FLOODED_HEAP_BYTES / THREADS);
    }
}

START_TEST(threads_exhaust_the_heap_at_once_and_recover)
{
    struct rig *r = rig_open(_i, &(lxr_options){.set = "heap.size=2M"});
    struct rig_thread threads[THREADS];
    struct flood flood = {.held_bytes = 0};
    pthread_barrier_init(&flood.barrier, NULL, THREADS);
    for (size_t i = 0; i < THREADS; i++)
        rig_start(r, &threads[i], exhaust_and_recover, &flood);
    for (size_t i = 0; i < THREADS; i++)
        rig_join(r, &threads[i]);

    REQUIRE_THAT(rig_stats(r).failed_allocations, ==, THREADS * FLOODS);
    REQUIRE_THAT(flood.held_bytes / FLOODS, >=, FLOODED_HEAP_BYTES * 3 / 4);
    REQUIRE_THAT(rig_stats(r).peak_used_bytes, <=, FLOODED_HEAP_BYTES);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("pressure");
    TCase *stores = tcase_create("stores");
    tcase_add_loop_test(stores, a_thread_that_only_stores_keeps_its_buffers_bounded, 0, 4);
    suite_add_tcase(suite, stores);
    rig_add(suite, a_pin_in_every_line_holds_and_lets_go, RECLAIMS | ORDERLY | STOPPING);
    rig_add(suite, threads_exhaust_the_heap_at_once_and_recover, RECLAIMS | ORDERLY | STOPPING);
    return suite;
}
