/* A large allocation that fits the heap's size succeeds, whatever came before. */
#include "support/rig.h"
#include "support/suite.h"

#include <stdlib.h>

#define HEAP_BYTES (128 * MIB)
#define PAGE_BYTES (4 * KIB)
#define PREFIX_BYTES ((size_t)64) /* room for what the library puts before a large object */
#define FILL_BYTES (HEAP_BYTES / 16 * 15)
#define SMALLEST_BYTES (32 * KIB)
#define SLOTS (HEAP_BYTES / SMALLEST_BYTES)

static struct rig *r;
static void *objects[SLOTS];
static size_t sizes[SLOTS];
static size_t live_bytes;

/* Allocates objects of `bytes`, whole pages, for as long as they fit. */
static void fill_with(size_t bytes)
{
    for (size_t i = 0; live_bytes + bytes <= FILL_BYTES; i++) {
        if (objects[i])
            continue;
        objects[i] = lxr_alloc(r->m, r->data_type, bytes - PREFIX_BYTES);
        ck_assert_msg(objects[i], "%zu bytes are refused with %zu alive", bytes, live_bytes);
        sizes[i] = bytes;
        live_bytes += bytes;
    }
}

static int by_address(const void *a, const void *b)
{
    uintptr_t left = (uintptr_t)objects[*(const size_t *)a];
    uintptr_t right = (uintptr_t)objects[*(const size_t *)b];
    return (left > right) - (left < right);
}

/* Drops all the objects that it can without leaving a hole of `bytes`. */
static void leave_holes_below(size_t bytes)
{
    static size_t order[SLOTS];
    size_t count = 0;
    for (size_t i = 0; i < SLOTS; i++)
        if (objects[i])
            order[count++] = i;
    qsort(order, count, sizeof *order, by_address);
    uintptr_t hole_start = (uintptr_t)objects[order[0]] + sizes[order[0]];
    for (size_t k = 1; k + 1 < count; k++) {
        size_t i = order[k];
        if ((uintptr_t)objects[order[k + 1]] - hole_start >= bytes) {
            hole_start = (uintptr_t)objects[i] + sizes[i];
            continue;
        }
        objects[i] = NULL;
        live_bytes -= sizes[i];
    }
}

static void open_heap(bool fixed)
{
    r = rig_open_unconfigured(fixed ? "heap.size=128M;heap.huge_pages=no" : "heap.max=128M");
    REQUIRE(lxr_roots_add(r->heap, objects, SLOTS));
}

/* Each round's objects are just too large for the holes that the round before it left. */
START_TEST(rising_sizes_that_fit_no_hole_are_served)
{
    open_heap(_i % 2);
    size_t factor = 2 + (size_t)_i / 2;
    uintptr_t highest = 0;
    for (size_t bytes = SMALLEST_BYTES; bytes < HEAP_BYTES; bytes *= factor) {
        fill_with(bytes);
        for (size_t i = 0; i < SLOTS; i++)
            highest = (uintptr_t)objects[i] > highest ? (uintptr_t)objects[i] : highest;
        leave_holes_below(bytes * factor);
    }
    REQUIRE_THAT(highest - (uintptr_t)objects[0], >, 3 * HEAP_BYTES);
    fill_with((FILL_BYTES - live_bytes) / PAGE_BYTES * PAGE_BYTES);
    REQUIRE_THAT(rig_stats(r).peak_used_bytes, <=, HEAP_BYTES);
    rig_close(r);
}
END_TEST

/* The young survivors are reached across all their blocks, and have no room to move in full. So the
 * copies take what clean blocks they may, and free none. */
START_TEST(a_heap_that_survivors_have_filled_can_be_compacted)
{
    enum { CHAINS = 509, NODES = 230000 };
    r = rig_open(_i, &(lxr_options){.set = "heap.size=8M;collector.workers=1"});
    REQUIRE(lxr_roots_add(r->heap, objects, CHAINS));
    for (size_t i = 0; i < NODES; i++) {
        struct node *node = lxr_alloc(r->m, r->node_type, sizeof *node);
        if (!node)
            break;
        node->next = objects[i % CHAINS];
        objects[i % CHAINS] = node;
    }
    rig_pause(r);
    for (size_t i = 0; i < CHAINS; i++) {
        struct node *node = objects[i];
        for (size_t skipped = 0; skipped < i % 3; skipped++)
            node = node->next;
        for (; node && node->next && node->next->next; node = node->next)
            LXR_STORE(r->m, node, next, node->next->next->next);
    }
    REQUIRE(lxr_alloc(r->m, r->data_type, MIB));
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("fragmentation");
    TCase *cases = tcase_create("fragmentation");
    tcase_add_loop_test(cases, rising_sizes_that_fit_no_hole_are_served, 0, 6);
    suite_add_tcase(suite, cases);
    rig_add(suite, a_heap_that_survivors_have_filled_can_be_compacted, MOVES_MATURE | ORDERLY);
    return suite;
}
