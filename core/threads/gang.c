#include "threads/gang.h"
#include "heap/statistics.h"

#include <errno.h>
#include <sched.h>

/* Less than this in a lane is not worth sharing. */
#define SURPLUS_ITEMS 6
/* How long a helper stays awake for the next job, and how long it looks for work within one. */
#define LINGER_NS 30000
#define PATIENCE_NS 200000
#define OFFER_NS 25000        /* a shorter drain is not shared even with volunteers */
#define COURTESY_NS 200000    /* between the concurrent thread's yields */
#define LONG_DRAIN_NS 2000000 /* a longer drain is shared even if that did not pay before */
#define WORTHWHILE_GAIN 1.25  /* the speed-up at which sharing pays */
#define MAX_PENALTY 64        /* drains that run alone after sharing did not pay */

struct stretch {
    uint64_t ns;
    uint64_t items;
};

void worker_flush(struct worker *worker)
{
    for (unsigned i = 0; i < worker->heap->channel_count; i++)
        if (!lane_is_empty(&worker->lanes[i]))
            lane_close(&worker->lanes[i]);
}

static bool has_surplus(const struct lane *lane)
{
    return lane_count(lane) >= SURPLUS_ITEMS || !channel_is_empty(lane->channel);
}

static void feed_the_idle(struct gang *gang, struct lane *lane)
{
    if (LOAD(&gang->idle) && channel_is_empty(lane->channel) && has_surplus(lane))
        lane_share(lane);
}

/* The lock's holder acquires the worker from whichever thread had it last. */
static struct helper *vacant_helper(struct gang *gang, struct helper *usual)
{
    if (usual && usual < gang->helpers + gang->limit && !LOAD_ACQUIRE(&usual->taken))
        return usual;
    for (unsigned i = 1; i < gang->limit; i++)
        if (!LOAD_ACQUIRE(&gang->helpers[i].taken))
            return &gang->helpers[i];
    return NULL;
}

/* Joins the open job as one of the workers, if it has work to spare. Only a busy worker may touch
 * the job, so a thread that is descheduled while it looks holds nobody up. */
static struct helper *take_work(struct gang *gang, struct helper *usual, bool only_in_pauses)
{
    struct channel *channel = LOAD(&gang->channel);
    if (!channel || channel_is_empty(channel))
        return NULL;
    lock_acquire(&gang->lock);
    channel = gang->channel;
    bool open = channel && !LOAD(&gang->cut_short) && !(only_in_pauses && gang->phase.concurrent);
    struct helper *helper = open ? vacant_helper(gang, usual) : NULL;
    if (helper && lane_refill(lane_of(helper->worker, channel))) {
        STORE(&helper->taken, true);
        ADD(&gang->busy, 1);
    } else {
        helper = NULL;
    }
    lock_release(&gang->lock);
    return helper;
}

static void help(struct gang *gang, struct helper *helper)
{
    struct worker *worker = helper->worker;
    struct lane *lane = lane_of(worker, gang->channel);
    struct probe_phase phase = gang->phase;
    phase.worker = worker->index;
    uint64_t before = worker->items;
    helper->took_part = true;
    PROBE(gang->probes, phase_begin, &phase);
    while (!LOAD(&gang->cut_short) && lane_has_more(lane)) {
        worker->items += gang->step(gang->context, worker);
        YIELD("step");
        feed_the_idle(gang, lane);
    }
    PROBE(gang->probes, phase_end, &phase, worker->items - before);
    STORE_RELEASE(&helper->taken, false);
    /* Releases this worker's lanes and writes to the leader, in try_close_job. */
    __atomic_sub_fetch(&gang->busy, 1, __ATOMIC_RELEASE);
}

/* Helps until there has been nothing to do for a while, or `until` has passed `seen`. */
static void lend_thread(struct gang *gang, struct helper *usual, const struct event *until,
                        uint32_t seen)
{
    for (;;) {
        uint64_t since_ns = clock_ns();
        unsigned turns = 0;
        struct helper *helper = NULL;
        ADD(&gang->idle, 1);
        while (!(until && event_read(until) != seen) && !(helper = take_work(gang, usual, until)) &&
               clock_ns() - since_ns < (until || LOAD(&gang->channel) ? PATIENCE_NS : LINGER_NS))
            relax(&turns);
        SUBTRACT(&gang->idle, 1);
        if (!helper)
            return;
        YIELD(until ? "volunteer-helps" : "helper-helps");
        help(gang, helper);
        usual = helper;
    }
}

/* A helper's service. The leader calls it again when there is more work. */
static void helper_work(void *argument)
{
    struct helper *helper = argument;
    probes_prepare_thread();
    lend_thread(helper->gang, helper, NULL, 0);
}

/* If a helper's thread cannot be started, the others do its share. */
void gang_call_helpers(struct gang *gang, unsigned workers)
{
    for (unsigned i = 1; i < workers; i++)
        (void)service_call(&gang->helpers[i].thread);
}

bool gang_volunteer(struct gang *gang, const struct event *resumed, uint32_t seen)
{
    bool needed = ADD(&gang->volunteers, 1) < gang->heap->settings->workers;
    if (needed) {
        int saved = errno; /* of the function that lxr_blocking called */
        int cancellation;
        pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
        lend_thread(gang, NULL, resumed, seen);
        pthread_setcancelstate(cancellation, NULL);
        errno = saved;
    }
    SUBTRACT(&gang->volunteers, 1);
    return needed;
}

static void open_job(struct gang *gang, struct worker *leader, struct channel *channel,
                     work_step *step, void *context)
{
    leader->solo = false;
    lock_acquire(&gang->lock);
    gang->step = step;
    gang->context = context;
    STORE(&gang->cut_short, false);
    STORE(&gang->channel, channel);
    lock_release(&gang->lock);
}

/* A worker publishes work only while it is busy, and becomes busy only under the lock. */
static bool try_close_job(struct gang *gang)
{
    if (LOAD(&gang->busy))
        return false;
    lock_acquire(&gang->lock);
    bool done = !LOAD_ACQUIRE(&gang->busy) && (gang->cut_short || channel_is_empty(gang->channel));
    if (done)
        STORE(&gang->channel, NULL);
    lock_release(&gang->lock);
    return done;
}

static void lead_job(struct gang *gang, struct worker *leader, struct lane *lane,
                     uint64_t deadline_ns)
{
    uint64_t next_call_ns = 0;
    for (unsigned turns = 0;;) {
        uint64_t now_ns = clock_ns();
        if (now_ns >= deadline_ns || gang_is_interrupted(gang))
            STORE(&gang->cut_short, true);
        if (!LOAD(&gang->cut_short) && lane_has_more(lane)) {
            if (now_ns >= next_call_ns && has_surplus(lane) &&
                LOAD(&gang->busy) + LOAD(&gang->idle) + 1 < gang->limit) {
                gang_call_helpers(gang, gang->limit);
                next_call_ns = now_ns + PATIENCE_NS;
            }
            feed_the_idle(gang, lane);
            leader->items += gang->step(gang->context, leader);
            YIELD("step");
            turns = 0;
            continue;
        }
        if (try_close_job(gang))
            break;
        ADD(&gang->idle, 1);
        for (unsigned n = 0; n < 16 && LOAD(&gang->busy) && channel_is_empty(lane->channel); n++)
            relax(&turns);
        relax(&turns);
        SUBTRACT(&gang->idle, 1);
    }
    leader->solo = true;
    for (unsigned i = 1; i < gang->heap->worker_count; i++) {
        struct helper *helper = &gang->helpers[i];
        if (!helper->took_part)
            continue;
        worker_flush(helper->worker);
        statistics_merge(&leader->tally, &helper->worker->tally);
        leader->items += helper->worker->items;
        helper->worker->items = 0;
        helper->took_part = false;
    }
}

void gang_begin(struct gang *gang, bool concurrent)
{
    const struct settings *settings = gang->heap->settings;
    gang->phase.concurrent = concurrent;
    gang->limit = (unsigned)(concurrent ? settings->concurrent_workers : settings->workers);
    gang->start_ns = gang->yielded_ns = clock_ns();
}

void gang_begin_phase(struct gang *gang, const char *phase, const char *plugin,
                      uint64_t deadline_ns)
{
    gang->phase.phase = phase;
    gang->phase.plugin = plugin;
    gang->deadline_ns = deadline_ns;
}

/* Sharing costs atomic operations, which can be more than the work itself. So it is timed against
 * the start of the same drain, and where it gained too little the next few drains go alone, unless
 * they turn out long. With `wake_after = 0`, or volunteers, workers share regardless. */
static void judge_sharing(struct sharing *sharing, struct stretch alone, struct stretch shared)
{
    if (shared.ns < alone.ns / 2 || !alone.items)
        return;
    bool paid = (double)shared.items * (double)alone.ns >=
                WORTHWHILE_GAIN * (double)alone.items * (double)shared.ns;
    sharing->penalty = paid ? sharing->penalty / 4 : MIN(2 * sharing->penalty + 1, MAX_PENALTY);
    sharing->drains_alone = sharing->penalty;
}

/* A mutator that is waiting for this processor should not wait for a whole time slice. */
static void give_way(struct gang *gang, uint64_t now_ns)
{
    if (now_ns - gang->yielded_ns < COURTESY_NS)
        return;
    sched_yield();
    gang->yielded_ns = clock_ns();
}

bool gang_drain(struct gang *gang, struct worker *worker, struct channel *channel, work_step *step,
                void *context, uint64_t deadline_ns)
{
    ASSERT(worker->index == 0 && worker->solo,
           "only the leader starts a drain, and none within another");
    deadline_ns = MIN(deadline_ns, gang->deadline_ns);
    struct lane *lane = lane_of(worker, channel);
    struct sharing *sharing = &gang->sharing[channel->index];
    uint64_t wait_ns = gang->heap->settings->wake_after_ns;
    struct stretch start = {clock_ns(), worker->items};
    bool is_cut_short = false;
    while (lane_has_more(lane)) {
        worker->items += step(context, worker);
        YIELD("step");
        uint64_t now_ns = clock_ns();
        if ((is_cut_short = now_ns >= deadline_ns || gang_is_interrupted(gang)))
            break;
        if (gang->phase.concurrent)
            give_way(gang, now_ns);
        if (gang->limit < 2 || !has_surplus(lane))
            continue;
        struct stretch alone = {now_ns - start.ns, worker->items - start.items};
        bool offered = alone.ns >= OFFER_NS && !gang->phase.concurrent && LOAD(&gang->volunteers);
        if (!offered && alone.ns < wait_ns)
            continue;
        if (!offered && wait_ns && wait_ns == gang->heap->settings->wake_after_ns &&
            sharing->drains_alone) {
            sharing->drains_alone--;
            wait_ns += LONG_DRAIN_NS;
            continue;
        }
        open_job(gang, worker, channel, step, context);
        lead_job(gang, worker, lane, deadline_ns);
        struct stretch shared = {clock_ns() - now_ns, worker->items - start.items - alone.items};
        if (!offered)
            judge_sharing(sharing, alone, shared);
        break;
    }
    worker_flush(worker);
    return !is_cut_short && channel_is_empty(channel);
}

void gang_open(struct gang *gang, struct heap *heap, struct probe_source *probes)
{
    gang->heap = heap;
    gang->probes = probes;
    gang->helpers = heap->core->reserve(heap, heap->worker_count * sizeof(struct helper));
    for (unsigned i = 0; gang->helpers && i < heap->worker_count; i++) {
        struct helper *helper = &gang->helpers[i];
        *helper = (struct helper){gang, service_new("lxr-worker", helper_work, helper),
                                  &heap->workers[i], false, false};
    }
}

void gang_stop(struct gang *gang)
{
    for (unsigned i = 1; i < gang->heap->worker_count; i++)
        service_stop(&gang->helpers[i].thread);
}

void gang_forget_threads(struct gang *gang)
{
    gang->lock.state = gang->interruptions = gang->idle = gang->volunteers = 0;
    for (unsigned i = 1; i < gang->heap->worker_count; i++)
        service_forget(&gang->helpers[i].thread);
}
