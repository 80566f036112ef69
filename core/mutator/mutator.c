/* A mutator's life: attaching, safepoints, blocking and detaching. */
#include "mutator/mutator.h"

#include "collect/collect.h"
#include "kit/fail.h"
#include "kit/lookup.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define FIRST_ROOTS ((size_t)256)

/* With a mask of 0, the inline test reads one of these whatever the slot. */
static const uint8_t never_logs = 0;
static const uint8_t always_logs = UINT8_MAX;

void refuse_caller(const struct mutator *m, const char *function)
{
    if (!m)
        fatal("%s: the mutator is NULL; this thread is not attached: call lxr_attach", function);
    if (LOAD(&m->state) == MUTATOR_DETACHED)
        fatal("%s: the mutator was detached, so this thread is not attached: call lxr_attach",
              function);
    if (!pthread_equal(m->thread, pthread_self()))
        fatal("%s: this thread is not attached through that mutator, which belongs to another "
              "thread; each thread calls lxr_attach for its own",
              function);
    fatal("%s: called inside lxr_blocking or a callback, where the heap must be left alone",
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

static struct mutator *mutator_new(lxr_heap *heap)
{
    lock_acquire(&heap->world.lock);
    struct mutator *m = heap->world.detached;
    if (m)
        heap->world.detached = m->next;
    lock_release(&heap->world.lock);
    return m ? m : aligned_alloc(128, round_up(sizeof *m, 128));
}

lxr_mutator *lxr_attach(lxr_heap *heap)
{
    if (!heap)
        fatal("lxr_attach: the heap is NULL; check the result of lxr_heap_create");
    if (pthread_getspecific(heap->world.key))
        fatal("lxr_attach: this thread is already attached to the heap");
    const struct heap *shared = &heap->shared;
    struct mutator *m = mutator_new(heap);
    if (!m)
        return NULL;
    void **roots = malloc(FIRST_ROOTS * sizeof *roots);
    *m = (struct mutator){.heap = heap,
                          .thread = pthread_self(),
                          .state = MUTATOR_DETACHED,
                          .log.channel = shared->log,
                          .young_regions.channel = shared->young_regions,
                          .shaded.channel = shared->shaded,
                          .released.channel = shared->released};
    if (!roots || (heap->conservative && !stack_of_this_thread(&m->own_stack)) ||
        pthread_setspecific(heap->world.key, m) != 0) {
        free(roots);
        free(m);
        return NULL;
    }
    m->fast.root_base = m->fast.root_top = roots;
    m->fast.root_end = roots + FIRST_ROOTS;
    point_barrier(&m->fast, shared);
    world_join(m);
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

/* A thread that always blocks or detaches before its own poll is due must still be heard. */
static void report_before_leaving(struct mutator *m)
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
    lane_merge(&m->shaded);
    lane_merge(&m->released);
}

void mutator_retire(struct mutator *m)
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
    world_leave(m);
}

void lxr_detach(lxr_mutator *fast)
{
    struct mutator *m = OWNED(fast);
    (void)pthread_setspecific(m->heap->world.key, NULL);
    report_before_leaving(m);
    mutator_retire(m);
}

/* It counted as running to the end, so no pause has scanned its dead frames. */
void mutator_thread_exits(void *mutator)
{
    report_before_leaving(mutator);
    mutator_retire(mutator);
}

static void park(void *mutator)
{
    world_park(mutator);
}

void mutator_safepoint(struct mutator *m)
{
    YIELD("safepoint-poll");
    if (policy_wants_pause(m->heap))
        pause_for(m->heap, m, NULL, NULL, NULL);
    else if (LOAD(&m->fast.poll))
        with_stack_saved(&m->stack_pointer, &m->fake_stack, park, m);
}

void lxr_safepoint_slow(lxr_mutator *fast)
{
    mutator_safepoint(owned(fast, "lxr_safepoint"));
}

struct blocking {
    struct mutator *m;
    void *(*fn)(void *);
    void *value;
};

/* If the thread exits or is cancelled in `fn`, it runs again before its frames are unwound. */
static void block(void *argument)
{
    struct blocking *call = argument;
    void *value = call->value;
    world_block(call->m);
    pthread_cleanup_push(park, call->m);
    value = call->fn(value);
    pthread_cleanup_pop(1);
    call->value = value;
}

void *lxr_blocking(lxr_mutator *fast, void *(*fn)(void *), void *arg)
{
    struct blocking call = {OWNED(fast), fn, arg};
    struct mutator *m = call.m;
    report_before_leaving(m);
    if (policy_wants_pause(m->heap))
        mutator_safepoint(m);
    with_stack_saved(&m->stack_pointer, &m->fake_stack, block, &call);
    return call.value;
}

void lxr_collect(lxr_mutator *fast)
{
    struct mutator *m = OWNED(fast);
    m->request.full = true;
    pause_for(m->heap, m, "explicit", NULL, NULL);
}

struct walk {
    const struct heap *heap;
    lxr_object_callback *visit;
    void *data;
};

static void walk_object(void *context, uintptr_t object)
{
    const struct walk *walk = context;
    uint32_t bits = header_bits(object);
    lxr_type type = type_handle(bits) == EPHEMERON_TYPE ? LXR_NO_TYPE : type_handle(bits);
    walk->visit((void *)object, type, object_words(object, bits) * WORD_BYTES, walk->data);
}

static void walk_heap(void *context)
{
    const struct walk *walk = context;
    each_mature(walk->heap, walk_object, context);
    each_young(walk->heap, walk_object, context);
}

void lxr_heap_walk(lxr_mutator *fast, lxr_object_callback *visit, void *data)
{
    struct mutator *m = OWNED(fast);
    struct walk walk = {&m->heap->shared, visit, data};
    do
        m->request.full = true;
    while (!pause_for(m->heap, m, "explicit", walk_heap, &walk));
}
