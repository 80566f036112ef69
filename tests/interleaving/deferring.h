/* What the tests of lazy promotion share. */
#ifndef LXR_TESTS_DEFERRING_H
#define LXR_TESTS_DEFERRING_H

#include "interleaving/stage.h"
#include "lib/promotion.h"

#define DEFER "rc.defer=16K;collector.reclaim=young-evac"

static inline bool is_behind(void)
{
    return promotion_find(tables.heap)->is_behind;
}

/* A new array, though dead, is more than this pause may promote. */
static inline void pause_lazily(void)
{
    array_new(rig, LARGE_LENGTH);
    pause_now();
    REQUIRE(is_behind());
}

/* Ends promotion, and reclaims all that counting can. */
static inline void settle(void)
{
    catch_up();
    for (int i = 0; i < 2; i++)
        pass_epoch();
    REQUIRE(!is_behind());
}

#endif
