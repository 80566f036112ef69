/* Deferred, coalescing reference counting. A mature object's count is at least the number of
 * mature fields that referred to it at the last pause, plus one if roots did, plus its pending
 * decrements; or it is stuck. Young objects have no count, and die by never getting one. */
#ifndef LXR_RC_H
#define LXR_RC_H

#include "lib/promotion.h"
#include "lib/round.h"
#include "lib/uncounted.h"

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

    const struct round *round;
    uint64_t defer_bytes;
    struct uncounted uncounted;
    struct channel *lazy_runs; /* pairs, as in the barrier's log */
    struct channel *settling;  /* pairs: the regions whose survivors are known */

    struct trial trial;
};

/* ---- deferring.c ---- */

/* Before anything moves: decides whether the round leaves its increments to lazy work. */
void deferring_begin(struct rc *self, struct worker *worker);

/* For such a round, a step through the log. After its increments, one through its regions. */
work_step deferring_log_step, deferring_settle_step;

/* ---- lazy_increment.c ---- */

/* Queues the values that mutators have saved. Returns false if it was cut short. */
bool take_saved(struct rc *self, struct worker *worker);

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
void rc_increment_lazily(void *state, struct worker *worker);
void rc_decrement(void *state, struct worker *worker);

#endif
