/* Every change of a mutator's state is made under the world's lock, which also orders all that the
 * mutator did before a pause with all that the pause does, and that with all it does after. */
#include "mutator/mutator.h"

/* Waking a thread costs more than a small pause, so threads with a processor to spare spin first.
 */
#define SPIN_NS 150000

LXR_API void *asan_fake_stack(void) __asm__("__asan_get_current_fake_stack") __attribute__((weak));

static __attribute__((noinline)) void below_registers(uintptr_t *stack_pointer, void (*fn)(void *),
                                                      void *arg)
{
    STORE(stack_pointer, (uintptr_t)__builtin_frame_address(0));
    fn(arg);
    __asm__ volatile("" ::: "memory"); /* no tail call: the frame has to stay */
}

__attribute__((noinline)) void with_stack_saved(uintptr_t *stack_pointer, void **fake_stack,
                                                void (*fn)(void *), void *arg)
{
    __builtin_unwind_init();
    *fake_stack = asan_fake_stack ? asan_fake_stack() : NULL;
    below_registers(stack_pointer, fn, arg);
    __asm__ volatile("" ::: "memory");
}

static uint64_t spin_ns(const lxr_heap *heap)
{
    return LOAD(&heap->shared.stats.running_mutators) <= heap->world.processors ? SPIN_NS : 0;
}

static void set_state(struct mutator *m, enum mutator_state state)
{
    struct world *world = &m->heap->world;
    lxr_stats *stats = &m->heap->shared.stats;
    ADD(&stats->running_mutators,
        (uint64_t)((state <= MUTATOR_PARKED) - (m->state <= MUTATOR_PARKED)));
    ADD(&stats->mutators, (uint64_t)((state != MUTATOR_DETACHED) - (m->state != MUTATOR_DETACHED)));
    uint64_t running = world->running + (state == MUTATOR_RUNNING) - (m->state == MUTATOR_RUNNING);
    /* The leader waits without the lock, and acquires all that stopped mutators did from this. */
    STORE_RELEASE(&world->running, running);
    STORE(&m->state, state);
    if (world->stopping && !running)
        event_signal(&world->stopped);
}

/* Releases the lock. */
static void run_or_park(struct mutator *m)
{
    struct world *world = &m->heap->world;
    bool parks = world->stopping;
    uint32_t seen = event_read(&world->resumed);
    set_state(m, parks ? MUTATOR_PARKED : MUTATOR_RUNNING);
    if (!parks)
        STORE(&m->fast.poll, 0);
    lock_release(&world->lock);
    bool has_spun = parks && gang_volunteer(m->heap, &world->resumed, seen);
    while (parks && event_read(&world->resumed) == seen)
        event_wait(&world->resumed, seen, has_spun ? 0 : spin_ns(m->heap), FOREVER);
}

bool world_lead(lxr_heap *heap, struct mutator *m)
{
    struct world *world = &heap->world;
    lock_acquire(&world->lock);
    if (world->stopping) {
        if (m)
            run_or_park(m);
        else
            lock_release(&world->lock);
        return false;
    }
    world->stopping = true;
    ADD(&heap->collector.wanted, 1);
    if (m)
        set_state(m, MUTATOR_PARKED);
    FOR_EACH_MUTATOR (each, heap) {
        STORE(&each->fast.poll, 1);
        STORE(&each->fast.limit, 0);
    }
    lock_release(&world->lock);
    return true;
}

void world_await_stop(lxr_heap *heap)
{
    struct world *world = &heap->world;
    for (uint32_t seen = event_read(&world->stopped); LOAD_ACQUIRE(&world->running);
         seen = event_read(&world->stopped))
        event_wait(&world->stopped, seen, spin_ns(heap), FOREVER);
}

/* Parked mutators count as running from here, so each gets to its next safepoint before another
 * pause can begin, however soon one is asked for. */
void world_resume(lxr_heap *heap)
{
    struct world *world = &heap->world;
    lock_acquire(&world->lock);
    world->stopping = false;
    FOR_EACH_MUTATOR (m, heap) {
        STORE(&m->fast.poll, 0);
        if (m->state == MUTATOR_PARKED)
            set_state(m, MUTATOR_RUNNING);
    }
    event_signal(&world->resumed);
    lock_release(&world->lock);
}

void world_park(struct mutator *m)
{
    lock_acquire(&m->heap->world.lock);
    run_or_park(m);
}

void world_block(struct mutator *m)
{
    lock_acquire(&m->heap->world.lock);
    set_state(m, MUTATOR_BLOCKED);
    lock_release(&m->heap->world.lock);
}

void world_join(struct mutator *m)
{
    struct world *world = &m->heap->world;
    lock_acquire(&world->lock);
    /* A thread that had the heap to itself reads this behind its gate, so once that has been
     * passed it has finished with plain writes to the unlog bits, and they are visible. */
    m->next = world->mutators;
    STORE_RELEASE(&m->heap->shared.lone_mutator, !m->next);
    if (m->next && !m->next->next) {
        gate_close(m->next);
        gate_open(m->next);
    }
    /* A pause walks the list without the lock, and must find the mutator initialised. */
    STORE_RELEASE(&world->mutators, m);
    run_or_park(m);
}

void world_leave(struct mutator *m)
{
    struct world *world = &m->heap->world;
    lock_acquire(&world->lock);
    struct mutator **link = &world->mutators;
    while (*link != m)
        link = &(*link)->next;
    STORE(link, m->next);
    STORE_RELEASE(&m->heap->shared.lone_mutator, world->mutators && !world->mutators->next);
    set_state(m, MUTATOR_DETACHED);
    m->next = world->detached;
    world->detached = m;
    lock_release(&world->lock);
}
