/* Every change of a mutator's state is made under the world's lock, which also orders all that the
 * mutator did before a pause with all that the pause does, and that with all it does after. */
#include "base/machine.h"
#include "threads/gang.h"
#include "threads/mutator.h"

#include <sys/prctl.h>

/* Waking a thread costs more than a small pause, so waiters spin first if processors are free. */
#define SPIN_NS 150000

THREAD_LOCAL struct attachments attachments;
struct lock worlds_lock;

uint64_t world_spin_ns(const struct world *world)
{
    return LOAD(&world->heap->stats.running_mutators) <= world->processors ? SPIN_NS : 0;
}

static void set_state(struct mutator *m, enum mutator_state state)
{
    struct world *world = m->world;
    lxr_stats *stats = &world->heap->stats;
    STORE(&stats->running_mutators,
          stats->running_mutators + (state <= MUTATOR_PARKED) - (m->state <= MUTATOR_PARKED));
    STORE(&stats->mutators,
          stats->mutators + (state < MUTATOR_DETACHED) - (m->state < MUTATOR_DETACHED));
    uint64_t running = world->running + (state == MUTATOR_RUNNING) - (m->state == MUTATOR_RUNNING);
    if (world->stopping && world->running && !running && probes_of(world->probes)) {
        world->late_id = m->thread_id;
        (void)prctl(PR_GET_NAME, world->late_name); /* only its own thread stops a mutator */
    }
    /* Sequentially consistent: see world_watch. */
    if (state == MUTATOR_RUNNING && !LOAD(&world->has_run))
        __atomic_store_n(&world->has_run, true, __ATOMIC_SEQ_CST);
    /* The leader waits without the lock, and acquires all that stopped mutators did from this. */
    STORE_RELEASE(&world->running, running);
    STORE(&m->state, state);
    if (world->stopping && !running)
        event_signal(&world->stopped);
}

/* Releases the lock. */
static void run_or_park(struct mutator *m)
{
    struct world *world = m->world;
    bool parks = world->stopping;
    uint32_t seen = event_read(&world->resumed);
    set_state(m, parks ? MUTATOR_PARKED : MUTATOR_RUNNING);
    if (!parks)
        STORE(&m->fast.poll, 0);
    guarded_release(&world->lock);
    if (!parks)
        return;
    STORE(&attachments.waits_for, world);
    bool has_spun = gang_volunteer(world->gang, &world->resumed, seen);
    while (event_read(&world->resumed) == seen)
        event_wait(&world->resumed, seen, has_spun ? 0 : world_spin_ns(m->world), FOREVER);
    STORE(&attachments.waits_for, NULL);
}

static void set_poll_flags(struct world *world)
{
    FOR_EACH_MUTATOR (each, world) {
        STORE(&each->fast.poll, 1);
        STORE(&each->fast.limit, 0);
    }
}

void world_alert(struct world *world)
{
    guarded_acquire(&world->lock);
    if (!world->stopping)
        set_poll_flags(world);
    guarded_release(&world->lock);
}

bool world_lead(struct world *world, struct mutator *m)
{
    guarded_acquire(&world->lock);
    if (world->stopping) {
        if (m)
            run_or_park(m);
        else
            guarded_release(&world->lock);
        return false;
    }
    if (m)
        set_state(m, MUTATOR_PARKED);
    STORE(&world->stopping, true);
    world->late_id = 0;
    gang_interrupt(world->gang);
    set_poll_flags(world);
    guarded_release(&world->lock);
    return true;
}

/* Parked mutators count as running from here, so each gets to its next safepoint before another
 * pause can begin, however soon one is asked for. One that never stopped keeps its flag, and so
 * reports when it is back. */
void world_resume(struct world *world)
{
    guarded_acquire(&world->lock);
    ASSERT(world->stopping, "only the leader of a pause resumes the mutators");
    STORE(&world->stopping, false);
    STORE(&world->has_run, false);
    FOR_EACH_MUTATOR (m, world) {
        STORE(&m->fast.poll, m->state == MUTATOR_RUNNING);
        if (m->state == MUTATOR_PARKED)
            set_state(m, MUTATOR_RUNNING);
    }
    event_advance(&world->resumed);
    guarded_release(&world->lock);
    event_wake(&world->resumed); /* after it, or a woken thread could find the lock held */
}

void world_park(struct mutator *m)
{
    guarded_acquire(&m->world->lock);
    run_or_park(m);
}

void world_block(struct mutator *m)
{
    guarded_acquire(&m->world->lock);
    set_state(m, MUTATOR_BLOCKED);
    guarded_release(&m->world->lock);
}

void world_suspend_others(struct mutator *m)
{
    if (attachments.shared_count == m->world->shares_safepoints)
        return;
    for (struct mutator *other = attachments.mutators; other; other = other->thread_next) {
        if (other == m || !other->world->shares_safepoints ||
            LOAD(&other->state) != MUTATOR_RUNNING)
            continue;
        other->suspended_by = m;
        other->may_unwind = m->may_unwind;
        mutator_save_stack(other, m->stack);
        world_block(other);
        m->has_suspended = true;
    }
}

static bool try_to_run(struct mutator *m)
{
    struct world *world = m->world;
    guarded_acquire(&world->lock);
    bool runs = m->state == MUTATOR_RUNNING || !world->stopping;
    if (runs)
        set_state(m, MUTATOR_RUNNING);
    guarded_release(&world->lock);
    return runs;
}

/* A group is a mutator and those that it has suspended. */
static bool is_in_group(const struct mutator *each, const struct mutator *m)
{
    return each == m || each->suspended_by == m;
}

static struct mutator *first_that_cannot_run(const struct mutator *m)
{
    for (struct mutator *each = attachments.mutators; each; each = each->thread_next)
        if (is_in_group(each, m) && !try_to_run(each))
            return each;
    return NULL;
}

/* The thread never waits for one heap of the group while it counts as running on another. */
void world_resume_others(struct mutator *m)
{
    if (!m->has_suspended)
        return;
    for (struct mutator *held; (held = first_that_cannot_run(m));) {
        for (struct mutator *each = attachments.mutators; each; each = each->thread_next)
            if (is_in_group(each, m))
                world_block(each);
        world_park(held);
    }
    for (struct mutator *each = attachments.mutators; each; each = each->thread_next) {
        if (each->suspended_by != m)
            continue;
        each->suspended_by = NULL;
        each->may_unwind = false;
        world_note_running(each->world);
    }
    m->has_suspended = false;
}

/* Releases the lock. Those that a leader still waits for may be waiting for this thread on its
 * other heaps. */
static void arrive(struct mutator *m)
{
    struct world *world = m->world;
    if (!world->stopping || !world->running || !attachments.mutators) {
        run_or_park(m);
        return;
    }
    set_state(m, MUTATOR_RUNNING);
    STORE(&m->fast.poll, 1);
    guarded_release(&world->lock);
}

void world_depart(struct mutator *m)
{
    static struct attachments no_thread;
    guarded_acquire(&m->world->lock);
    STORE(&m->attachments, &no_thread);
    set_state(m, MUTATOR_LEFT);
    guarded_release(&m->world->lock);
}

void world_return(struct mutator *m)
{
    guarded_acquire(&m->world->lock);
    if (m->state != MUTATOR_LEFT)
        fatal("lxr_enter: another thread has entered through this mutator");
    m->thread = pthread_self();
    m->thread_id = attachments.thread_id;
    STORE_RELEASE(&m->attachments, &attachments);
    arrive(m);
}

void world_join(struct mutator *m)
{
    struct world *world = m->world;
    guarded_acquire(&world->lock);
    /* A thread that had the heap to itself reads this behind its gate, so once that has been
     * passed it has finished with plain writes to the unlog bits, and they are visible. */
    m->next = world->mutators;
    STORE_RELEASE(&world->sole_mutator.is_alone, !m->next);
    if (m->next && !m->next->next)
        gate_pass_through(m->next);
    /* A pause walks the list without the lock, and must find the mutator initialised. */
    STORE_RELEASE(&world->mutators, m);
    arrive(m);
}

void world_leave(struct mutator *m, enum mutator_state state)
{
    struct world *world = m->world;
    guarded_acquire(&world->lock);
    struct mutator **link = &world->mutators;
    while (*link != m)
        link = &(*link)->next;
    STORE(link, m->next);
    STORE_RELEASE(&world->sole_mutator.is_alone, world->mutators && !world->mutators->next);
    set_state(m, state);
    struct mutator **list = state == MUTATOR_EXITED ? &world->exited : &world->detached;
    m->next = *list;
    *list = m;
    guarded_release(&world->lock);
}

/* A mutator sets `has_run` and then reads `is_watched`, and this does the reverse, all in
 * sequential order. So either this sees that it has run, or it sees that it has to call `wake`. */
bool world_watch(struct world *world)
{
    __atomic_store_n(&world->is_watched, true, __ATOMIC_SEQ_CST);
    return !__atomic_load_n(&world->has_run, __ATOMIC_SEQ_CST);
}

void world_note_running(struct world *world)
{
    if (!__atomic_load_n(&world->is_watched, __ATOMIC_SEQ_CST))
        return;
    STORE(&world->is_watched, false);
    world->wake(world->wake_data);
}

void world_check(struct world *world)
{
    ASSERT(world->stopping && !LOAD(&world->running), "no mutator runs in a pause");
    FOR_EACH_MUTATOR (m, world)
        ASSERT(lane_is_empty(&m->logs.fields), "no mutator writes in a pause");
}

void world_drain(struct world *world)
{
    lock_acquire(&world->lock);
    FOR_EACH_MUTATOR (m, world)
        gate_pass_through(m);
    lock_release(&world->lock);
}

void world_forget_threads(struct world *world)
{
    world->lock = (struct lock){0};
    STORE(&world->stopping, false);
    world->stopped.sleepers = world->resumed.sleepers = world->turn_ended.sleepers = 0;
    if (world->turn && !pthread_equal(world->turn->thread, pthread_self()))
        world->turn = NULL;
    world->is_watched = true;
    for (struct mutator *m = world->mutators, *next; m; m = next) {
        next = m->next;
        m->gate = 0;
        if (m->state == MUTATOR_LEFT || pthread_equal(m->thread, pthread_self()))
            m->thread_id = machine_thread_id();
        else
            mutator_abandon(m);
    }
}
