/* The controller's rule, under simulated programs. */
#include "control/simulation.h"

Suite *test_suite(void)
{
    Suite *suite = suite_create("control");
    add_sizing_tests(suite);
    add_helping_tests(suite);
    add_footprint_tests(suite);
    add_owning_tests(suite);
    add_idling_tests(suite);
    add_promoting_tests(suite);
    add_wishing_tests(suite);
    return suite;
}
