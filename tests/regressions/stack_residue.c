/* With conservative stacks, the library leaves no address of an object below the program's frames.
 * A later frame would show it in a word that it never writes, and keep a dead object alive. */
#include "support/rig.h"
#include "support/suite.h"

#define NODES ((size_t)20000)
#define BELOW_WORDS (32 * KIB / sizeof(uintptr_t))

/* The frames of the call itself, in which the library saves the program's registers. */
#define CALL_WORDS (256 / sizeof(uintptr_t))

static uintptr_t lowest, highest; /* of the old nodes */

static void find_bounds(const struct array *nodes)
{
    lowest = UINTPTR_MAX;
    highest = 0;
    for (size_t i = 0; i < nodes->length; i++) {
        uintptr_t node = (uintptr_t)nodes->items[i];
        lowest = node && node < lowest ? node : lowest;
        highest = node > highest ? node : highest;
    }
}

static __attribute__((noinline)) void clear_below(void)
{
    volatile uintptr_t words[BELOW_WORDS];
    for (size_t i = 0; i < BELOW_WORDS; i++)
        words[i] = 0;
    (void)words[0];
}

static __attribute__((noinline)) size_t addresses_below(void)
{
    uintptr_t words[BELOW_WORDS];
    __asm__ volatile("" : "=m"(words)); /* they hold what earlier calls have left */
    size_t count = 0;
    for (size_t i = 0; i < BELOW_WORDS - CALL_WORDS; i++)
        count += words[i] >= lowest && words[i] <= highest;
    return count;
}

/* Every other run of nodes dies, so that holes end at nodes that live. */
static struct rig *open_with_holes(struct array **nodes)
{
    lxr_options options = {.conservative_stacks = true, .fixed_addresses = true};
    struct rig *r = rig_open(rig_scenario("lxr"), &options);
    *nodes = nodes_new(r, NODES);
    lxr_collect(r->m);
    for (size_t i = 0; i < NODES; i++)
        if (i / 50 % 2)
            LXR_STORE(r->m, *nodes, items[i], NULL);
    lxr_collect(r->m);
    find_bounds(*nodes);
    return r;
}

START_TEST(a_pause_leaves_no_address)
{
    struct array *nodes;
    struct rig *r = open_with_holes(&nodes);
    clear_below();
    lxr_collect(r->m);
    size_t count = addresses_below();
    ck_assert_uint_eq(count, 0);
    REQUIRE(node_is(nodes->items[0], 0));
    rig_close(r);
}
END_TEST

START_TEST(an_allocation_leaves_no_address)
{
    struct array *nodes;
    struct rig *r = open_with_holes(&nodes);
    size_t count = 0;
    size_t in_holes = 0;
    for (size_t i = 0; i < NODES; i++) {
        clear_below();
        uintptr_t node = (uintptr_t)lxr_alloc(r->m, r->node_type, sizeof(struct node));
        count += addresses_below();
        in_holes += node > lowest && node < highest;
    }
    ck_assert_uint_gt(in_holes, NODES / 8);
    ck_assert_uint_eq(count, 0);
    REQUIRE(node_is(nodes->items[0], 0));
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("stack residue");
    TCase *tests = tcase_create("stack residue");
    tcase_set_timeout(tests, 60);
    tcase_add_test(tests, a_pause_leaves_no_address);
    tcase_add_test(tests, an_allocation_leaves_no_address);
    suite_add_tcase(suite, tests);
    return suite;
}
