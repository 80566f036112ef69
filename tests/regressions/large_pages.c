/* Memory goes back to the kernel where a page is larger than a packet or a block. The library is
 * told that pages have 64 KiB, and then discards only whole ones, as such a kernel would. */
#include "support/resident.h"
#include "support/rig.h"
#include "support/suite.h"

#include <dlfcn.h>
#include <unistd.h>

static bool pretends;

/* This stands in front of the C library's, for liblxr and its plugins too. */
LXR_API long sysconf(int name)
{
    __typeof__(&sysconf) ask = dlsym(RTLD_NEXT, "sysconf");
    return pretends && name == _SC_PAGESIZE ? (long)(64 * KIB) : ask(name);
}

/* Returns how much stays resident once the spike is over. */
static uint64_t spike(bool has_large_pages)
{
    uint64_t before = resident_bytes();
    pretends = has_large_pages;
    struct rig *r = rig_open_unconfigured("collector.tracepoints=no;heap.huge_pages=no");
    struct array *nodes = nodes_new(r, 4 * MIB);
    lxr_root_push(r->m, &nodes);
    lxr_collect(r->m);
    for (size_t i = 0; i < nodes->length; i++)
        LXR_STORE(r->m, nodes, items[i], NULL);
    REQUIRE_THAT(rig_stats(r).buffer_bytes, >=, 16 * MIB);
    nodes = NULL;
    lxr_collect(r->m);
    lxr_collect(r->m);
    pretends = false;
    uint64_t after = resident_bytes();
    rig_close(r);
    return after - before;
}

START_TEST(a_spike_leaves_as_little_behind_as_with_small_pages)
{
    uint64_t small_bytes = spike(false);
    REQUIRE_THAT(spike(true), <, small_bytes + 2 * MIB);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("large_pages");
    rig_add_once(suite, a_spike_leaves_as_little_behind_as_with_small_pages);
    return suite;
}
