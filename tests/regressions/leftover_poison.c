/* A destroyed heap leaves no poison for AddressSanitizer to report in what is mapped there next. */
#include "support/rig.h"
#include "support/suite.h"

#include <sanitizer/asan_interface.h>

/* The second object takes the pages of the first, and fewer fresh ones above them. */
START_TEST(a_large_object_on_reused_and_fresh_pages_leaves_none)
{
    struct rig *r = rig_open_plain(NULL, "heap.size=32M");
    void *first = lxr_alloc(r->m, r->data_type, MIB);
    lxr_collect(r->m);
    void *second = lxr_alloc(r->m, r->data_type, MIB + MIB / 2);
    lxr_collect(r->m);
    REQUIRE(second == first && __asan_region_is_poisoned(second, MIB + MIB / 2));
    rig_close(r);
    REQUIRE(!__asan_region_is_poisoned(second, MIB + MIB / 2));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("leftover poison");
    rig_add_once(suite, a_large_object_on_reused_and_fresh_pages_leaves_none);
    return suite;
}
