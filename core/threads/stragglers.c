/* The leader's wait for the mutators, and what it does about those that do not stop.
 *
 * A thread that waits for one heap still counts as running on its others, whose objects it may hold
 * without roots. Two such threads can wait for each other. Then a leader that can do without its
 * pause gives it up, and its thread goes on until it reaches a safepoint of the other heap. */
#include "threads/mutator.h"

#include <stdio.h>

/* The leader looks at who is missing after this long, and then at doubling intervals. */
#define FIRST_LOOK_NS (200 * MICROSECOND_NS)
#define LONGEST_LOOK_NS SECOND_NS
#define BRIEF_NS MILLISECOND_NS

/* A cycle that lasts this long has no leader that can give up. */
#define DEADLOCK_NS SECOND_NS

static struct world *world_awaited_by(const struct mutator *m)
{
    struct world *awaited = m->state == MUTATOR_RUNNING ? LOAD(&m->attachments->waits_for) : NULL;
    return awaited == m->world ? NULL : awaited;
}

/* Of two leaders that wait for each other, one should give up and not both. So a heap is more
 * patient with those at higher addresses. */
static bool is_held_up(struct world *world, uint64_t waited_ns)
{
    bool held = false;
    guarded_acquire(&world->lock);
    FOR_EACH_MUTATOR (m, world) {
        const struct world *awaited = world_awaited_by(m);
        held |= awaited && ((uintptr_t)awaited < (uintptr_t)world || waited_ns >= BRIEF_NS);
        held |= m->state == MUTATOR_RUNNING && LOAD(&m->attachments->forking) && fork_is_overdue();
    }
    guarded_release(&world->lock);
    return held;
}

/* Needs `worlds_lock`, which keeps the heaps alive, and lets only one search nest their locks.
 * NOLINTNEXTLINE(misc-no-recursion): as deep as the chain of threads that wait for each other */
static bool waits_for(struct world *from, const struct world *goal, uint64_t visit)
{
    if (from->visit == visit)
        return false;
    from->visit = visit;
    bool found = false;
    guarded_acquire(&from->lock);
    for (struct mutator *m = from->mutators; from->stopping && m && !found; m = m->next) {
        struct world *awaited = world_awaited_by(m);
        found = awaited && (awaited == goal || waits_for(awaited, goal, visit));
    }
    guarded_release(&from->lock);
    return found;
}

static bool is_in_cycle(struct world *world)
{
    guarded_acquire(&worlds_lock);
    bool cycle = waits_for(world, world, clock_ns());
    guarded_release(&worlds_lock);
    return cycle;
}

/* Prints to standard error: the user set the timeout, and no call can return the error. */
static void report_stall(struct world *world, uint64_t waited_ns)
{
    guarded_acquire(&world->lock);
    FOR_EACH_MUTATOR (m, world) {
        char name[THREAD_NAME_BYTES] = "";
        if (m->state != MUTATOR_RUNNING)
            continue;
        (void)pthread_getname_np(m->thread, name, sizeof name);
        (void)fprintf(stderr,
                      "lxr: thread %u (%s) has not reached a safepoint in %.3f s, and holds up a "
                      "pause; call lxr_safepoint in long loops, and wrap waits in lxr_blocking\n",
                      m->thread_id, name, (double)waited_ns / (double)SECOND_NS);
        PROBE_AHEAD(world->probes, late_thread, m->thread_id, name, waited_ns, true);
    }
    guarded_release(&world->lock);
}

struct wait {
    enum patience patience;
    uint64_t timeout_ns; /* FOREVER once it has been reported */
    uint64_t cycle_since_ns;
};

static bool should_give_up(struct world *world, struct wait *wait, uint64_t waited_ns)
{
    if (wait->patience == PATIENCE_BRIEF)
        return waited_ns >= BRIEF_NS;
    if (wait->patience == PATIENCE_UNLESS_HELD && is_held_up(world, waited_ns))
        return true;
    if (waited_ns >= wait->timeout_ns) {
        report_stall(world, waited_ns);
        wait->timeout_ns = FOREVER;
    }
    if (waited_ns < DEADLOCK_NS / 8 || !is_in_cycle(world))
        wait->cycle_since_ns = waited_ns;
    if (waited_ns - wait->cycle_since_ns >= DEADLOCK_NS)
        fatal("deadlock: threads that share several heaps each wait for a pause that another holds "
              "up, and no heap can do without; set lxr_options.shared_safepoints for those heaps, "
              "and root their objects across the safepoints of all of them");
    return false;
}

bool world_await_stop(struct world *world, enum patience patience)
{
    uint64_t timeout_ns = world->heap->settings->safepoint_timeout_ns;
    struct wait wait = {patience, timeout_ns ? timeout_ns : FOREVER, 0};
    uint64_t start_ns = clock_ns();
    uint64_t spin_ns = world_spin_ns(world);
    bool stopped = true;
    STORE(&attachments.waits_for, world);
    for (uint64_t look_ns = MIN(FIRST_LOOK_NS, wait.timeout_ns); stopped; spin_ns = 0) {
        uint32_t seen = event_read(&world->stopped);
        if (!LOAD_ACQUIRE(&world->running))
            break;
        uint64_t waited_ns = clock_ns() - start_ns;
        if (waited_ns < look_ns) {
            event_wait(&world->stopped, seen, spin_ns, look_ns - waited_ns);
            continue;
        }
        stopped = !should_give_up(world, &wait, waited_ns);
        look_ns = waited_ns + MIN(waited_ns, LONGEST_LOOK_NS);
        look_ns = MIN(look_ns, wait.timeout_ns);
    }
    STORE(&attachments.waits_for, NULL);
    return stopped;
}
