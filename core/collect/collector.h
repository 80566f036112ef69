/* The collect layer's view of a heap. It runs the plan, in pauses and on the concurrent thread. */
#ifndef LXR_COLLECTOR_H
#define LXR_COLLECTOR_H

#include "collect/members.h"
#include "collect/policy.h"
#include "collect/sampling.h"
#include "collect/timer.h"
#include "heap/storage.h"
#include "roots/roots.h"
#include "threads/gang.h"

/* What engine.c keeps, under the collector lock. */
struct progress {
    bool caught_up;      /* all that is known to be dead has been reclaimed */
    bool ended_young;    /* this pause has promoted or reclaimed the young objects */
    bool owes_survivors; /* the last pause left its survivors to lazy work, uncounted */
    bool trim_due;
    bool trimmed_out; /* since the last round, the spaces have given back all that they will */
    uint64_t account_ns[ACCOUNT_COUNT]; /* in this pause */
};

struct concurrent {
    struct service thread;
    bool called;       /* it has been given work, and has not finished it */
    bool lacks_thread; /* no thread could be started, so pauses do its work */
    bool runs_hooks;
    struct lock helping;  /* held by the one mutator that has taken its place to help */
    bool lags_with_hooks; /* some had waited for a whole epoch when the last pause began */
};

struct collector {
    /* The layers below. */
    struct storage *storage;
    struct heap *heap;
    struct probe_source *probes;
    struct world *world;
    struct gang *gang;
    struct roots *roots;

    struct lock lock; /* held through a pause, and by the concurrent thread as it works */
    struct members members;
    struct engine engine;
    struct progress progress;
    struct samples samples;
    struct concurrent concurrent;
    struct policy policy;
    struct timer timer;
};

/* ---- engine.c ---- */

/* The core's own phases. Its state is the collector. */
extern const struct component core_component;

/* For the leader, around the plan's part of a pause. */
void engine_begin_pause(struct collector *collector, const struct pause_info *pause);
void engine_end_pause(struct collector *collector, struct pause_record *record);

/* Last in a pause, after the statistics and the triggers: lets the controller plan ahead. */
void engine_review(struct collector *collector, const struct pause_info *pause);

/* ---- concurrent.c ---- */

void concurrent_open(struct collector *collector, bool runs_hooks);
void concurrent_stop(struct collector *collector);

/* At the end of a pause: notes whether the thread has work. */
void concurrent_plan(struct collector *collector, bool is_explicit);

/* Wakes the thread if it has work. */
void concurrent_resume(struct collector *collector);

/* Whether destroy hooks are waiting that this thread will not run, or not soon enough. */
INLINE bool concurrent_leaves_hooks(const struct collector *collector)
{
    const struct concurrent *concurrent = &collector->concurrent;
    return hooks_are_waiting(collector->roots) &&
           (!concurrent->runs_hooks || LOAD(&concurrent->lags_with_hooks) ||
            LOAD(&concurrent->lacks_thread));
}

/* A running mutator takes the thread's place: until the deadline, or only to sweep. */
enum work_left { WORK_NONE, WORK_IN_PAUSE, WORK_LAZY };
enum work_left concurrent_stand_in(struct collector *collector, uint64_t deadline_ns);
void concurrent_sweep_now(struct collector *collector);

/* The same, to return the free memory that is out of proportion to what the heap holds. */
void concurrent_give_back(struct collector *collector);

INLINE bool promotion_is_behind(const struct collector *collector)
{
    return LOAD(&collector->members.plan->is_behind);
}

/* Takes its place with all workers, until promotion is not behind. Returns whether it was. */
bool concurrent_finish_promotion(struct collector *collector);

/* The same for a blocked mutator, with all workers. It waits for other mutators that help. */
enum work_left concurrent_help(struct collector *collector, uint64_t deadline_ns);

/* For the fork handlers: waits until the collector lock is free; and resets it in the child. */
void concurrent_drain(struct collector *collector);
void concurrent_forget(struct collector *collector);

/* ---- pause.c ---- */

struct pause_order {
    const char *cause; /* NULL for the name of the trigger that asked */
    enum patience patience;
    bool is_explicit;       /* the program has asked for it, so lxr_disable does not hold it off */
    void (*inside)(void *); /* runs last, if the caller leads */
    void *data;
};

enum pause_outcome { PAUSE_LED, PAUSE_JOINED, PAUSE_CANCELLED };

/* Leads a pause, or waits through the one that another thread leads, which also answers
 * `m->request`. `m` is NULL on the timer. */
enum pause_outcome pause_for(struct collector *collector, struct mutator *m,
                             struct pause_order order);

#endif
