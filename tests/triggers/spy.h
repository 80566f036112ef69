/* What a test shares with an instance of the trigger `spy`, which obeys it and reports back. */
#ifndef LXR_TESTS_TRIGGERS_SPY_H
#define LXR_TESTS_TRIGGERS_SPY_H

#include <lxr/trigger.h>

struct spy {
    _Atomic lxr_decision decision;                      /* returned from every call */
    _Atomic uint64_t heap_bytes;                        /* if not 0, passed on at every call */
    _Atomic uint64_t timer_ns;                          /* passed on at every call */
    _Atomic bool hands_back;                            /* passes `heap_bytes` on even if it is 0 */
    _Atomic double wishes[LXR_WISH_QUIET_UNTIL_NS + 2]; /* all passed on; the last is unknown */
    _Atomic double heard;                               /* the value published as "level" */
    bool refuses;
    bool dawdles;              /* yields inside each call, so that another could begin */
    _Atomic unsigned stall_us; /* the next poll sleeps for so long, and then clears this */
    _Atomic bool has_stalled;  /* it has begun to */

    /* If `asks`, what the host answered in the latest call. */
    bool asks;
    uint64_t cpu_ns, resident_bytes;
    char last_cause[64];

    _Atomic unsigned starts, stops, polls, epochs;
    _Atomic unsigned faults; /* calls that overlapped, or came outside the instance's life */
};

#endif
