/* A few objects that cannot move hold many blocks. The pages of the holes between them go back to
 * the kernel, new objects fill those holes, and the ledger accounts for both. */
#include "support/rig.h"
#include "support/suite.h"

#include <lxr/runtime.h>
#include <string.h>

/* The size divides no page, so some survivors lie across the boundary of two. */
enum { OBJECT_BYTES = 1000, OBJECTS = 24 * 1024, KEEP_ONE_IN = 29, MAX_COLLECTIONS = 8 };

#define SMALL_PAGES "heap.huge_pages=no"

static void *kept[OBJECTS];

static void paint(lxr_header *object, size_t index)
{
    memset(object + 1, (int)(index % 255 + 1), OBJECT_BYTES - sizeof *object);
}

static bool is_all(const lxr_header *object, size_t byte)
{
    const uint8_t *payload = (const uint8_t *)(object + 1);
    return payload[0] == byte &&
           memcmp(payload, payload + 1, OBJECT_BYTES - sizeof *object - 1) == 0;
}

static void require_paint(void)
{
    for (size_t i = 0; i < OBJECTS; i++)
        REQUIRE(!kept[i] || is_all(kept[i], i % 255 + 1));
}

static lxr_stats require_ledger(const struct rig *r)
{
    lxr_stats now = rig_stats(r);
    REQUIRE_THAT(now.live_bytes + now.unproven_bytes + now.waiting_bytes + now.hole_bytes +
                     now.young_bytes + now.free_bytes,
                 ==, now.committed_bytes);
    return now;
}

static void allocate_missing(struct rig *r, lxr_type type)
{
    for (size_t i = 0; i < OBJECTS; i++) {
        if (kept[i])
            continue;
        kept[i] = lxr_alloc(r->m, type, OBJECT_BYTES);
        REQUIRE(kept[i] && is_all(kept[i], 0));
        paint(kept[i], i);
        require_ledger(r);
    }
}

/* Returns the type of the survivors, once most of the memory between them has gone back. */
static lxr_type scatter(struct rig *r)
{
    lxr_type type = lxr_type_define(r->heap, &(lxr_layout){"fixed", .fixed_address = true});
    memset((void *)kept, 0, sizeof kept);
    REQUIRE(lxr_roots_add(r->heap, (void *)kept, OBJECTS));
    allocate_missing(r, type);
    lxr_collect(r->m);
    for (size_t i = 0; i < OBJECTS; i++)
        kept[i] = i % KEEP_ONE_IN ? NULL : kept[i];
    for (int i = 0; rig_stats(r).committed_bytes > OBJECTS * OBJECT_BYTES / 2; i++) {
        ck_assert_msg(i < MAX_COLLECTIONS, "the holes stay resident");
        lxr_collect(r->m);
    }
    REQUIRE_THAT(rig_stats(r).used_bytes, >, OBJECTS * OBJECT_BYTES * 3 / 4);
    return type;
}

static void refill_holes(const char *collector)
{
    struct rig *r = rig_open_plain(collector, SMALL_PAGES ";immix.reuse=exact");
    lxr_type type = scatter(r);
    require_paint();
    rig_churn(r, 8 * MIB);
    allocate_missing(r, type);
    require_paint();
    lxr_collect(r->m);
    require_paint();
    lxr_stats now = require_ledger(r);
    REQUIRE_THAT(now.live_bytes, ==, OBJECTS * OBJECT_BYTES);
    REQUIRE_THAT(now.used_bytes, <, OBJECTS * OBJECT_BYTES * 3 / 2);
    rig_close(r);
}

START_TEST(survivors_keep_their_contents_and_new_neighbours_are_zero)
{
    refill_holes("lxr");
    refill_holes("immix");
}
END_TEST

START_TEST(the_ledger_books_each_byte_under_its_own_heading)
{
    enum { NODES = 4096, LARGE_BYTES = 256 * 1024 };
    struct rig *r = rig_open(_i, NULL);
    struct node *list = list_new(r, NODES);
    lxr_root_push(r->m, &list);
    lxr_collect(r->m);
    lxr_stats traced = require_ledger(r);
    REQUIRE_THAT(traced.live_bytes, ==, NODES * sizeof *list);
    REQUIRE_THAT(traced.unproven_bytes + traced.waiting_bytes + traced.young_bytes, ==, 0);
    REQUIRE_THAT(traced.hole_bytes, ==, traced.used_bytes - traced.mature_bytes);

    void *large = lxr_alloc(r->m, r->data_type, LARGE_BYTES);
    lxr_root_push(r->m, &large);
    REQUIRE_THAT(require_ledger(r).young_bytes, >=, LARGE_BYTES);
    rig_pause(r);
    lxr_stats paused = require_ledger(r);
    REQUIRE_THAT(paused.live_bytes + paused.unproven_bytes, ==, traced.live_bytes + LARGE_BYTES);
    REQUIRE_THAT(paused.unproven_bytes, ==, paused.traces == traced.traces ? LARGE_BYTES : 0);
    lxr_root_pop(r->m, 2);
    rig_close(r);
}
END_TEST

struct heaps {
    struct rig *filled;
    struct rig *collected;
    pthread_barrier_t attached;
};

/* It counts as running on the one heap while it waits for the main thread on the other. */
static void *hold_up(void *arg)
{
    struct heaps *heaps = arg;
    lxr_mutator *filled = lxr_attach(heaps->filled->heap);
    lxr_mutator *collected = lxr_attach(heaps->collected->heap);
    pthread_barrier_wait(&heaps->attached);
    lxr_collect(collected);
    lxr_detach(collected);
    lxr_detach(filled);
    return NULL;
}

START_TEST(a_heap_that_cannot_pause_grows_once_its_holes_are_full)
{
    struct heaps heaps = {.filled = rig_open_plain("lxr", SMALL_PAGES)};
    scatter(heaps.filled);
    heaps.collected = rig_open_plain("lxr", SMALL_PAGES);
    pthread_t thread;
    pthread_barrier_init(&heaps.attached, NULL, 2);
    REQUIRE(pthread_create(&thread, NULL, hold_up, &heaps) == 0);
    pthread_barrier_wait(&heaps.attached);
    uint64_t epoch = rig_stats(heaps.filled).epoch;
    rig_churn(heaps.filled, OBJECTS * OBJECT_BYTES + 4 * MIB);
    REQUIRE_THAT(rig_stats(heaps.filled).epoch, ==, epoch);
    while (!rig_stats(heaps.collected).epoch)
        rig_nap(heaps.collected);
    REQUIRE(pthread_join(thread, NULL) == 0);
    rig_close(heaps.collected);
    rig_close(heaps.filled);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("scattered survivors");
    rig_add_once(suite, survivors_keep_their_contents_and_new_neighbours_are_zero);
    rig_add(suite, the_ledger_books_each_byte_under_its_own_heading, RECLAIMS | ORDERLY | STOPPING);
    rig_add_once(suite, a_heap_that_cannot_pause_grows_once_its_holes_are_full);
    return suite;
}
