/* Running the phases: in pauses, and on the concurrent thread. */
#ifndef LXR_COLLECT_H
#define LXR_COLLECT_H

#include "core.h"

/* ---- phases.c: for the holder of the collector lock ---- */

extern const struct component core_component;

/* Takes the lock, having raised `collector.wanted`, which this lowers again. */
void collector_acquire(lxr_heap *heap);

/* Runs the pause phases once. */
void run_round(lxr_heap *heap);
bool needs_round(lxr_heap *heap);

/* Whether a lazy phase up to `last` has work. */
bool has_lazy_work(lxr_heap *heap, enum phase last);

/* Runs those, most urgent first, until all are done, the deadline passes or a pause is wanted. */
void run_lazy(lxr_heap *heap, enum phase last, uint64_t deadline_ns);

/* ---- concurrent.c ---- */

void concurrent_open(lxr_heap *heap);
void concurrent_stop(lxr_heap *heap);

/* Calls the thread if `collector.called` says that it has work. If no thread can be started, its
 * work is done in pauses. */
void concurrent_resume(lxr_heap *heap);

/* ---- pause.c ---- */

struct pause_order {
    const char *cause; /* NULL for that of the triggers' decision */
    enum patience patience;
    void (*inside)(void *); /* runs last, if the caller leads */
    void *data;
};

enum pause_outcome { PAUSE_LED, PAUSE_JOINED, PAUSE_CANCELLED };

/* Leads a pause, or waits through the one that another thread leads, which also answers
 * `m->request`. `m` is NULL on the timer. */
enum pause_outcome pause_for(lxr_heap *heap, struct mutator *m, struct pause_order order);

/* ---- recover.c: in a pause, after its first round ---- */

/* Does all lazy work, and the rounds that it takes to end what is under way. */
void finish_all(lxr_heap *heap);

/* Reclaims all that is unreachable. */
void collect_fully(lxr_heap *heap, enum effort effort);

/* Answers the mutators' requests for memory, with ever more effort, or refuses them. */
void answer_allocations(lxr_heap *heap);

#endif
