/* Runs destroy hooks. They are the program's code, so they run with no lock held, and a pause does
 * not wait for one. The roots' lock covers the handing over of packets. */
#include "heap/statistics.h"
#include "roots/roots.h"

#define PREFETCH_AHEAD 8       /* runs */
#define BATCH_BYTES (32 * KIB) /* of objects, unless it has only one run */

THREAD_LOCAL struct running_hooks running_hooks;

/* The runs whose hooks a thread is running. */
struct batch {
    struct lane lane;
    uint64_t wave;
    pthread_t thread;
    struct batch *next;
};

void hooks_open(struct roots *roots)
{
    struct heap *heap = roots->heap;
    roots->hooks.queues = (struct hook_queues){heap->core->channel(heap, "young-hooked", 0),
                                               heap->core->channel(heap, "unsettled-hooked", 0),
                                               heap->core->channel(heap, "doomed", 0),
                                               heap->core->channel(heap, "destroyed", 0)};
    roots->hooks.wave = heap->core->channel(heap, "doomed-wave", 0);
    hook_queues_provide(heap, &roots->hooks.queues);
}

bool hooks_are_pending(const struct roots *roots)
{
    return hooks_are_waiting(roots) || LOAD(&roots->hooks.running);
}

uint64_t hooks_last_wave(struct roots *roots)
{
    guarded_acquire(&roots->lock);
    uint64_t wave = roots->hooks.wave_number + !channel_is_empty(roots->hooks.queues.doomed);
    guarded_release(&roots->lock);
    return wave;
}

bool hooks_have_run(struct roots *roots, uint64_t wave)
{
    const struct hooks *hooks = &roots->hooks;
    guarded_acquire(&roots->lock);
    bool have_run = hooks->wave_number + channel_is_empty(hooks->wave) > wave;
    for (const struct batch *batch = hooks->running; batch; batch = batch->next)
        have_run &= batch->wave > wave;
    guarded_release(&roots->lock);
    return have_run;
}

static void destroy(void *heap, uintptr_t object)
{
    type_of(((struct heap *)heap)->types, header_bits(object))->details->destroy((void *)object);
}

/* Returns how many objects the run had. */
static size_t destroy_run(struct heap *heap, uintptr_t run)
{
    size_t count = 0;
    uintptr_t next = run_start(run);
    do {
        uintptr_t object = next;
        next += object_bytes(object, header_bits(object));
        YIELD("destroy");
        destroy(heap, object);
        count++;
    } while (next < run_start(run) + run_bytes(run));
    return count;
}

/* Returns the state for leave_hooks, as a hook of one heap may destroy another. */
static struct running_hooks enter_hooks(struct heap *heap)
{
    struct running_hooks outer = running_hooks;
    running_hooks = (struct running_hooks){.heap = heap};
    return outer;
}

static void leave_hooks(struct running_hooks outer)
{
    if (running_hooks.lost_bytes)
        statistics_change_external(running_hooks.heap, 0, running_hooks.lost_bytes);
    running_hooks = outer;
}

void hooks_tell_cleared(struct heap *heap, uintptr_t object)
{
    struct running_hooks outer = enter_hooks(heap);
    type_of(heap->types, header_bits(object))->details->weak_cleared((void *)object);
    leave_hooks(outer);
}

static bool is_too_long(const struct lane *lane)
{
    size_t bytes = 0;
    for (const uintptr_t *run = lane->bottom; run < lane->top && bytes <= BATCH_BYTES; run++)
        bytes += run_bytes(*run);
    return bytes > BATCH_BYTES && lane_count(lane) > 1;
}

static void end_batch(struct roots *roots, struct batch *batch)
{
    struct hooks *hooks = &roots->hooks;
    batch->lane.channel = hooks->queues.destroyed;
    lane_merge(&batch->lane);
    struct batch **link = &hooks->running;
    while (*link != batch)
        link = &(*link)->next;
    STORE(link, batch->next);
}

/* Hooks often close files, which must not cancel the thread halfway through a batch. */
static void run_batch(struct heap *heap, const struct lane *lane)
{
    int cancellation;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
    struct running_hooks outer = enter_hooks(heap);
    size_t count = 0;
    for (const uintptr_t *run = lane->bottom; run < lane->top; run++) {
        if (run + PREFETCH_AHEAD < lane->top)
            __builtin_prefetch((const void *)run_start(run[PREFETCH_AHEAD]));
        count += destroy_run(heap, *run);
    }
    leave_hooks(outer);
    SUBTRACT(&heap->budget.resources, count);
    pthread_setcancelstate(cancellation, NULL);
}

bool hooks_run_some(struct roots *roots)
{
    struct hooks *hooks = &roots->hooks;
    if (!hooks_are_waiting(roots))
        return false;
    guarded_acquire(&roots->lock);
    struct batch batch = {{.channel = hooks->wave}, 0, pthread_self(), hooks->running};
    STORE(&hooks->running, &batch);
    if (channel_is_empty(hooks->wave)) {
        channel_move(hooks->wave, hooks->queues.doomed);
        hooks->wave_number++;
    }
    batch.wave = hooks->wave_number;
    bool found = lane_refill(&batch.lane);
    while (is_too_long(&batch.lane))
        lane_split(&batch.lane);
    guarded_release(&roots->lock);
    run_batch(roots->heap, &batch.lane);
    guarded_acquire(&roots->lock);
    end_batch(roots, &batch);
    guarded_release(&roots->lock);
    return found;
}

void hooks_run_all(struct roots *roots)
{
    struct heap *heap = roots->heap;
    if (!heap->has_destroy_hooks)
        return;
    while (hooks_run_some(roots)) {
    }
    struct running_hooks outer = enter_hooks(heap);
    channel_move(roots->hooks.queues.young, roots->hooks.queues.unsettled);
    FOR_EACH_ITEM (run, roots->hooks.queues.young)
        destroy_run(heap, *run);
    if (roots->mature)
        roots->mature->each_hooked(roots->mature->state, destroy, heap);
    leave_hooks(outer);
}

/* Some of a lost batch's hooks have run, and to skip one is safer than to run it twice. */
void hooks_forget_threads(struct roots *roots)
{
    for (struct batch *batch = roots->hooks.running, *next; batch; batch = next) {
        next = batch->next;
        if (!pthread_equal(batch->thread, pthread_self()))
            end_batch(roots, batch);
    }
}
