/* A fork is not a safepoint. It waits until no pause, lazy step or slow path is half done. The
 * child then forgets the threads that it did not inherit, and starts its own as it needs them. */
#include "api/process.h"
#include "api/api.h"

/* Guarded by `worlds_lock`. */
static struct {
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
    concurrent_drain(&heap->collector);
    world_drain(&heap->world);
    guard_pass_through(&heap->roots.lock);
    guard_pass_through(&heap->collector.policy.lock);
    storage_drain(&heap->storage);
}

static void drain_process(void)
{
    lock_acquire(&worlds_lock);
    for (lxr_heap *heap = process.heaps; heap; heap = heap->next)
        drain_heap(heap);
    lock_release(&worlds_lock);
    alarms_drain();
    services_reap(); /* a sanitizer's locks are held while a thread ends */
}

static void forget_threads(lxr_heap *heap)
{
    concurrent_forget(&heap->collector);
    policy_forget_threads(&heap->collector.policy);
    storage_forget_threads(&heap->storage);

    gang_forget_threads(&heap->gang);
    roots_forget_threads(&heap->roots);
    world_forget_threads(&heap->world);
    timer_forget(&heap->collector);
}

static void become_child(void)
{
    probes_after_fork(true);
    guard_end_fork(true);
    STORE(&attachments.forking, false);
    attachments.thread_id = 0;
    worlds_lock = (struct lock){0};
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
    guard_begin_fork(drain_process, become_child);
    probes_before_fork();
}

static void after_fork_in_parent(void)
{
    if (probes_fork_is_internal() || --handlers_entered)
        return;
    probes_after_fork(false);
    guard_end_fork(false);
    STORE(&attachments.forking, false);
    guarded_acquire(&worlds_lock);
    for (lxr_heap *heap = process.heaps; heap; heap = heap->next)
        concurrent_resume(&heap->collector);
    guarded_release(&worlds_lock);
}

static void after_fork_in_child(void)
{
    if (!probes_fork_is_internal() && !--handlers_entered && guard_thread.forks)
        become_child();
}

/* Registers as late as possible: an allocator's handlers must run after these, and so be older. */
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
/* Without glibc a fork cannot become overdue (see fork_guard.h), so these must be the oldest. */
static __attribute__((constructor(101))) void at_load(void)
{
    (void)process_handle_forks();
}
#endif

void process_add_heap(lxr_heap *heap)
{
    guarded_acquire(&worlds_lock);
    heap->next = process.heaps;
    heap->link = &process.heaps;
    if (heap->next)
        heap->next->link = &heap->next;
    process.heaps = heap;
    ADD(&process.heap_count, 1);
    guarded_release(&worlds_lock);
}

void process_remove_heap(lxr_heap *heap)
{
    guarded_acquire(&worlds_lock);
    *heap->link = heap->next;
    if (heap->next)
        heap->next->link = heap->link;
    SUBTRACT(&process.heap_count, 1);
    guarded_release(&worlds_lock);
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
    guarded_acquire(&worlds_lock);
    for (lxr_heap *heap = process.heaps; heap; heap = heap->next)
        statistics_write(heap);
    guarded_release(&worlds_lock);
    services_note_process_exit();
}
