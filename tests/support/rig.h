/* Runs one test in many scenarios, on a heap whose pauses the test can order.
 *
 * The scenarios are every collector in conf/; "stress", which is debug.ini pausing at random; and
 * "tracing" and "tracing-debug", in which the test's steps all fall inside concurrent traces and
 * only those traces reclaim. CK_RUN_CASE selects one by name. */
#ifndef LXR_TESTS_RIG_H
#define LXR_TESTS_RIG_H

#include "support/require.h"

#include <lxr/lxr.h>
#include <lxr/trigger.h>
#include <pthread.h>

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)

/* What a scenario does. A test names those that it needs. */
enum {
    ALWAYS = 0,
    RECLAIMS = 1 << 0,
    COUNTS = 1 << 1,       /* has a barrier, and pauses that deal with young objects alone */
    MOVES_YOUNG = 1 << 2,  /* moves survivors in their first pause */
    MOVES_MATURE = 1 << 3, /* can empty sparse blocks */
    ORDERLY = 1 << 4,      /* pauses only on order, or when the heap is full */
    TRACING = 1 << 5,
    STOPPING = 1 << 6 /* the opposite of TRACING */
};

struct node {
    lxr_header header;
    struct node *next;
    uint64_t id;
    uint64_t seal; /* a function of `id` */
};

struct array {
    lxr_header header;
    size_t length;
    void *items[];
};

/* One thread's view of the heap. */
struct rig {
    lxr_heap *heap;
    lxr_mutator *m;
    lxr_type node_type;
    lxr_type array_type;
    lxr_type data_type; /* without references */
    unsigned traits;
    struct rig_shared *shared;
};

/* Adds `test` once for each scenario that has all of `needs`; the test gets it in `_i`. */
void rig_add(Suite *suite, const TTest *test, unsigned needs);

/* Adds `test` once, outside the scenarios. */
void rig_add_once(Suite *suite, const TTest *test);

/* The scenario of that name. */
int rig_scenario(const char *name);

/* Creates the scenario's heap, with `options` (or NULL) on top, and attaches to it. */
struct rig *rig_open(int scenario, const lxr_options *options);

/* The same with the built-in defaults and only `set` (or NULL), so it takes no orders to pause. */
struct rig *rig_open_unconfigured(const char *set);

/* The same with a file of conf/, such as "paper", or NULL. */
struct rig *rig_open_plain(const char *name, const char *set);
void rig_close(struct rig *r);

/* Has one of the next allocations pause. */
void rig_order_pause(struct rig *r);

/* Runs exactly one pause, unless something else asks for more; `decision` adds LXR_TRACE to it. */
void rig_pause_once(struct rig *r, unsigned decision);

/* Runs a pause, after which every object is mature. In a TRACING scenario a trace is marking on
 * return, as it is after rig_open and rig_reclaim. */
void rig_pause(struct rig *r);

/* Reclaims all that is unreachable, and overwrites some of the memory that this frees. */
void rig_reclaim(struct rig *r);

/* Reclaims until mature objects have moved, which they must if the heap holds stranded nodes. */
void rig_compact(struct rig *r);

/* Allocates garbage, with every bit of its payload set. */
void rig_churn(struct rig *r, size_t bytes);

/* Lets other threads run for a moment, inside lxr_blocking. */
void rig_nap(struct rig *r);

/* Naps until another thread has raised `*counter` to `goal` with rig_signal. */
void rig_await(struct rig *r, const unsigned *counter, unsigned goal);
void rig_signal(unsigned *counter);

lxr_stats rig_stats(const struct rig *r);

/* A thread that attaches, runs `body` and detaches. */
struct rig_thread {
    void (*body)(struct rig *r, void *arg);
    void *arg;
    struct rig rig;
    pthread_t id;
};
void rig_start(struct rig *r, struct rig_thread *thread, void (*body)(struct rig *, void *),
               void *arg);
void *rig_join(struct rig *r, struct rig_thread *thread);

/* ---- Objects. Allocations fail the test if the heap is full. ---- */

struct node *node_new(struct rig *r, uint64_t id);
void node_label(struct node *node, uint64_t id);
bool node_is(const struct node *node, uint64_t id);

/* Nodes numbered from `length - 1` at the head down to 0. */
struct node *list_new(struct rig *r, size_t length);
bool list_is(const struct node *head, size_t length);

struct array *array_new(struct rig *r, size_t length);

/* An array whose item i is a new node numbered i. */
struct array *nodes_new(struct rig *r, size_t length);
bool nodes_are_intact(const struct array *nodes);

/* The same with garbage between the nodes, so that their blocks are worth emptying. Sparse nodes
 * are young; stranded ones are mature, and their neighbours have only just become unreachable. */
struct array *sparse_nodes_new(struct rig *r, size_t length);
struct array *stranded_nodes_new(struct rig *r, size_t length);

/* An array of weak references to the items of `targets`, and how many of them have cleared. */
struct array *watch_new(struct rig *r, struct array *targets);
size_t watch_cleared(struct rig *r, const struct array *watch);

/* An address in a form that no collector takes for a reference. */
static inline uintptr_t disguise(const void *object)
{
    return ~(uintptr_t)object;
}

/* The disguised addresses of the items, to be freed; and how many items have left them. */
uintptr_t *places_of(const struct array *array);
size_t places_left(const uintptr_t *places, const struct array *array);

#endif
