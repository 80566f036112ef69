/* What a test shares with an instance of the trigger `spy`, which obeys it and reports back. */
#ifndef LXR_TESTS_TRIGGERS_SPY_H
#define LXR_TESTS_TRIGGERS_SPY_H

#include <lxr/trigger.h>

struct spy {
    _Atomic lxr_decision decision; /* returned from every call */
    _Atomic uint64_t heap_bytes;   /* if not 0, passed on at every call */
    _Atomic uint64_t timer_ns;     /* passed on at every call */
    bool refuses;
    bool dawdles; /* yields inside each call, so that another could begin */

    /* If `asks`, what the host answered in the latest call. */
    bool asks;
    uint64_t cpu_ns, resident_bytes;
    char last_cause[64];

    _Atomic unsigned starts, stops, polls, epochs;
    _Atomic unsigned faults; /* calls that overlapped, or came outside the instance's life */
};

#endif
