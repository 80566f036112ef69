/* A mutator's life: attaching, reporting and detaching, also when its thread ends. */
#include "mutator/mutator.h"

#include "kit/fail.h"

#include <stdlib.h>

#define FIRST_ROOTS ((size_t)256)

/* With a mask of 0, the inline test reads one of these whatever the slot. */
static const uint8_t never_logs = 0;
static const uint8_t always_logs = UINT8_MAX;

void refuse_caller(const struct mutator *m, const char *function)
{
    if (!m)
        fatal("%s: the mutator is NULL; this thread is not attached: call lxr_attach", function);
    if (LOAD(&m->state) >= MUTATOR_DETACHED)
        fatal("%s: the mutator was detached, so this thread is not attached: call lxr_attach",
              function);
    if (!pthread_equal(m->thread, pthread_self()))
        fatal("%s: this thread is not attached through that mutator, which belongs to another "
              "thread; each thread calls lxr_attach for its own",
              function);
    fatal("%s: called inside lxr_blocking or a callback, where the heap must be left alone; "
          "use lxr_reenter to call back, and lxr_restore after a longjmp",
          function);
}

uintptr_t checked_object(const lxr_heap *heap, const void *object, const char *function)
{
    uintptr_t address = (uintptr_t)object;
    if (address - heap->shared.codec.base >= heap->shared.codec.span_bytes || address % WORD_BYTES)
        fatal("%s: %p is not an object of this heap; pass its address without a tag", function,
              object);
    return address;
}

static void point_barrier(lxr_mutator *fast, const struct heap *shared)
{
    bool reads_table = shared->unlogged.base && !shared->checks_stores;
    fast->unlogged = reads_table ? shared->unlogged.base
                                 : (uintptr_t)(shared->checks_stores ? &always_logs : &never_logs);
    fast->unlogged_mask = reads_table ? UINTPTR_MAX : 0;
}

/* One key serves all heaps, as a process has only about a thousand. */
static struct {
    pthread_once_t once;
    pthread_key_t key;
    bool has_key;
} exits = {.once = PTHREAD_ONCE_INIT};

static void leave_thread(struct mutator *m)
{
    *m->thread_link = m->thread_next;
    if (m->thread_next)
        m->thread_next->thread_link = m->thread_link;
    attachments.shared_count -= m->heap->shared_safepoints;
    mutator_report_before_leaving(m);
}

/* The destructors of keys run in rounds. This one waits for its second, so that the program's own
 * can use the heap, pop roots and detach, whatever their order. */
static void thread_exits(void *value)
{
    bool is_first_round = !attachments.exiting;
    STORE(&attachments.exiting, true);
    for (struct mutator *m = attachments.mutators; m; m = m->thread_next)
        if (LOAD(&m->state) == MUTATOR_BLOCKED && !m->suspended_by) /* it was not unwound */
            with_stack_saved(&m->stack, mutator_unblock, m);
    if (is_first_round && attachments.mutators && pthread_setspecific(exits.key, value) == 0)
        return;
    for (struct mutator *m; (m = attachments.mutators);) {
        leave_thread(m);
        mutator_retire(m, MUTATOR_EXITED);
    }
}

static void create_key(void)
{
    exits.has_key = pthread_key_create(&exits.key, thread_exits) == 0;
}

/* Older keys have their destructors run first, so `exiting` is set before the program's run. */
static __attribute__((constructor)) void create_key_once(void)
{
    pthread_once(&exits.once, create_key);
}

static bool watch_for_exit(void)
{
    create_key_once();
    return exits.has_key && pthread_setspecific(exits.key, &attachments) == 0;
}

static struct mutator *mutator_new(lxr_heap *heap)
{
    struct world *world = &heap->world;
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

void mutators_free(lxr_heap *heap)
{
    struct mutator *lists[] = {heap->world.detached, heap->world.exited};
    for (size_t i = 0; i < 2; i++)
        for (struct mutator *m = lists[i], *next; m; m = next) {
            next = m->next;
            free(m);
        }
}

struct mutator *mutator_of_this_thread(lxr_heap *heap)
{
    guarded_acquire(&heap->world.lock);
    struct mutator *m = attachments.mutators ? heap->world.mutators : NULL;
    while (m && m->attachments != &attachments)
        m = m->next;
    guarded_release(&heap->world.lock);
    return m;
}

lxr_mutator *lxr_attach(lxr_heap *heap)
{
    if (!heap)
        fatal("lxr_attach: the heap is NULL; check the result of lxr_heap_create");
    if (mutator_of_this_thread(heap))
        fatal("lxr_attach: this thread is already attached to the heap");
    const struct heap *shared = &heap->shared;
    struct mutator *m = mutator_new(heap);
    if (!m)
        return NULL;
    void **roots = malloc(FIRST_ROOTS * sizeof *roots);
    *m = (struct mutator){.heap = heap,
                          .thread = pthread_self(),
                          .thread_id = machine_thread_id(),
                          .attachments = &attachments,
                          .state = MUTATOR_DETACHED,
                          .lowest_checkpoint = SIZE_MAX,
                          .log.channel = shared->log,
                          .young_regions.channel = shared->young_regions,
                          .weak_reads.channel = heap->roots.weak_reads,
                          .released.channel = shared->released};
    if (!roots || (heap->conservative && !mutator_note_stack(m)) || !watch_for_exit()) {
        free(roots);
        free(m);
        return NULL;
    }
    m->fast.root_base = m->fast.root_top = roots;
    m->fast.root_end = roots + FIRST_ROOTS;
    point_barrier(&m->fast, shared);
    world_join(m);

    m->thread_next = attachments.mutators;
    m->thread_link = &attachments.mutators;
    if (m->thread_next)
        m->thread_next->thread_link = &m->thread_next;
    attachments.mutators = m;
    attachments.shared_count += heap->shared_safepoints;
    review_note_running(heap);
    /* The thread that asked for a pause may have detached since. */
    if (policy_wants_pause(heap))
        STORE(&m->fast.poll, 1);
    return &m->fast;
}

/* Adds what it has allocated and logged to the epoch's counts. Returns whether that completes a
 * poll's worth of all threads' work. */
static bool mutator_report(struct mutator *m)
{
    uint64_t poll_bytes = m->heap->settings.poll_bytes;
    lxr_stats *stats = &m->heap->shared.stats;
    uint64_t bytes = m->unpolled_bytes + (m->fast.cursor - m->counted);
    m->counted = m->fast.cursor;
    bool due = add_crosses(&stats->epoch_allocated_bytes, bytes, poll_bytes);
    due |= add_crosses(&stats->epoch_logged_slots, m->unpolled_slots,
                       MAX(poll_bytes / POLL_BYTES_PER_SLOT, 1));
    ADD(&stats->allocated_bytes, bytes);
    ADD(&stats->logged_slots, m->unpolled_slots);
    m->unpolled_bytes = m->unpolled_slots = 0;
    return due;
}

void mutator_poll(struct mutator *m)
{
    mutator_report(m);
    if (policy_poll(m->heap)) {
        STORE(&m->fast.poll, 1);
        STORE(&m->fast.limit, 0);
    }
}

void mutator_report_before_leaving(struct mutator *m)
{
    gate_close(m);
    if (mutator_report(m))
        mutator_poll(m);
    gate_open(m);
}

void mutator_flush(struct mutator *m)
{
    retire_regions(m);
    mutator_report(m);
    lane_merge(&m->log);
    lane_merge(&m->young_regions);
    lane_merge(&m->weak_reads);
    lane_merge(&m->released);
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

void lxr_detach(lxr_mutator *fast)
{
    struct mutator *m = (struct mutator *)fast;
    if (m && LOAD(&m->state) == MUTATOR_EXITED && pthread_equal(m->thread, pthread_self()))
        return;
    leave_thread(OWNED(fast));
    mutator_retire(m, MUTATOR_DETACHED);
}
