/* Parallel work. The holder of the collector lock is worker 0, and starts every drain alone; the
 * others join if it lasts. Workers steal packets from the channel, and split theirs for the idle.
 */
#ifndef LXR_GANG_H
#define LXR_GANG_H

#include "kit/heap.h"
#include "probes/probes.h"
#include "threads/service.h"

struct helper {
    struct service thread;
    struct worker *worker;
    bool taken; /* by its own thread, another helper's, or a parked mutator */
    bool took_part;
};

struct gang {
    struct helper *helpers; /* by worker index; the first is unused */
    unsigned limit;         /* of workers, for this pause or stretch of lazy work */
    uint64_t start_ns;      /* of the same */
    uint64_t yielded_ns;
    struct probe_phase phase;
    struct sharing {
        unsigned penalty;
        unsigned drains_alone;
    } sharing[MAX_CHANNELS];

    struct lock lock;
    struct channel *channel; /* of the open job, or NULL */
    work_step *step;
    void *context;
    unsigned busy;       /* workers that hold some of its work */
    unsigned idle;       /* and those that are looking for some */
    unsigned volunteers; /* parked mutators among both */
    bool cut_short;
};

/* Begins a pause or a stretch of lazy work, on at most that many workers. */
void gang_begin(lxr_heap *heap, uint64_t workers);

bool gang_drain(struct worker *worker, struct channel *channel, work_step *step, void *context);

/* For a parked mutator, which is awake and has its survivors in cache: works in the pause until
 * `resumed` has passed `seen`, or there is no work for a while. False if enough threads do. */
bool gang_volunteer(lxr_heap *heap, const struct event *resumed, uint32_t seen);

/* Publishes the worker's lanes. */
void worker_flush(struct worker *worker);

/* Prepares the helpers, whose threads start when a job needs them. */
void gang_open(lxr_heap *heap);
void gang_call_helpers(lxr_heap *heap, unsigned workers);
void gang_stop(lxr_heap *heap);
void gang_forget_threads(lxr_heap *heap);

#endif
