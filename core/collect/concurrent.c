/* The concurrent thread, which runs the lazy phases between pauses. */
#include "collect/collect.h"

/* Whoever interrupts it, a pause or a fork, calls it again. */
static void work(void *argument)
{
    lxr_heap *heap = argument;
    struct collector *collector = &heap->collector;
    while (prefault_step(heap)) { /* first, as what it leaves lands in a pause */
    }
    if (LOAD(&collector->wanted) || LOAD(&fork_is_pending))
        return;
    guarded_acquire(&collector->lock);
    collector->concurrent = true;
    gang_begin(heap, heap->settings.concurrent_workers);
    run_lazy(heap, PHASE_COUNT - 1, FOREVER);
    ADD(&heap->shared.stats.concurrent_total_ns, clock_ns() - heap->gang.start_ns);
    STORE(&collector->called, has_lazy_work(heap, PHASE_COUNT - 1));
    collector->concurrent = false;
    guarded_release(&collector->lock);
}

void concurrent_open(lxr_heap *heap)
{
    heap->collector.thread = service_for(heap, "lxr-concurrent", work, heap);
}

void concurrent_resume(lxr_heap *heap)
{
    struct collector *collector = &heap->collector;
    if (LOAD(&collector->called) || LOAD(&collector->lacks_thread))
        STORE(&collector->lacks_thread, !service_call(&collector->thread));
}

void concurrent_stop(lxr_heap *heap)
{
    ADD(&heap->collector.wanted, 1);
    service_stop(&heap->collector.thread);
}
