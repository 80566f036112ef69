/* A mutator's life: attaching, reporting and detaching. */
#include "threads/mutator.h"

#include "base/machine.h"
#include "heap/statistics.h"

#include <stdlib.h>

#define FIRST_ROOTS ((size_t)256)

/* With a mask of 0, the inline test reads one of these whatever the slot. */
static const uint8_t never_logs = 0;
static const uint8_t always_logs = UINT8_MAX;

static void point_barrier(struct mutator *m)
{
    const struct barrier *barrier = m->supplies->barrier;
    bool reads_table = barrier && !m->heap->checks;
    m->fast.unlogged = reads_table ? barrier->unlogged.base
                                   : (uintptr_t)(m->heap->checks ? &always_logs : &never_logs);
    m->fast.unlogged_mask = reads_table ? UINTPTR_MAX : 0;
}

static void open_logs(struct logs *logs, const struct barrier *barrier)
{
    struct packet_pool *pool = barrier->log->pool;
    *logs = (struct logs){.fields.channel = barrier->log,
                          .weak.channel = barrier->weak_log,
                          .written.channel = barrier->written,
                          .snapshots = {{.channel = &logs->snapshots.packets}, {.pool = pool}},
                          .edits = {{.channel = &logs->edits.packets}, {.pool = pool}}};
}

/* A short one joins the front of another, or each thread that comes and goes would leave a packet.
 */
static void flush_sequence(struct sequence *sequence, struct channel *to)
{
    if (channel_is_empty(&sequence->packets))
        lane_prepend(&sequence->lane, to);
    lane_close(&sequence->lane);
    channel_move(to, &sequence->packets);
}

static void flush_logs(struct logs *logs, const struct barrier *barrier)
{
    lane_merge(&logs->fields);
    lane_merge(&logs->weak);
    lane_merge(&logs->written);
    flush_sequence(&logs->snapshots, barrier->snapshots);
    flush_sequence(&logs->edits, barrier->edits);
    logs->last_edited = 0;
}

static struct mutator *mutator_new(struct world *world)
{
    guarded_acquire(&world->lock);
    struct mutator **link = &world->detached;
    if (!*link)
        for (link = &world->exited; *link && machine_thread_exists((*link)->thread_id);)
            link = &(*link)->next;
    struct mutator *m = *link;
    if (m)
        *link = m->next;
    guarded_release(&world->lock);
    return m ? m : aligned_alloc(128, round_up(sizeof *m, 128));
}

void mutators_free(struct world *world)
{
    struct mutator *lists[] = {world->detached, world->exited};
    for (size_t i = 0; i < 2; i++)
        for (struct mutator *m = lists[i], *next; m; m = next) {
            next = m->next;
            free(m);
        }
}

struct mutator *mutator_of_this_thread(struct world *world)
{
    struct mutator *m = attachments.mutators;
    while (m && m->world != world)
        m = m->thread_next;
    return m;
}

/* Returns the thread's stack; or NULL, with errno set, if that is needed and cannot be found. */
static struct lxr_stack *know_thread(bool needs_stack)
{
    if (!attachments.thread_id)
        attachments.thread_id = machine_thread_id();
    struct lxr_stack *stack = stack_of_this_thread();
    return stack->high || !needs_stack ? stack : NULL;
}

/* For a mutator that has begun to run. */
static void join_thread(struct mutator *m, struct lxr_stack *stack)
{
    m->thread_stack = stack;
    m->own_stack = *stack;
    m->attached_on_fiber = !stack_holds(stack, (uintptr_t)__builtin_frame_address(0));
    m->thread_next = attachments.mutators;
    m->thread_link = &attachments.mutators;
    if (m->thread_next)
        m->thread_next->thread_link = &m->thread_next;
    attachments.mutators = m;
    attachments.shared_count += m->world->shares_safepoints;
    world_note_running(m->world);
}

bool mutator_enter(struct mutator *m)
{
    struct lxr_stack *stack = know_thread(m->is_scanned);
    if (!stack)
        return false;
    world_return(m);
    join_thread(m, stack);
    return true;
}

struct mutator *mutator_attach(struct world *world, const struct supplies *supplies,
                               bool needs_stack)
{
    struct lxr_stack *stack = know_thread(needs_stack);
    struct mutator *m = stack ? mutator_new(world) : NULL;
    if (!m)
        return NULL;
    void **roots = malloc(FIRST_ROOTS * sizeof *roots);
    *m = (struct mutator){.world = world,
                          .heap = world->heap,
                          .supplies = supplies,
                          .thread = pthread_self(),
                          .thread_id = attachments.thread_id,
                          .attachments = &attachments,
                          .state = MUTATOR_DETACHED,
                          .is_scanned = needs_stack,
                          .lowest_checkpoint = SIZE_MAX,
                          .young_regions.channel = world->heap->young_regions,
                          .young_hooked.channel = supplies->young_hooked,
                          .finalized.channel = supplies->finalized};
    if (!roots) {
        free(m);
        return NULL;
    }
    m->fast.root_base = m->fast.root_top = roots;
    m->fast.root_end = roots + FIRST_ROOTS;
    point_barrier(m);
    if (supplies->barrier)
        open_logs(&m->logs, supplies->barrier);
    world_join(m);
    join_thread(m, stack);
    return m;
}

void mutator_leave_thread(struct mutator *m)
{
    *m->thread_link = m->thread_next;
    if (m->thread_next)
        m->thread_next->thread_link = m->thread_link;
    attachments.shared_count -= m->world->shares_safepoints;
    m->stack.pointer = m->own_stack.low = m->own_stack.high = 0;
    m->own_stack.is_initial = false;
}

bool mutator_report_external(struct mutator *m)
{
    uint64_t bytes = m->external_gained_bytes;
    if (!bytes && !m->external_lost_bytes)
        return false;
    statistics_change_external(m->heap, bytes, m->external_lost_bytes);
    m->external_gained_bytes = m->external_lost_bytes = 0;
    m->unpaced_bytes = saturating_add(m->unpaced_bytes, bytes);
    return add_crosses(&m->heap->stats.epoch_allocated_bytes, bytes, m->heap->settings->poll_bytes);
}

bool mutator_report(struct mutator *m)
{
    uint64_t poll_bytes = m->heap->settings->poll_bytes;
    lxr_stats *stats = &m->heap->stats;
    uint64_t bytes = unpolled_bytes(m);
    m->counted = m->fast.cursor;
    bool due = add_crosses(&stats->epoch_allocated_bytes, bytes, poll_bytes);
    due |= add_crosses(&stats->epoch_logged_slots, m->unpolled_slots,
                       MAX(poll_bytes / POLL_BYTES_PER_SLOT, 1));
    due |= mutator_report_external(m);
    ADD(&stats->allocated_bytes, bytes);
    ADD(&stats->logged_slots, m->unpolled_slots);
    if (m->unpolled_resources)
        due |= add_crosses(&m->heap->budget.resources, m->unpolled_resources, RESOURCES_PER_POLL);
    m->unpaced_bytes =
        saturating_add(m->unpaced_bytes, bytes + m->unpolled_slots * POLL_BYTES_PER_SLOT);
    m->unpolled_bytes = m->unpolled_slots = m->unpolled_resources = 0;
    return due;
}

void mutator_flush(struct mutator *m)
{
    retire_regions(m);
    mutator_report(m);
    if (m->supplies->barrier)
        flush_logs(&m->logs, m->supplies->barrier);
    lane_merge(&m->young_regions);
    lane_merge(&m->young_hooked);
    lane_merge(&m->finalized);
}

void mutator_retire(struct mutator *m, enum mutator_state state)
{
    gate_close(m);
    YIELD("detach");
    mutator_flush(m);
    free(m->fast.root_base);
    /* Every inline path now calls the library, which refuses. */
    m->fast.root_base = m->fast.root_top = m->fast.root_end = NULL;
    m->fast.unlogged = (uintptr_t)&always_logs;
    m->fast.unlogged_mask = 0;
    STORE(&m->fast.poll, 1);
    gate_open(m);
    world_leave(m, state);
}

void mutator_abandon(struct mutator *m)
{
    if (m->logs.last_edited && m->state == MUTATOR_RUNNING)
        ((struct barrier *)m->supplies->barrier)->has_unfinished_edits = true;
    mutator_retire(m, MUTATOR_DETACHED);
}

/* What the frames of a pause take. Any safepoint may lead one, so every stack has this room. */
#define PAUSE_STACK_BYTES (6 * KIB)

struct wait {
    struct mutator *m;
    void (*fn)(void *);
    void *arg;
};

static void wait_with_others_suspended(void *argument)
{
    const struct wait *wait = argument;
    world_suspend_others(wait->m);
    wait->fn(wait->arg);
    world_resume_others(wait->m);
}

void mutator_wipe_stack(const struct mutator *m)
{
    if (m->is_scanned)
        stack_wipe(PAUSE_STACK_BYTES);
}

void mutator_wait(struct mutator *m, void (*wait)(void *), void *arg)
{
    with_stack_saved(&m->stack, wait_with_others_suspended, &(struct wait){m, wait, arg});
    mutator_wipe_stack(m);
    world_note_running(m->world);
}
