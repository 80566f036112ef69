/* The concurrent thread, which does the plan's lazy work between pauses. */
#include "collect/collector.h"

#include <errno.h>

/* Destroy hooks may hold up the whole nursery, so long work stops this often to run them. */
#define HOOK_SLICE_NS MILLISECOND_NS

static bool has_hooks_to_run(const struct collector *collector)
{
    return collector->concurrent.runs_hooks && hooks_are_waiting(collector->roots);
}

static bool has_work(const struct collector *collector)
{
    const struct plan *plan = collector->members.plan;
    return plan->has_lazy_work(plan->state) || has_hooks_to_run(collector);
}

static bool is_interrupted(const struct collector *collector)
{
    return LOAD(&collector->gang->interruptions) || LOAD(&fork_is_pending);
}

/* With the collector lock held, which it releases. Returns whether work is left. */
static bool end_turn(struct collector *collector)
{
    bool is_left = has_work(collector);
    ADD(&collector->heap->stats.concurrent_total_ns, clock_ns() - collector->gang->start_ns);
    STORE(&collector->concurrent.called, is_left);
    guarded_release(&collector->lock);
    return is_left;
}

/* Whoever interrupts this work wakes the thread again afterwards. */
static void work(void *argument)
{
    struct collector *collector = argument;
    const struct plan *plan = collector->members.plan;
    probes_prepare_thread();
    while (prefault_step(collector->storage)) { /* first: a page that it misses faults in a pause */
    }
    do {
        while (!is_interrupted(collector) && has_hooks_to_run(collector))
            hooks_run_some(collector->roots);
        if (is_interrupted(collector))
            return;
        guarded_acquire(&collector->lock);
        gang_begin(collector->gang, true);
        bool has_hooks = LOAD(&collector->heap->has_destroy_hooks);
        plan->work(plan->state, has_hooks ? deadline_after(HOOK_SLICE_NS) : FOREVER);
    } while (end_turn(collector));
}

static void take_turn(struct collector *collector)
{
    gang_interrupt(collector->gang);
    guarded_acquire(&collector->lock);
    gang_end_interruption(collector->gang);
    gang_begin(collector->gang, true);
}

/* For a thread of the program that has taken its turn. Recordings show that time as a stall. */
static void help(struct collector *collector, bool only_sweeps, uint64_t deadline_ns)
{
    const struct plan *plan = collector->members.plan;
    const struct probe_phase phase = {"help", "core", 0, true};
    gang_use_all_workers(collector->gang);
    PROBE(collector->probes, phase_begin, &phase);
    if (only_sweeps)
        plan->sweep(plan->state);
    else
        plan->work(plan->state, deadline_ns);
    PROBE(collector->probes, phase_end, &phase, 0);
}

static enum work_left stand_in(struct collector *collector, uint64_t deadline_ns, bool helps)
{
    const struct plan *plan = collector->members.plan;
    take_turn(collector);
    if (helps)
        help(collector, false, deadline_ns);
    else
        plan->work(plan->state, deadline_ns);
    enum work_left left = plan->has_lazy_work(plan->state)                    ? WORK_LAZY
                          : collector->engine.needs_round(&collector->engine) ? WORK_IN_PAUSE
                                                                              : WORK_NONE;
    end_turn(collector);
    concurrent_resume(collector);
    return left;
}

enum work_left concurrent_stand_in(struct collector *collector, uint64_t deadline_ns)
{
    return stand_in(collector, deadline_ns, false);
}

/* What a thread of the program gets back when it has helped. */
struct helping {
    int saved_errno;
    int cancellation;
};

static struct helping begin_helping(struct collector *collector)
{
    struct helping helping = {.saved_errno = errno};
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &helping.cancellation);
    lock_acquire(&collector->concurrent.helping);
    return helping;
}

static void end_helping(struct collector *collector, struct helping helping)
{
    lock_release(&collector->concurrent.helping);
    pthread_setcancelstate(helping.cancellation, NULL);
    errno = helping.saved_errno;
}

/* The time that a thread waits in line counts as help, as it slows the thread just as well. */
enum work_left concurrent_help(struct collector *collector, uint64_t deadline_ns)
{
    struct helping helping = begin_helping(collector);
    enum work_left left =
        clock_ns() < deadline_ns ? stand_in(collector, deadline_ns, true) : WORK_LAZY;
    end_helping(collector, helping);
    return left;
}

void concurrent_sweep_now(struct collector *collector)
{
    const struct plan *plan = collector->members.plan;
    take_turn(collector);
    plan->sweep(plan->state);
    end_turn(collector);
    concurrent_resume(collector);
}

void concurrent_give_back(struct collector *collector)
{
    take_turn(collector);
    resident_give_back(collector->storage);
    statistics_note_buffers(collector->storage);
    end_turn(collector);
    concurrent_resume(collector);
}

/* Gives up when a pause is waiting for this thread, as that keeps lazy work from running. */
bool concurrent_finish_promotion(struct collector *collector)
{
    if (!promotion_is_behind(collector))
        return false;
    uint64_t start_ns = clock_ns();
    struct helping helping = begin_helping(collector);
    while (promotion_is_behind(collector) && !LOAD(&collector->world->stopping)) {
        take_turn(collector);
        help(collector, true, FOREVER);
        end_turn(collector);
    }
    concurrent_resume(collector);
    end_helping(collector, helping);
    ADD(&collector->heap->stats.help_total_ns, clock_ns() - start_ns);
    return true;
}

void concurrent_open(struct collector *collector, bool runs_hooks)
{
    collector->concurrent.thread = service_new("lxr-concurrent", work, collector);
    collector->concurrent.runs_hooks = runs_hooks;
}

void concurrent_plan(struct collector *collector, bool is_explicit)
{
    STORE(&collector->concurrent.called,
          prefault_plan(collector->storage, is_explicit) || has_work(collector));
}

void concurrent_resume(struct collector *collector)
{
    struct concurrent *concurrent = &collector->concurrent;
    if (LOAD(&concurrent->called) || LOAD(&concurrent->lacks_thread))
        STORE(&concurrent->lacks_thread, !service_call(&concurrent->thread));
}

void concurrent_stop(struct collector *collector)
{
    gang_interrupt(collector->gang);
    service_stop(&collector->concurrent.thread);
}

void concurrent_drain(struct collector *collector)
{
    gang_interrupt(collector->gang);
    guard_pass_through(&collector->lock);
    gang_end_interruption(collector->gang);
}

void concurrent_forget(struct collector *collector)
{
    collector->lock = collector->concurrent.helping = (struct lock){0};
    service_forget(&collector->concurrent.thread);
}
