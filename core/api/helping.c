/* A thread that outruns the collector does some of its work, for as long as the controller orders.
 * The other threads run on meanwhile. They stop only for the pauses that start and end a trace. */
#include "api/api.h"

/* A shorter step would be spent on taking over from the concurrent thread. */
#define MIN_STEP_NS (50 * MICROSECOND_NS)

/* Other threads may keep a trace from ending. So a helper pauses once it has taken a step for each
 * MIN_STEP_BYTES of the heap, and after MAX_PAUSES it ends the trace within one. */
#define MIN_STEP_BYTES (64 * KIB)
#define MAX_PAUSES 64

struct step {
    struct mutator *m;
    uint64_t deadline_ns;
    enum work_left left;
};

/* As a blocked thread, so that no pause waits for those that are in line. */
static void take_step(void *argument)
{
    struct step *step = argument;
    world_block(step->m);
    step->left = concurrent_help(collector_of(step->m), step->deadline_ns);
    world_park(step->m);
}

static enum work_left help_once(struct mutator *m, uint64_t most_ns)
{
    const struct pacing *pacing = collector_of(m)->members.pacing;
    uint64_t start_ns = clock_ns();
    uint64_t step_ns = pacing->step_ns(pacing->state);
    step_ns = step_ns == FOREVER ? FOREVER : MIN(step_ns, MAX(most_ns, MIN_STEP_NS));
    struct step step = {m, saturating_add(start_ns, step_ns), WORK_LAZY};
    if (!mutator_run_hooks(m))
        mutator_wait(m, take_step, &step);
    m->helped_ns = clock_ns();
    ADD(&m->heap->stats.help_total_ns, m->helped_ns - start_ns);
    return step.left;
}

/* Helps until the heap has completed `last_trace` traces, or less if the controller says so.
 * More help would find no more room once a trace has queued finalizable objects, which only the
 * program can release. */
static void help(struct mutator *m, uint64_t last_trace, bool asks, size_t request_bytes)
{
    struct collector *collector = collector_of(m);
    const struct pause_order order = {.cause = "pace", .patience = PATIENCE_UNLESS_HELD};
    const uint64_t *traces = &m->heap->stats.traces;
    uint64_t first_trace = LOAD(traces);
    uint64_t done_bytes = m->unpaced_bytes;
    m->unpaced_bytes = 0;
    uint64_t start_ns = clock_ns();
    uint64_t run_ns = start_ns - MAX(m->helped_ns, collector->storage->history.created_ns +
                                                       LOAD(&m->heap->stats.epoch_start_ns));
    enum work_left left = WORK_LAZY;
    for (size_t pauses = 0, steps = 0; LOAD(traces) < last_trace;) {
        if (LOAD(traces) != first_trace && LOAD(&collector->roots->set.finalizers.queued_end))
            return;
        uint64_t owed_ns =
            asks ? policy_help_ns(collector, run_ns, done_bytes, request_bytes) : FOREVER;
        uint64_t spent_ns = clock_ns() - start_ns;
        if (!owed_ns || (left == WORK_LAZY && owed_ns <= spent_ns))
            return;
        if (left == WORK_LAZY && steps++ <= LOAD(&m->heap->stats.used_bytes) / MIN_STEP_BYTES) {
            left = help_once(m, owed_ns - spent_ns);
            continue;
        }
        if (left == WORK_NONE && !LOAD(&m->heap->trace_requested))
            return;
        m->request.finish = ++pauses >= MAX_PAUSES;
        enum pause_outcome outcome = pause_for(collector, m, order);
        m->request.finish = false;
        if (outcome == PAUSE_CANCELLED)
            return;
        left = WORK_LAZY;
        steps = 0;
    }
}

/* Once a trace that began after this call has ended, more help would find no more room. */
void mutator_keep_pace(struct mutator *m, size_t request_bytes)
{
    const struct members *members = &collector_of(m)->members;
    bool is_under_way = members->plan->trace_state(members->plan->state) >= LXR_TRACE_MARKING;
    if (members->pacing && members->controller)
        help(m, LOAD(&m->heap->stats.traces) + is_under_way + 1, true, request_bytes);
}

void mutator_finish_promotion(struct mutator *m)
{
    if (concurrent_finish_promotion(collector_of(m)))
        mutator_wipe_stack(m);
}

void mutator_help_until_traced(struct mutator *m)
{
    help(m, LOAD(&m->heap->stats.traces) + 1, false, 0);
}
