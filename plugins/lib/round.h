/* The interface "round": what a plan tells the plugins about the phases that it is running. A round
 * is one pass through a pause's phases. Most pauses have one. */
#ifndef LXR_ROUND_H
#define LXR_ROUND_H

#include "heap/component.h"

enum effort {
    EFFORT_BRIEF,    /* keep to the budgets */
    EFFORT_THOROUGH, /* finish what is begun */
    EFFORT_COMPACT   /* and move whatever frees a block */
};

struct round {
    enum effort effort;
    uint64_t full_sweep_requests; /* a rise has the spaces sweep everything */
    bool traces;                  /* the round traces the whole heap */

    /* When the round began. */
    bool backlog;    /* earlier epochs' decrements were not done */
    bool was_behind; /* nor was their promotion */
    bool marker_caught_up;
};
INTERFACE(round, "round")

#endif
