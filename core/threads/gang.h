/* Parallel work. The holder of the collector lock is worker 0, and starts every drain alone; the
 * others join if it lasts. Workers steal packets from the channel, and share with idle ones. */
#ifndef LXR_GANG_H
#define LXR_GANG_H

#include "base/service.h"
#include "heap/heap.h"
#include "probes/source.h"

struct helper {
    struct gang *gang;
    struct service thread;
    struct worker *worker;
    bool taken; /* by its own thread, another helper's, or a parked mutator */
    bool took_part;
};

struct gang {
    struct heap *heap;
    struct probe_source *probes;
    struct helper *helpers; /* by worker index; the first is unused */
    unsigned limit;         /* of workers, for this pause or stretch of lazy work */
    uint64_t start_ns;      /* of the same */
    uint64_t yielded_ns;
    struct probe_phase phase;
    uint64_t deadline_ns;   /* of the phase */
    uint32_t interruptions; /* threads that want the collector lock; concurrent work then stops */
    struct sharing {        /* see judge_sharing */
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

/* Begins a pause, or a stretch of concurrent work. */
void gang_begin(struct gang *gang, bool concurrent);

/* Lets a stretch of concurrent work have as many workers as a pause. */
INLINE void gang_use_all_workers(struct gang *gang)
{
    gang->limit = gang->heap->worker_count;
}

/* Begins a plugin's work in a phase. */
void gang_begin_phase(struct gang *gang, const char *phase, const char *plugin,
                      uint64_t deadline_ns);

/* Any thread: asks concurrent work to stop soon. Match each call with gang_end_interruption. */
INLINE void gang_interrupt(struct gang *gang)
{
    ADD(&gang->interruptions, 1);
}

INLINE void gang_end_interruption(struct gang *gang)
{
    uint32_t left = SUBTRACT(&gang->interruptions, 1);
    ASSERT(left != UINT32_MAX, "only an interruption that was made is withdrawn");
}

INLINE bool gang_is_interrupted(const struct gang *gang)
{
    return gang->phase.concurrent && LOAD(&gang->interruptions);
}

/* The service `drain` of struct services. */
bool gang_drain(struct gang *gang, struct worker *worker, struct channel *channel, work_step *step,
                void *context, uint64_t deadline_ns);

/* For a parked mutator, which is awake and has its survivors in cache: works in the pause until
 * `resumed` has passed `seen`, or there is no work for a while. Returns false at once if there
 * are enough volunteers. */
bool gang_volunteer(struct gang *gang, const struct event *resumed, uint32_t seen);

/* Publishes the worker's lanes. */
void worker_flush(struct worker *worker);

/* Prepares the helpers, whose threads start when a job needs them. */
void gang_open(struct gang *gang, struct heap *heap, struct probe_source *probes);
void gang_call_helpers(struct gang *gang, unsigned workers);
void gang_stop(struct gang *gang);
void gang_forget_threads(struct gang *gang);

#endif
