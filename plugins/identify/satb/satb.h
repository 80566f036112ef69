/* The snapshot-at-the-beginning trace. It marks the mature objects that were reachable when it
 * began, over any number of epochs, and reclaims the rest. An object that loses a reference
 * meanwhile has to be shaded: see lib/tracing.h. */
#ifndef LXR_SATB_H
#define LXR_SATB_H

#include "lib/key_index.h"
#include "lib/promotion.h"
#include "lib/round.h"

#define STEP_FINALIZERS ((size_t)1024)

struct satb {
    struct liveness liveness; /* first, for free_destroyed */
    struct tracing tracing;
    struct weak_reads weak_reads;

    struct heap *heap;
    const struct blocks *blocks;
    const struct barrier *barrier;
    const struct promotion *promotion;
    const struct remembering *remembering; /* may be NULL */
    const struct round *round;
    struct root_set *roots;
    struct channel *queued; /* the finalizer queue when the trace began, which is marked last */
    bool has_revived; /* what it marks from now on is kept only for finalizers, and is not alive */
    bool has_judged;  /* it has begun to list the unmarked objects that have finalizers, on `queued`
                       */
    bool is_queue_alive;   /* see finalizers_are_neglected */
    size_t unseeded_count; /* entries at the start of the finalizer queue that it has yet to read */
    struct channel *finalizer_scan; /* holds one item while it has entries to read or to judge */
    struct channel *strides;        /* what is left to sweep, or to clear */
    struct channel *held_strides;   /* and to search for held objects */
    bool searches_overwritten;      /* and for those in `tracing.overwritten` */

    /* See special_types.c. */
    struct channel *busy;   /* objects whose callbacks have to wait for a pause */
    struct channel *marked; /* while the index is open: the objects newly marked */
    struct key_index index; /* of values */
    struct lock index_lock;
};

INLINE bool is_marked(const struct satb *self, uintptr_t object)
{
    return bit_test(self->tracing.marks, word_index(object));
}

/* Skips marked and young objects: every pause finds them again, and queueing them could use up the
 * time that it has for ending the trace. */
INLINE void shade_if_new(const struct satb *self, struct lane *shaded, uintptr_t object)
{
    if (!is_marked(self, object) && count_of(self->liveness.starts, object))
        lane_push(shaded, object);
}

/* ---- roots.c ---- */

/* In the pause that starts a trace, and in each later one until it ends. */
void satb_seed(struct satb *self, struct worker *worker);
void satb_shade_roots(const struct satb *self, struct lane *shaded);

/* In each later one: has the marker look for what mutators have shaded. */
void satb_find_overwritten(struct satb *self, struct worker *worker);

work_step satb_held_step, satb_queue_step;

/* For the interface "mature-objects". */
bool satb_may_move_any(void *state);
bool satb_may_move(void *state, uintptr_t object);

/* ---- marking.c ---- */

bool satb_has_work(void *state);

/* Returns false if it was cut short. */
bool satb_drain(struct satb *self, struct worker *worker, uint64_t deadline_ns);

/* ---- special_types.c ---- */

/* The marker's visitor. It lasts for a step, which ends with release_barrier_lock. */
struct callback_marker {
    lxr_visitor visitor;
    struct satb *self;
    struct lane *shaded;
    struct rememberer rememberer;
    struct lock *held;
    bool has_unmarked_key;
};
void satb_open_marker(struct callback_marker *marker, struct satb *self, struct worker *worker);

/* For the marker: the weak fields in a part of an object; and the callback of a whole one, for
 * which it returns the number of words. `item` is the chunk's item, or the object. */
void satb_scan_weak(struct satb *self, struct worker *worker, struct chunk chunk, uintptr_t item);
size_t satb_scan_callback(struct callback_marker *marker, uintptr_t object);

/* Steps through `ephemerons` and `marked`, which shade the values whose keys are marked. */
work_step satb_index_step, satb_wake_step;

/* In the pause that ends marking; and a step through `weak_fields`, from then on. */
void satb_clear_callbacks(struct satb *self, struct worker *worker);
work_step satb_clear_fields_step;

bool satb_is_dead(void *state, uintptr_t word);

/* ---- ending.c ---- */

/* While `tracing.is_judging`. Returns false if it was cut short. */
bool satb_judge(struct satb *self, struct worker *worker, uint64_t deadline_ns);

/* In a pause, after promotion. Returns whether only the sweep is left. */
bool satb_try_to_end(struct satb *self, struct worker *worker);

/* ---- sweeping.c ---- */

size_t satb_sweep_step(void *state, struct worker *worker);
size_t satb_clear_step(void *state, struct worker *worker);

#endif
