/* A whole heap, and what the public calls share. docs/architecture.md explains the layers.
 *
 * Locks, in order: `worlds_lock`, the collector's, the world's, a mutator's gate, the roots', the
 * policy's, the alarms' and the services'; all of these are guarded against forks. Then come those
 * of the spaces, the address space, channels and the packet pool. */
#ifndef LXR_API_H
#define LXR_API_H

#include "collect/collector.h"

struct lxr_heap {
    struct storage storage;
    struct probe_source probes;
    struct world world;
    struct gang gang;
    struct roots roots;
    struct collector collector;

    struct settings settings;
    lxr_heap *next; /* in the process */
    lxr_heap **link;
    bool has_been_full; /* collector.snapshot_on_full has had its turn */
};

INLINE lxr_heap *heap_of(const struct mutator *m)
{
    return CONTAINER_OF(m->world, lxr_heap, world);
}

INLINE struct collector *collector_of(const struct mutator *m)
{
    return &heap_of(m)->collector;
}

INLINE bool is_disabled(const struct mutator *m)
{
    return RARELY(LOAD(&m->world->disabled));
}

INLINE bool pause_is_wanted(const struct mutator *m)
{
    return policy_wants_pause(&collector_of(m)->policy) && !is_disabled(m);
}

INLINE bool help_is_wanted(const struct mutator *m)
{
    const struct controller *controller = collector_of(m)->members.controller;
    return controller && LOAD(&controller->wants_help) && !is_disabled(m);
}

/* From now on the program can tell when an object dies, so even a tiny heap is reviewed. */
INLINE void note_deaths_are_seen(lxr_heap *heap)
{
    if (LOAD(&heap->storage.heap.deaths_are_seen))
        return;
    STORE(&heap->storage.heap.deaths_are_seen, true);
    timer_update(&heap->collector);
}

/* ---- attach.c ---- */

__attribute__((noreturn, cold)) void refuse_caller(const struct mutator *m, const char *function);

/* Aborts unless the calling thread may use the mutator. */
INLINE struct mutator *owned(lxr_mutator *fast, const char *function)
{
    struct mutator *m = (struct mutator *)fast;
    if (RARELY(!m || LOAD(&m->attachments) != &attachments || LOAD(&m->state) != MUTATOR_RUNNING))
        refuse_caller(m, function);
    return m;
}
#define OWNED(fast) owned(fast, __func__)

/* Before a thread gets a mutator, and after. On failure the first sets errno. */
bool prepare_thread(void);
void note_return(struct mutator *m);

/* For a thread that is not attached, when no other uses the heap. */
void detach_all_that_left(struct world *world);

/* Aborts unless `object` could be an object of the heap. */
uintptr_t checked_object(const struct heap *heap, const void *object, const char *function);

/* ---- safepoint.c ---- */

/* With the mutator's gate closed: reports its work, and consults the triggers. A pause that they
 * ask for comes at its next safepoint. */
void mutator_poll(struct mutator *m);

/* The same with its gate open. */
void mutator_poll_now(struct mutator *m);

/* The same, but only if all threads together have done a poll's worth of work. This covers threads
 * that always block or detach before a poll of their own is due. */
void mutator_poll_if_due(struct mutator *m);

/* With its gate closed: notes new buffer entries, and polls so that a pause bounds the buffers. */
INLINE void count_logged(struct mutator *m, size_t slots)
{
    m->unpolled_slots += slots;
    if (m->unpolled_slots * POLL_BYTES_PER_SLOT >= m->heap->settings->poll_bytes)
        mutator_poll(m);
}

/* With its gate open: notes a new hook or finalizer. */
void mutator_poll_for_resources(struct mutator *m);
INLINE void count_resource(struct mutator *m)
{
    if (RARELY(++m->unpolled_resources % RESOURCES_PER_POLL == 0))
        mutator_poll_for_resources(m);
}

/* Has its next safepoint pause. */
void mutator_request_pause(struct mutator *m, const char *cause);

/* Waits through a pause that another thread has begun, if any. */
void mutator_give_way(struct mutator *m);

/* Leads or waits through a pause, if one is due. */
void mutator_safepoint(struct mutator *m);

/* Leads a pause that collects fully, and then calls `inside(data)` before any mutator resumes. */
void collect_then(struct mutator *m, const char *cause, void (*inside)(void *), void *data);

/* ---- helping.c ---- */

/* Helps until promotion is not behind. It is not a safepoint. */
void mutator_finish_promotion(struct mutator *m);

/* A barrier's slow path begins and ends with these. The second is given the slots that it logged.
 *
 * A barrier saves the old values of the slots that promotion has yet to count, and only a pause
 * empties that queue for certain. So a thread that overfills the log without reaching a safepoint,
 * by `count` slots at once or to twice its size, lets promotion end first. */
INLINE void begin_logging(struct mutator *m, size_t count)
{
    if (RARELY(running_hooks.heap == m->heap))
        fatal("a destroy hook has called a write barrier; it may only free what its object owns, "
              "which needs none");
    bool has_just_polled = !m->unpolled_slots;
    if ((count > 1 || has_just_polled) &&
        log_is_full(m->heap, LOAD(&m->heap->stats.epoch_logged_slots) / 2 + count))
        mutator_finish_promotion(m);
    gate_close(m);
}

INLINE void end_logging(struct mutator *m, size_t slots)
{
    count_logged(m, slots);
    gate_open(m);
    YIELD("barrier-logged");
}

/* Helps for as long as the controller orders, before an allocation of `request_bytes`. */
void mutator_keep_pace(struct mutator *m, size_t request_bytes);

/* Helps until a trace has ended, or none is wanted. The heap must have a pacing plugin. */
void mutator_help_until_traced(struct mutator *m);

/* ---- destroying.c ---- */

/* At a safepoint: runs a batch of destroy hooks, and returns whether any were waiting; and the
 * same, only if they are left to the mutators. */
bool mutator_run_hooks(struct mutator *m);
void mutator_help_with_hooks(struct mutator *m);

/* Runs or waits for the hooks that are pending now, and frees that memory. Returns whether there
 * were any. */
bool mutator_finish_hooks(struct mutator *m);

INLINE void refuse_in_hook(void)
{
    if (RARELY(running_hooks.heap))
        fatal("a destroy hook has allocated or reached a safepoint; it may only free what its "
              "object owns: use lxr_finalizer_add for more");
}

/* ---- writes.c ---- */

/* lxr_will_write, for an object whose header is armed. */
void take_snapshot(struct mutator *m, uintptr_t object);

/* ---- checks.c ---- */

/* Under the observer `verify`. Each aborts with a message that names the mistake. */
void check_store(const struct heap *heap, uintptr_t object, const slot_word *slots, size_t count);
void check_roots_popped(struct mutator *m, uintptr_t stack_pointer);

/* For a public call: `__builtin_dwarf_cfa` gives the stack pointer of its caller. */
#define CHECK_ROOTS_POPPED(m)                                                                      \
    (RARELY((m)->heap->checks) ? check_roots_popped(m, (uintptr_t)__builtin_dwarf_cfa()) : (void)0)

/* ---- blocking.c ---- */

/* Ends the blocked state. The stack has to be saved. */
void mutator_unblock(void *mutator);

/* ---- allocate.c ---- */

/* Allocates with `type` unchecked: a safepoint. */
void *allocate(struct mutator *m, lxr_type type, size_t bytes);

/* Returns 0 if that needs a pause. A safepoint, unless the mutator has a `no_pause_depth`. */
uintptr_t allocate_between_pauses(struct mutator *m, lxr_type type, size_t bytes);

/* ---- holding_off.c ---- */

INLINE bool holds_pauses_off(const struct mutator *m)
{
    return RARELY(m->no_pause_depth) || is_disabled(m);
}

/* For such a mutator: in each slow path; and when the heap has no room at its present size. */
void foresee_full_heap(struct mutator *m);
uintptr_t allocate_without_pause(struct mutator *m, lxr_type type, size_t bytes);

/* ---- snapshot.c ---- */

/* For a mutator whose allocation has failed: obeys collector.snapshot_on_full. A safepoint. */
void snapshot_on_full(struct mutator *m);

/* ---- statistics.c ---- */

/* Appends a line of JSON to the file that collector.statistics names, if any. */
void statistics_write(lxr_heap *heap);

#endif
