/* What every test program defines. */
#ifndef LXR_TESTS_SUITE_H
#define LXR_TESTS_SUITE_H

#include <check.h>

Suite *test_suite(void);

#endif
