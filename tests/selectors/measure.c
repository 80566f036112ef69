/* For new.sh: prints the mature bytes that brief pauses move in a fragmented heap, under
 * mine/mine.ini with the overrides in TEST_SET. */
#include "selectors/fragments.h"
#include "support/suite.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

START_TEST(a_fragmented_heap_stays_intact)
{
    setenv("LXR_CONFIG", "mine/mine.ini", 1);
    setenv("LXR_PLUGIN_PATH", "mine/build", 1); /* the rig replaces the file's plugin_path */
    /* The file replaces the scenario's, which leaves only its trigger. */
    struct rig *r = rig_open(rig_scenario("non-moving"), &(lxr_options){.set = getenv("TEST_SET")});
    printf("moved %" PRIu64 "\n", fragment_and_trace(r));
    REQUIRE(fflush(stdout) == 0);
    rig_close(r);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("measure");
    rig_add_once(suite, a_fragmented_heap_stays_intact);
    return suite;
}
