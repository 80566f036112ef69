/* Deferred, coalescing reference counting. A mature object's count is at least the number of
 * mature fields that referred to it at the last pause, plus one if roots did, plus its pending
 * decrements; or it is stuck. Young objects have no count, and die by never getting one. */
#ifndef LXR_RC_H
#define LXR_RC_H

#include "lib/promotion.h"
#include "lib/round.h"

#define MAX_DEFERRED 16

/* See deferring.c. */
struct deferred {
    uintptr_t object;
    size_t cursor; /* the first word that the scan has not passed */
    size_t words;
};

/* See trial.c. */
enum trial_mode { TRIAL_AUTO, TRIAL_ALWAYS, TRIAL_NEVER };
struct trial {
    unsigned mode;
    bool is_on;               /* in this round */
    struct channel *withheld; /* logged slots */
    struct channel *children; /* decrements to try */
    struct channel *tried;
    double usual_survival; /* in the latest pause that cleared no slot */
    unsigned penalty;      /* grows with each trial that does not pay */
    unsigned pauses_to_skip;
};

struct rc {
    struct promoter promoter; /* first: the closure's steps get its address */
    unsigned width;           /* the index of 2, 4 or 8 bits */
    bool lazy;
    unsigned backlog;

    struct counts counts;
    struct channel *decrements; /* objects, and chunks of dying large objects */
    struct channel *orphans;    /* decrements that other workers must not get yet */
    struct channel *old_roots;  /* the distinct targets of the last pause's roots */
    struct channel *new_roots;  /* and of this one's */
    struct finalized finalized; /* objects whose entry in the finalizer queue held a count */

    const struct round *round;
    struct vast_arrays vast;
    struct deferred deferred[MAX_DEFERRED];
    size_t deferred_count;
    struct bitmap exceptions;
    size_t owed_count;    /* of exceptions behind a cursor */
    struct channel *scan; /* holds one item while a cursor has not reached its end */

    struct trial trial;
};

/* ---- deferring.c ---- */

/* Before anything moves: defers this epoch's vast arrays if that pays. It then calls `keep(pass,
 * object)` for each object that they might refer to. */
void deferring_begin(struct rc *self, struct pass *pass, object_visitor *keep);
bool deferring_includes(const struct promoter *promoter, uintptr_t object);

/* Before and after a pause's increments. */
void deferring_read_log(struct rc *self, struct worker *worker);
void deferring_update(struct rc *self, struct worker *worker);

/* The lazy phase "count-arrays". */
void rc_count_arrays(void *state, struct worker *worker);

/* ---- trial.c ---- */

/* Before and after a pause reads the log, and follows all but the withheld slots. */
void trial_begin(struct rc *self);
void trial_end(struct rc *self, struct worker *worker);

/* Whether a logged slot goes on `withheld`, with its unlog bit left clear. */
bool trial_withholds(const struct rc *self, const struct pass *pass, const slot_word *slot);

size_t rc_increment_step(void *state, struct worker *worker);

/* The phases. */
void rc_count_roots(void *state, struct worker *worker);
void rc_increment(void *state, struct worker *worker);
void rc_resolve_weak(void *state, struct worker *worker);
void rc_decrement(void *state, struct worker *worker);

#endif
