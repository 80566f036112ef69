/* What a test tells the selector `scripted`, and what it hears back. */
#ifndef LXR_TESTS_SELECTORS_SCRIPTED_H
#define LXR_TESTS_SELECTORS_SCRIPTED_H

#include <stdint.h>

enum ranking { RANK_NONE, RANK_ALL_HIGHEST, RANK_AT_RANDOM, RANK_FULLEST_FIRST };

struct script {
    enum ranking ranking;
    uint64_t random;
    uint64_t calls;
    uint64_t candidates;
    const char *fault; /* the first promise of <lxr/selector.h> that a table broke, or NULL */
};

#endif
