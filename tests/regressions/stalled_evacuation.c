/* One evacuation that is held up, as by a busy machine, must not make all later ones tiny. */
#include "support/rig.h"
#include "support/suite.h"

#include <lxr/runtime.h>
#include <unistd.h>

enum { NODES = 512 * 1024, KEEP_ONE_IN = 8, SLEEPER_ONE_IN = 64, MAX_TRACES = 12 };

/* Its callback sleeps, the first time that it finds that a mature object has moved. */
struct sleeper {
    lxr_header header;
    uintptr_t place; /* disguised; 0 while the object is young */
};

static bool has_slept;

static void sleep_once(void *object, lxr_visitor *visitor)
{
    (void)visitor;
    uintptr_t place = ((struct sleeper *)object)->place;
    if (place && place != disguise(object) &&
        !__atomic_exchange_n(&has_slept, true, __ATOMIC_RELAXED))
        usleep(300000);
}

static void trace_and_evacuate(struct rig *r)
{
    lxr_request_trace(r->m);
    lxr_safepoint(r->m);
    while (lxr_idle(r->m, UINT64_MAX)) {
    }
}

/* Strands some objects in sparse blocks, and returns the memory that is still wasted later. */
static uint64_t waste_after_stranding(struct rig *r, lxr_type type)
{
    struct array *all = array_new(r, NODES);
    lxr_root_push(r->m, &all);
    for (size_t i = 0; i < NODES; i++)
        LXR_STORE(r->m, all, items[i],
                  i % SLEEPER_ONE_IN ? node_new(r, i)
                                     : lxr_alloc(r->m, type, sizeof(struct sleeper)));
    lxr_collect(r->m);
    for (size_t i = 0; i < NODES; i += SLEEPER_ONE_IN) {
        struct sleeper *sleeper = all->items[i];
        lxr_will_write(r->m, sleeper);
        sleeper->place = disguise(sleeper);
    }
    for (size_t i = 0; i < NODES; i++)
        if (i % KEEP_ONE_IN)
            LXR_STORE(r->m, all, items[i], NULL);

    for (int i = 0; i < MAX_TRACES; i++)
        trace_and_evacuate(r);
    lxr_root_pop(r->m, 1);
    return rig_stats(r).used_bytes - rig_stats(r).mature_bytes;
}

START_TEST(sparse_blocks_are_still_emptied)
{
    struct rig *r = rig_open_unconfigured("heap.size=128M;collector.workers=1");
    lxr_type type = lxr_type_define(r->heap, &(lxr_layout){.name = "sleeper", .trace = sleep_once});
    waste_after_stranding(r, type);
    REQUIRE(has_slept);
    REQUIRE_THAT(waste_after_stranding(r, type), <, NODES * sizeof(struct node) / 4);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("stalled evacuation");
    rig_add_once(suite, sparse_blocks_are_still_emptied);
    return suite;
}
