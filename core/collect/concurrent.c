/* The concurrent thread, which runs the lazy phases between pauses. */
#include "collect/collect.h"

static void work(lxr_heap *heap)
{
    struct collector *collector = &heap->collector;
    lock_acquire(&collector->lock);
    collector->concurrent = true;
    gang_begin(heap, heap->settings.concurrent_workers);
    run_lazy(heap, PHASE_COUNT - 1, FOREVER);
    ADD(&heap->shared.stats.concurrent_total_ns, clock_ns() - heap->gang.start_ns);
    collector->concurrent = false;
    lock_release(&collector->lock);
}

static void *concurrent_main(void *argument)
{
    lxr_heap *heap = argument;
    struct event *wake = &heap->collector.wake;
    for (uint32_t done = event_read(wake) - 1;;) {
        uint32_t seen = event_read(wake);
        if (LOAD_ACQUIRE(&heap->closing))
            return NULL;
        if (prefault_step(heap))
            continue; /* first, as what it leaves lands in a pause */
        if (seen != done && !LOAD(&heap->collector.wanted))
            work(heap);
        else
            event_wait(wake, seen, 0, FOREVER);
        done = seen;
    }
}

int collector_start(lxr_heap *heap)
{
    int problem = thread_start(&heap->collector.thread, "lxr-concurrent", concurrent_main, heap);
    return problem ? problem : gang_start(heap);
}

void collector_stop(lxr_heap *heap)
{
    ADD(&heap->collector.wanted, 1);
    event_signal(&heap->collector.wake);
    thread_join(&heap->collector.thread);
    gang_stop(heap);
}
