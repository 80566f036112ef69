/* A fork is not a safepoint. It waits until no pause, lazy step or slow path is half done; the
 * child then detaches the threads that it did not inherit, and starts its own in its next pause. */
#include "threads/fork.h"

#include "collect/collect.h"
#include "mutator/mutator.h"

static struct {
    struct lock lock;
    lxr_heap *heaps;
    uint64_t numbers;
    bool handles_fork[2]; /* before the tracepoints were loaded, and since */
} process;

static __thread __attribute__((tls_model("initial-exec"))) unsigned fork_depth;

static void before_fork(void)
{
    if (fork_depth++)
        return;
    lock_acquire(&process.lock);
    for (lxr_heap *heap = process.heaps; heap; heap = heap->next) {
        ADD(&heap->collector.wanted, 1);
        collector_acquire(heap);
        lock_acquire(&heap->world.lock);
        FOR_EACH_MUTATOR (m, heap)
            gate_close(m);
        lock_acquire(&heap->registry_lock);
        lock_acquire(&heap->policy.lock);
        lock_acquire(&heap->packets.lock);
    }
}

static void unlock_heap(lxr_heap *heap)
{
    lock_release(&heap->packets.lock);
    lock_release(&heap->policy.lock);
    lock_release(&heap->registry_lock);
    FOR_EACH_MUTATOR (m, heap)
        gate_open(m);
    lock_release(&heap->world.lock);
    lock_release(&heap->collector.lock);
}

static void after_fork_in_parent(void)
{
    if (--fork_depth)
        return;
    for (lxr_heap *heap = process.heaps; heap; heap = heap->next) {
        unlock_heap(heap);
        event_signal(&heap->collector.wake);
    }
    lock_release(&process.lock);
}

static void forget_threads(lxr_heap *heap)
{
    heap->world.stopping = false;
    heap->world.stopped.sleepers = heap->world.resumed.sleepers = 0;
    heap->collector.wanted = heap->collector.wake.sleepers = heap->policy.timer_wake.sleepers = 0;
    heap->collector.thread.started = heap->policy.timer.started = false;
    heap->policy.reconfigure_lock.state = 0;
    gang_forget_threads(heap);
    for (struct mutator *m = heap->world.mutators, *next; m; m = next) {
        next = m->next;
        if (!pthread_equal(m->thread, pthread_self()))
            mutator_retire(m);
    }
}

static void after_fork_in_child(void)
{
    if (--fork_depth)
        return;
    for (lxr_heap *heap = process.heaps; heap; heap = heap->next) {
        unlock_heap(heap);
        forget_threads(heap);
    }
    lock_release(&process.lock);
}

/* The collector has to be still before the tracepoints' own handlers lock them, and the handlers
 * that were registered last run first. */
bool process_add_heap(lxr_heap *heap)
{
    bool *handles = &process.handles_fork[heap->probes != NULL];
    /* Whoever sees the flag also sees the handlers registered. A race registers them twice, which
     * `fork_depth` makes harmless. */
    if (!LOAD_ACQUIRE(handles) &&
        pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child) != 0)
        return false;
    STORE_RELEASE(handles, true);
    lock_acquire(&process.lock);
    heap->next = process.heaps;
    process.heaps = heap;
    lock_release(&process.lock);
    return true;
}

void process_remove_heap(lxr_heap *heap)
{
    lock_acquire(&process.lock);
    lxr_heap **link = &process.heaps;
    while (*link != heap)
        link = &(*link)->next;
    *link = heap->next;
    lock_release(&process.lock);
}

uint64_t process_next_heap_number(void)
{
    return ADD(&process.numbers, 1);
}

static __attribute__((destructor)) void at_exit(void)
{
    lock_acquire(&process.lock);
    for (lxr_heap *heap = process.heaps; heap; heap = heap->next)
        statistics_write(heap);
    lock_release(&process.lock);
}
