/* Feeds a recorded heap's statistics to a trigger, as the heap would have. */
#ifndef LXR_TOOLS_REPLAY_PLAYER_H
#define LXR_TOOLS_REPLAY_PLAYER_H

#include "config/config.h"
#include "report/trace.h"

#include <lxr/trigger.h>

/* What a trigger decided in one recorded epoch. */
struct firing {
    const struct epoch *epoch;
    lxr_decision decision;
    uint64_t time_ns;         /* of its first decision to pause, or else to trace */
    uint64_t allocated_bytes; /* in the epoch by then */
};

struct firings {
    LIST(struct firing) all;
};

/* Starts the trigger, plays every epoch that follows a recorded one, and stops it. */
bool play(const struct heap *heap, const struct instance *trigger, uint64_t poll_bytes,
          struct firings *firings, lxr_error *error);

#endif
