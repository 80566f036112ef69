/* A fork is not a safepoint. It waits until no pause, lazy step or slow path is half done. The
 * child then forgets the threads that it did not inherit, and starts its own as it needs them. */
#include "threads/process.h"

#include "collect/collect.h"
#include "mutator/mutator.h"

static struct {
    struct lock lock;
    lxr_heap *heaps;
    size_t heap_count;
    uint64_t numbers;
    bool handles_forks;
} process;

/* The handlers may be registered twice, and the child's may run early. */
static THREAD_LOCAL unsigned handlers_entered;

/* Outer locks first: whoever holds an inner one then holds no other. */
static void drain_heap(lxr_heap *heap)
{
    ADD(&heap->collector.wanted, 1);
    guard_pass_through(&heap->collector.lock);
    SUBTRACT(&heap->collector.wanted, 1);
    lock_acquire(&heap->world.lock);
    FOR_EACH_MUTATOR (m, heap) {
        gate_pass_through(m);
        mutator_note_stack(m);
    }
    lock_release(&heap->world.lock);
    guard_pass_through(&heap->registry_lock);
    guard_pass_through(&heap->policy.lock);
    guard_pass_through(&heap->space.lock);
}

static void drain(void)
{
    lock_acquire(&process.lock);
    for (lxr_heap *heap = process.heaps; heap; heap = heap->next)
        drain_heap(heap);
    lock_release(&process.lock);
    alarms_drain();
    services_reap(); /* a sanitizer's locks are held while a thread ends */
}

static void forget_threads(lxr_heap *heap)
{
    heap->collector.lock = heap->world.lock = heap->registry_lock = (struct lock){0};
    heap->policy.lock = heap->policy.reconfigure_lock = (struct lock){0};
    heap->space.lock = heap->resident.lock = heap->packets.lock = (struct lock){0};
    heap->world.stopping = false;
    heap->world.stopped.sleepers = heap->world.resumed.sleepers = 0;
    heap->collector.wanted = 0;
    service_forget(&heap->collector.thread);
    gang_forget_threads(heap);
    roots_forget_threads(heap);
    for (struct mutator *m = heap->world.mutators, *next; m; m = next) {
        next = m->next;
        m->gate = 0;
        if (pthread_equal(m->thread, pthread_self()))
            m->thread_id = machine_thread_id();
        else
            mutator_retire(m, MUTATOR_DETACHED);
    }
    timer_forget(heap);
}

static void become_child(void)
{
    probes_after_fork(true);
    guard_end_fork(true);
    STORE(&attachments.forking, false);
    process.lock = (struct lock){0};
    services_forget();
    alarms_forget();
    for (lxr_heap *heap = process.heaps; heap; heap = heap->next)
        forget_threads(heap);
}

static void before_fork(void)
{
    if (probes_fork_is_internal() || handlers_entered++)
        return;
    STORE(&attachments.forking, true);
    guard_begin_fork(drain, become_child);
    probes_before_fork();
}

static void after_fork_in_parent(void)
{
    if (probes_fork_is_internal() || --handlers_entered)
        return;
    probes_after_fork(false);
    guard_end_fork(false);
    STORE(&attachments.forking, false);
    process_lock();
    for (lxr_heap *heap = process.heaps; heap; heap = heap->next)
        concurrent_resume(heap);
    process_unlock();
}

static void after_fork_in_child(void)
{
    if (!probes_fork_is_internal() && !--handlers_entered && guard_thread.forks)
        become_child();
}

/* The later the better: an allocator's handlers have to run after these, and so be older. */
bool process_handle_forks(void)
{
    /* Whoever sees the flag also sees the handlers registered. */
    if (!LOAD_ACQUIRE(&process.handles_forks) &&
        pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child) != 0)
        return false;
    STORE_RELEASE(&process.handles_forks, true);
    return true;
}

#ifndef __GLIBC__
/* Here the sooner the better, as a fork cannot become overdue: see fork_guard.h. */
static __attribute__((constructor)) void at_load(void)
{
    (void)process_handle_forks();
}
#endif

void process_lock(void)
{
    guarded_acquire(&process.lock);
}

void process_unlock(void)
{
    guarded_release(&process.lock);
}

void process_add_heap(lxr_heap *heap)
{
    process_lock();
    heap->next = process.heaps;
    heap->link = &process.heaps;
    if (heap->next)
        heap->next->link = &heap->next;
    process.heaps = heap;
    ADD(&process.heap_count, 1);
    process_unlock();
}

void process_remove_heap(lxr_heap *heap)
{
    process_lock();
    *heap->link = heap->next;
    if (heap->next)
        heap->next->link = heap->link;
    SUBTRACT(&process.heap_count, 1);
    process_unlock();
}

size_t process_heap_count(void)
{
    return LOAD(&process.heap_count);
}

uint64_t process_next_heap_number(void)
{
    return ADD(&process.numbers, 1);
}

static __attribute__((destructor)) void at_exit(void)
{
    process_lock();
    for (lxr_heap *heap = process.heaps; heap; heap = heap->next)
        statistics_write(heap);
    process_unlock();
}
