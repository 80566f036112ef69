/* A plan decides which phases run, in what order, in a pause or beside the mutators, and what a
 * full heap does. The core stops the mutators, calls the plan, and runs each phase for it between
 * the phase's tracepoints. */
#ifndef LXR_PLAN_H
#define LXR_PLAN_H

#include "heap/component.h"

#define MAX_PHASES 32

/* Where the statistics put a phase's time. */
enum account { ACCOUNT_OTHER, ACCOUNT_ROOTS, ACCOUNT_SURVIVORS, ACCOUNT_COUNT };

struct plan_phase {
    const char *name;
    enum account account;
};

/* Why there is a pause. */
struct pause_info {
    uint64_t requested_ns;
    uint64_t stopped_ns;
    bool full;        /* all that is unreachable has to be reclaimed */
    bool finish;      /* the trace that is under way has to end */
    bool allocations; /* some failed, and wait for engine.retry */
    bool quiet;       /* no mutator has run since the last pause */
    bool crowded;     /* the running mutators leave the concurrent thread no processor */
};

/* The functions are for the holder of the collector lock, unless they say otherwise. */
struct plan {
    void *state;

    /* It must list every phase that a plugin has work in, and the core's: "flush", "roots" and
     * "trim". A phase is then known by its index. */
    const struct plan_phase *phases;
    unsigned phase_count;

    /* Does all that a pause does. Returns its kind, as in lxr_pause. */
    const char *(*pause)(void *state, const struct pause_info *pause);

    /* Whether the concurrent thread has work. `work` does it, until it is done or interrupted, or
     * the deadline passes. `sweep` does only the part that hands free memory to allocators. */
    bool (*has_lazy_work)(void *state);
    void (*work)(void *state, uint64_t deadline_ns);
    void (*sweep)(void *state);

    /* Any thread may read this. Pauses have left promotion to the lazy work before the sweep, which
     * is not done yet. No memory becomes free meanwhile. */
    bool is_behind;

    /* Any thread: one of LXR_TRACE_IDLE and its like. */
    uint64_t (*trace_state)(void *state);
};
INTERFACE(plan, "plan")

/* The wishes of all triggers together: see lxr_wish. */
struct trigger_wishes {
    uint64_t epoch_bytes;
    uint64_t goal_bytes; /* UINT64_MAX for no cap */
    double room_scale;
    uint64_t quiet_until_ns; /* as clock_ns */
};

/* The core provides this, for the holder of the collector lock. */
struct engine {
    const struct packet_pool *packets;
    struct trigger_wishes wishes; /* for the holder of the policy lock */

    bool (*has_work)(struct engine *engine, unsigned phase);

    /* Runs the phase for each plugin that has work in it. Their drains stop at the deadline. */
    void (*run)(struct engine *engine, unsigned phase, uint64_t deadline_ns);

    /* Whether any plugin's `needs_round` says so. */
    bool (*needs_round)(struct engine *engine);

    /* Whether this is the concurrent thread; and whether it should give way to a pause. */
    bool (*is_concurrent)(struct engine *engine);
    bool (*is_interrupted)(struct engine *engine);

    /* The plan reports its progress through these. A round is one pass over a pause's phases. */
    void (*note_survivors)(struct engine *engine); /* they are known, and the dead not yet freed */
    void (*end_young)(struct engine *engine);      /* no object is young any longer */
    void (*end_round)(struct engine *engine);
    void (*catch_up)(struct engine *engine); /* all known garbage is reclaimed */

    /* Whether the failed allocations should be left unanswered: their threads will first run the
     * destroy hooks that are holding up memory. */
    bool (*defers_allocations)(struct engine *engine);

    /* Whether they can be left unanswered while their threads help: with promotion if that is
     * behind, and otherwise with a trace. */
    bool (*leaves_allocations)(struct engine *engine);

    /* Tries the failed allocations again. Returns the bytes that are still wanted. */
    size_t (*retry)(struct engine *engine);

    /* Any thread: as heap_request_trace, with a tracepoint that gives `reason` as the plugin. */
    void (*request_trace)(struct engine *engine, const char *reason);
};
INTERFACE(engine, "engine")

#endif
