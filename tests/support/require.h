/* Assertions for loops and threads. Check's own write to a file each time that they pass. */
#ifndef LXR_TESTS_REQUIRE_H
#define LXR_TESTS_REQUIRE_H

#include <check.h>

#define REQUIRE(condition) ((condition) ? (void)0 : (void)ck_abort_msg("%s", #condition))

/* Compares two unsigned numbers, and shows both if it fails. */
#define REQUIRE_THAT(left, relation, right)                                                        \
    do {                                                                                           \
        unsigned long long required_left = (left), required_right = (right);                       \
        if (!(required_left relation required_right))                                              \
            ck_abort_msg("%s %s %s, but they are %llu and %llu", #left, #relation, #right,         \
                         required_left, required_right);                                           \
    } while (0)

#endif
