/* The controller's rule: a function from a ledger and the user's wishes to orders. It reads no
 * clock and touches no heap, so tests/control/ drives it through simulated programs.
 *
 * A *gauge* is a quantity that garbage raises. Its *floor* is what the last trace left of it, and
 * its *limit* follows from the floor. One rule serves all gauges: a trace starts early enough to
 * end before any of them reaches its limit, and threads help it when it is late. */
#ifndef LXR_STEERING_H
#define LXR_STEERING_H

#include <lxr/base.h>

enum gauge {
    GAUGE_OBJECTS,   /* mature bytes, alive or not */
    GAUGE_FOOTPRINT, /* all that the heap holds beyond its nursery, whatever the cause */
    GAUGE_OWNED,     /* the footprint together with the external bytes */
    GAUGE_RESOURCES, /* objects with a destroy hook or a finalizer, by number */
    GAUGE_QUEUES,
    GAUGE_COUNT
};

/* What the mechanisms report. */
struct ledger {
    uint64_t now_ns;

    uint64_t mature_bytes;
    uint64_t marked_bytes;   /* of them, found alive by the latest trace so far */
    uint64_t occupied_bytes; /* blocks and pages in use, but for young ones */
    uint64_t young_bytes;
    uint64_t waste_bytes;   /* gaps in those that allocation cannot fill */
    uint64_t waiting_bytes; /* dead objects there whose destroy hooks have yet to run */
    uint64_t queue_bytes;
    uint64_t snapshot_bytes; /* of the last epoch's written objects, which no trace could save */
    uint64_t list_bytes; /* of roots, pins and finalizers; and what pauses need for many roots */
    uint64_t external_bytes;
    uint64_t resources;
    uint64_t request_bytes; /* of a large object that is about to be allocated */

    /* Of the last pause: on roots, and on written objects beyond their changes. */
    uint64_t roots_ns;
    uint64_t region_bytes;    /* that the threads take in an epoch, however little they allocate */
    uint64_t allocated_bytes; /* in all */
    uint64_t changes;         /* rises whenever a mature object may have become garbage */

    uint64_t traces_begun;
    uint64_t traces_ended;
    uint64_t spent_ns;      /* on the trace that is under way */
    uint64_t last_trace_ns; /* on the one before */
    bool is_marking;
    bool is_requested; /* a trace starts in the next pause */
    bool needs_pause;  /* to finish what is under way */
    bool needs_counts; /* and that pause has to do its own promotion */
    bool is_overtaken; /* promotion is behind by more than an epoch */
    bool is_thorough;  /* a full collection is running */
    bool caught_up;    /* all that is known to be dead has been reclaimed */

    uint64_t epoch;
    uint64_t epoch_start_ns;
    uint64_t last_pause_ns;
    uint64_t fixed_pause_ns; /* of that: what no shorter epoch would have saved */
    uint64_t quiet_ns;       /* how long no mutator had run before that pause */
    uint64_t vain_pauses;    /* in a row, that were lazy although `needs_counts` */
    uint64_t epoch_bytes;    /* allocated so far */
    uint64_t last_epoch_bytes;
    uint64_t survived_bytes; /* of the latest epoch whose survivors are known */
    uint64_t weak_bytes;     /* a guess at the last epoch's objects that weak entries named */
};

/* What the user and the triggers have asked for. */
struct wishes {
    double growth;
    uint64_t min_bytes;
    uint64_t max_bytes; /* for a heap that does not size itself, its size */
    uint64_t nursery_bytes;
    uint64_t queue_bytes;    /* that an epoch may fill */
    uint64_t epoch_bytes;    /* that an epoch should have room to allocate */
    uint64_t goal_bytes;     /* a cap on the goal; 0 for none */
    uint64_t quiet_until_ns; /* before then, nothing stalls the program unless it is at a limit */
    bool sizes_itself;
    bool starts_traces; /* for the sake of the heap's own memory */
    bool may_be_lazy;   /* promotion can go on beside the mutators, and never moves a survivor */
    bool helps_early;   /* and not only at a limit */
    bool compacts;      /* a trace can empty sparse blocks */
};

#define HELP_UNTIL_TRACED UINT64_MAX

struct orders {
    uint64_t heap_bytes;
    uint64_t
        epoch_bytes;   /* the heap grows past that size until the epoch has allocated this much */
    const char *trace; /* the reason to start one, or NULL */
    const char *pause; /* the reason to end the epoch, or NULL */
    bool fill_holes;   /* mutators take holes before clean blocks */
    uint64_t lazy_epoch_bytes; /* see lxr_stats */

    /* A thread helps for `help_ns_per_kib` of what it has allocated, but no longer than
     * `overdue_ns`. The first may be HELP_UNTIL_TRACED. The second is UINT64_MAX past a limit, and
     * until then a thread also helps no longer than it has run. */
    uint64_t help_ns_per_kib;
    uint64_t overdue_ns;

    /* When to pause if the program does not; 0 for never. Unless `is_unfinished`, that is needed
     * only once a mutator has run. */
    uint64_t wake_ns;
    bool is_unfinished;
    bool is_asleep; /* the program has long been idle, so no free memory is kept for it */
};

/* All that the rule remembers. It starts as zero. */
struct steering {
    struct reading {
        uint64_t level;
        uint64_t floor;
        uint64_t limit;
        uint64_t start;  /* the level when the latest trace began */
        uint64_t rise;   /* above that, so far */
        uint64_t runway; /* the rise during the last trace to end */
    } gauges[GAUGE_COUNT];

    /* Only a trace and the program can tell what of these is alive, so the lowest value counts. */
    struct lows {
        uint64_t since_pause;
        uint64_t since_trace_began;
        uint64_t alive; /* since the last trace to end began */
    } external, resources;
    uint64_t newer_external_bytes; /* than the last trace, which cannot have found them alive */

    uint64_t live_bytes;
    uint64_t goal_bytes;
    struct window { /* since that much was last known to be alive */
        uint64_t start_ns;
        uint64_t allocated_bytes;
        uint64_t peak_bytes;
    } window;

    uint64_t traces_begun;
    uint64_t traces_ended;
    uint64_t begun_ns;
    uint64_t begun_changes;
    uint64_t expected_ns;  /* the cost of the latest trace to begin */
    uint64_t sparse_bytes; /* the most that was occupied since a trace was started to compact */
    uint64_t traced_bytes; /* the footprint that the last trace left */
    bool is_creeping;      /* traces have left it ever higher, and far past the goal */

    uint64_t epoch;
    double fixed_pause_ns;
    uint64_t survivor_bytes; /* a peak that fades */
    uint64_t weak_bytes;     /* likewise */
    uint64_t review_ns;
    uint64_t step_ns;
    bool is_asleep;
};

struct orders steer(struct steering *self, const struct ledger *ledger,
                    const struct wishes *wishes);

/* How long an idle program waits for a review. */
uint64_t steering_period_ns(void);

#endif
