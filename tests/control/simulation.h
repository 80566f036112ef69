/* A simulated program and concurrent collector, which obey the orders of steer().
 *
 * The heap is a few sums, and the clock advances only by simulated work, so every run repeats
 * exactly. A test describes the program and the machine in `sim`, runs them for a while, and checks
 * the record of that run. It may change the description between runs. */
#ifndef LXR_TESTS_CONTROL_SIMULATION_H
#define LXR_TESTS_CONTROL_SIMULATION_H

#include "base/sync.h"
#include "control/steering.h"
#include "support/suite.h"

#define MB ((double)MIB)
#define MS ((double)MILLISECOND_NS)
#define SECOND ((double)SECOND_NS)
#define NURSERY (4 * MB)

#define CHECK_THAT(left, relation, right)                                                          \
    do {                                                                                           \
        double checked_left = (left), checked_right = (right);                                     \
        if (!(checked_left relation checked_right))                                                \
            ck_abort_msg("%s %s %s, but they are %.4g and %.4g", #left, #relation, #right,         \
                         checked_left, checked_right);                                             \
    } while (0)

enum quantity {
    OBJECTS,   /* in bytes */
    HOLES,     /* bytes that immovable survivors keep from being used */
    EXTERNAL,  /* in bytes */
    RESOURCES, /* by number */
    QUANTITIES
};

/* An amount of a quantity, by its fate. */
struct fates {
    double kept;
    double cyclic; /* survives a pause, and is then garbage that only a trace finds */
    double brief;  /* dies before the next pause */
};

struct stock {
    struct fates young;
    double live;
    double released;  /* dead, and freed by the decrements after the next pause */
    double dead;      /* and freed by the next trace to begin */
    double condemned; /* dead when the trace that is under way began */
};

/* What happened in one run. */
struct record {
    double peak_bytes; /* of blocks and queues */
    double peak[QUANTITIES];
    double peak_queue_bytes;
    double traces; /* that began */
    double pauses;
    double full_collections;
    double trace_ns; /* work, by any thread */
    double paused_ns;
    double help_ns;
    double longest_help_ns;
    double waits; /* times that a thread was told to help until a trace had ended */
};

extern struct simulation {
    /* The program. Its rates are for each second in which it neither pauses nor helps. */
    struct fates rates[QUANTITIES];
    double queue_rate;  /* bytes that it logs for a trace, which keeps them until it ends */
    double epoch_bytes; /* of allocation, after which a trigger pauses */
    bool fills_holes;   /* it can obey `fill_holes`, which stops the growth of HOLES */

    /* The machine and the collector. */
    double mark_ns_per_byte;
    double concurrent_share; /* of a processor, that the concurrent thread gets */
    double pause_ns;
    double compacted_share; /* of `sparse_bytes`, that a trace frees */
    struct wishes wishes;

    /* The heap. */
    struct stock stocks[QUANTITIES];
    double sparse_bytes;   /* holes among movable objects */
    bool garbage_in_holes; /* dead objects occupy no memory of their own */
    double queue_bytes;

    /* Tests write `waste_bytes`, `waiting_bytes`, `list_bytes`, `roots_ns`, `region_bytes` and
     * what concerns lazy promotion here. */
    struct ledger ledger;
    struct orders orders; /* the latest */
} sim;

/* Adds a case whose tests start with an empty heap that sizes itself, under the default settings.
 * The program allocates 256 MiB a second, all of it brief. Marking takes 1 ns for each byte. */
TCase *simulated_case(Suite *suite, const char *name);

/* Each returns the record of that time alone. */
struct record run(double ns);
struct record idle(double ns);
struct record grow_to(double live_bytes);   /* the program keeps all that it allocates */
struct record allocate_large(double bytes); /* the object is alive */
struct record run_until_marking(void);      /* to the next pause that begins a trace */

/* Grows the heap, and runs with that much cyclic garbage a second until the start is forgotten. */
void settle(double live_bytes, double cyclic_rate);

/* Makes live things garbage that only a trace finds, or that counting does. */
void drop_cycles(enum quantity quantity, double amount);
void drop_counted(enum quantity quantity, double amount);

void stop_process(double ns);
void collect_fully(void);
void fix_heap(double bytes);

double amount_of(enum quantity quantity); /* alive or not */
double occupied_bytes(void);

/* The room that heap.growth gives to garbage and to the side tables. */
double room_bytes(double live_bytes);

/* The promise on memory, less an eighth for the side tables. */
double promised_bytes(double live_bytes);

void add_sizing_tests(Suite *suite);
void add_helping_tests(Suite *suite);
void add_footprint_tests(Suite *suite);
void add_owning_tests(Suite *suite);
void add_idling_tests(Suite *suite);
void add_promoting_tests(Suite *suite);
void add_wishing_tests(Suite *suite);

#endif
