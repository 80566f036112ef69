/* For the tests in which root 0 is a vector of two lists, and root 1 takes the second over. */
#ifndef LXR_TESTS_TWO_LISTS_H
#define LXR_TESTS_TWO_LISTS_H

#include "interleaving/stage.h"
#include "support/vector.h"

static inline struct vector *vector(void)
{
    return roots[0];
}

static inline void require_both_lists(void)
{
    struct node *kept = vector()->items[0];
    REQUIRE(is_live(kept->next) && list_is(kept, 2));
    REQUIRE(is_live(node_at(1)->next) && list_is(roots[1], 2));
}

#endif
