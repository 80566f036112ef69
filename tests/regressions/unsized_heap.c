/* Without a sizing plugin, a heap still grows by enough to keep its full collections apart. */
#include "support/rig.h"
#include "support/suite.h"

#define LIVE_CYCLES 200000
#define REPLACEMENTS (10 * LIVE_CYCLES)

START_TEST(cyclic_garbage_brings_few_traces)
{
    struct rig *r = rig_open_unconfigured("collector.sizing=;collector.triggers=");
    struct array *cycles = array_new(r, LIVE_CYCLES);
    lxr_root_push(r->m, &cycles);
    for (size_t i = 0; i < REPLACEMENTS; i++) {
        struct node *node = node_new(r, i);
        node->next = node;
        LXR_STORE(r->m, cycles, items[i % LIVE_CYCLES], node);
    }
    /* With room for half of the live size, there would be 20. */
    REQUIRE_THAT(rig_stats(r).traces, <=, 30);
    lxr_root_pop(r->m, 1);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("unsized heap");
    rig_add_once(suite, cyclic_garbage_brings_few_traces);
    return suite;
}
