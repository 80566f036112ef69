/* A verified heap under a schedule, on which nothing happens until the test says so: pauses come on
 * order and do no lazy work, and the concurrent thread runs only when it is given the baton. */
#ifndef LXR_TESTS_STAGE_H
#define LXR_TESTS_STAGE_H

#include "interleaving/schedule.h"
#include "lib/liveness.h"
#include "lib/round.h"
#include "lib/scanning.h"
#include "support/rig.h"
#include "support/suite.h"
#include "threads/barrier.h"

#define ROOTS 8

/* The length of an array that is a large object, of several chunks. */
#define LARGE_LENGTH (4 * CHUNK_WORDS)
#define LARGE_BYTES (sizeof(struct array) + LARGE_LENGTH * sizeof(void *))

/* The plugins' interfaces, through which a test sees that a situation has come about. */
struct tables {
    struct heap *heap;
    const struct barrier *barrier;
    const struct blocks *blocks;
    const struct liveness *liveness;
    const struct tracing *tracing;
    struct round *round;
};

extern struct tables tables;
extern struct rig *rig;          /* the director's */
extern struct actor *concurrent; /* the collector's thread */
extern void *roots[ROOTS];

/* `set` has overrides, or is empty. */
void stage_open(const char *set);
void stage_open_conservative(const char *set);

/* Drops the roots and checks that all memory comes back. Returns the schedule's digest. */
uint64_t stage_close(void);

/* A suite of one case, to which the tests are added. */
Suite *stage_suite(const char *name, TCase **tests);

/* A second mutator, which has attached and will run `body` and detach. */
struct actor *mutator_new(void (*body)(struct rig *r));

/* Runs one pause, and allocates nothing. */
void pause_now(void);

/* Runs the concurrent thread until it has nothing to do. */
void catch_up(void);

/* Both: all that is reachable is then mature, and all that counting can find is reclaimed. */
void pass_epoch(void);

/* A pause that starts a trace; the marker has yet to run. */
void start_trace(void);

/* Marks, and pauses until marking has ended; the unmarked have yet to be swept. */
void end_marking(void);

/* The same, and sweeps them. */
void finish_trace(void);

/* A young object without references, with every bit of its payload set. */
void *data_new(size_t bytes);

/* Allocates such objects, without a pause, until one covers the address. */
void *data_over(const void *address, size_t bytes);

static inline struct node *node_at(size_t root)
{
    return roots[root];
}

static inline struct array *array_at(size_t root)
{
    return roots[root];
}

static inline unsigned count(const void *object)
{
    return count_of(tables.liveness->starts, (uintptr_t)object);
}

static inline bool is_live(const void *address)
{
    return bit_test(tables.liveness->live, word_index((uintptr_t)address));
}

static inline bool is_marked(const void *object)
{
    return bit_test(tables.tracing->marks, word_index((uintptr_t)object));
}

static inline bool is_armed(const void *slot)
{
    return bit_test(tables.barrier->unlogged, word_index((uintptr_t)slot));
}

static inline struct block *block_of(const void *address)
{
    return block_at(tables.blocks, (uintptr_t)address);
}

#endif
