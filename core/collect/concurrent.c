/* The concurrent thread, which does the plan's lazy work between pauses. */
#include "collect/collector.h"

/* A pause or a fork that interrupts this work wakes the thread again afterwards. */
static void work(void *argument)
{
    struct collector *collector = argument;
    const struct plan *plan = collector->members.plan;
    probes_prepare_thread();
    while (prefault_step(collector->storage)) { /* first: a page that it misses faults in a pause */
    }
    if (LOAD(&collector->gang->interruptions) || LOAD(&fork_is_pending))
        return;
    guarded_acquire(&collector->lock);
    gang_begin(collector->gang, true);
    plan->work(plan->state);
    ADD(&collector->heap->stats.concurrent_total_ns, clock_ns() - collector->gang->start_ns);
    STORE(&collector->concurrent.called, plan->has_lazy_work(plan->state));
    guarded_release(&collector->lock);
}

void concurrent_open(struct collector *collector, const cpu_set_t *affinity)
{
    collector->concurrent.thread = service_new("lxr-concurrent", work, collector, affinity);
}

void concurrent_plan(struct collector *collector)
{
    const struct plan *plan = collector->members.plan;
    STORE(&collector->concurrent.called,
          prefault_plan(collector->storage) || plan->has_lazy_work(plan->state));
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
    collector->lock = (struct lock){0};
    service_forget(&collector->concurrent.thread);
}
