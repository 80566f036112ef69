#include "core.h"

/* Less than this in a lane is not worth sharing. */
#define SURPLUS_ITEMS 6
/* How long a helper stays awake for the next job, and how long it looks for work within one. */
#define LINGER_NS 30000
#define PATIENCE_NS 200000
#define SAMPLE_NS 50000
#define ATOMIC_NS 12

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
        lane_split(lane);
}

static bool must_stop(const lxr_heap *heap, uint64_t now_ns)
{
    return now_ns >= heap->shared.deadline_ns ||
           (heap->collector.concurrent && LOAD(&heap->collector.wanted));
}

/* Joins the open job, if it has work to spare. Only a busy worker may touch the job, so one that
 * is descheduled while it looks holds nobody up. */
static bool take_work(struct gang *gang, struct worker *worker)
{
    struct channel *channel = LOAD(&gang->channel);
    if (!channel || channel_is_empty(channel))
        return false;
    lock_acquire(&gang->lock);
    channel = gang->channel;
    bool found = channel && !LOAD(&gang->cut_short) && worker->index < gang->limit &&
                 lane_refill(lane_of(worker, channel));
    if (found)
        ADD(&gang->busy, 1);
    lock_release(&gang->lock);
    return found;
}

static void help(lxr_heap *heap, struct helper *helper)
{
    struct gang *gang = &heap->gang;
    struct worker *worker = helper->worker;
    struct lane *lane = lane_of(worker, gang->channel);
    struct probe_phase phase = gang->phase;
    phase.worker = worker->index;
    uint64_t before = worker->items;
    helper->took_part = true;
    if (heap->probes)
        heap->probes->phase_begin(probe_site(heap), &phase);
    while (!LOAD(&gang->cut_short) && (!lane_is_empty(lane) || lane_refill(lane))) {
        worker->items += gang->step(gang->context, worker);
        YIELD("step");
        feed_the_idle(gang, lane);
    }
    if (heap->probes)
        heap->probes->phase_end(probe_site(heap), &phase, worker->items - before);
    __atomic_sub_fetch(&gang->busy, 1, __ATOMIC_RELEASE);
}

/* Sleeps when there has been nothing to do for a while; the leader calls again if it has more. */
static void *helper_main(void *argument)
{
    struct helper *helper = argument;
    lxr_heap *heap = core_of(helper->worker->heap);
    struct gang *gang = &heap->gang;
    for (uint32_t seen = event_read(&gang->opened); !LOAD_ACQUIRE(&heap->closing);
         seen = event_read(&gang->opened)) {
        uint64_t since_ns = clock_ns();
        unsigned turns = 0;
        ADD(&gang->idle, 1);
        bool found;
        while (!(found = take_work(gang, helper->worker)) &&
               clock_ns() - since_ns < (LOAD(&gang->channel) ? PATIENCE_NS : LINGER_NS))
            relax(&turns);
        SUBTRACT(&gang->idle, 1);
        if (found)
            help(heap, helper);
        else
            event_wait(&gang->opened, seen, 0, FOREVER);
    }
    return NULL;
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

static void lead_job(lxr_heap *heap, struct worker *leader, struct lane *lane)
{
    struct gang *gang = &heap->gang;
    uint64_t called_ns = 0;
    for (unsigned turns = 0;;) {
        uint64_t now_ns = clock_ns();
        if (must_stop(heap, now_ns))
            STORE(&gang->cut_short, true);
        if (!LOAD(&gang->cut_short) && (!lane_is_empty(lane) || lane_refill(lane))) {
            if (now_ns - called_ns > PATIENCE_NS && has_surplus(lane) &&
                LOAD(&gang->busy) + LOAD(&gang->idle) + 1 < gang->limit) {
                event_signal(&gang->opened);
                called_ns = now_ns;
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
    for (unsigned i = 1; i < heap->shared.worker_count; i++) {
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

void gang_begin(lxr_heap *heap, uint64_t workers)
{
    heap->gang.limit = (unsigned)workers;
    heap->gang.start_ns = clock_ns();
}

/* Sharing costs an atomic operation for each item, which is more than an item that is in cache
 * takes. It has to promise a gain of a third. With `wake_after = 0` workers share regardless. */
static bool sharing_pays(const lxr_heap *heap, uint64_t elapsed_ns, uint64_t items)
{
    uint64_t workers = heap->gang.limit;
    return workers > 1 && (!heap->settings.wake_after_ns ||
                           (elapsed_ns >= SAMPLE_NS &&
                            3 * workers * elapsed_ns >= 4 * (elapsed_ns + items * ATOMIC_NS)));
}

bool gang_drain(struct worker *worker, struct channel *channel, work_step *step, void *context)
{
    lxr_heap *heap = core_of(worker->heap);
    struct gang *gang = &heap->gang;
    struct lane *lane = lane_of(worker, channel);
    uint64_t start_ns = clock_ns();
    uint64_t start_items = worker->items;
    while (!lane_is_empty(lane) || lane_refill(lane)) {
        worker->items += step(context, worker);
        YIELD("step");
        uint64_t now_ns = clock_ns();
        if (must_stop(heap, now_ns))
            break;
        bool worth_waking = now_ns - gang->start_ns >= heap->settings.wake_after_ns;
        if (worth_waking && has_surplus(lane) &&
            sharing_pays(heap, now_ns - start_ns, worker->items - start_items)) {
            open_job(gang, worker, channel, step, context);
            lead_job(heap, worker, lane);
            break;
        }
    }
    worker_flush(worker);
    return channel_is_empty(channel);
}

int gang_start(lxr_heap *heap)
{
    int problem = 0;
    for (unsigned i = 1; i < heap->shared.worker_count && !problem; i++)
        problem = thread_start(&heap->gang.helpers[i].thread, "lxr-worker", helper_main,
                               &heap->gang.helpers[i]);
    return problem;
}

void gang_stop(lxr_heap *heap)
{
    event_signal(&heap->gang.opened);
    for (unsigned i = 1; heap->gang.helpers && i < heap->shared.worker_count; i++)
        thread_join(&heap->gang.helpers[i].thread);
}

void gang_forget_threads(lxr_heap *heap)
{
    struct gang *gang = &heap->gang;
    gang->lock.state = gang->opened.sleepers = gang->idle = 0;
    for (unsigned i = 1; i < heap->shared.worker_count; i++)
        gang->helpers[i].thread.started = false;
}
