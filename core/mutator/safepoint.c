/* The calls in which a running mutator stops for a pause, or leads one. */
#include "collect/collect.h"
#include "kit/lookup.h"
#include "mutator/mutator.h"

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

void mutator_wait(struct mutator *m, void (*wait)(void *), void *arg)
{
    with_stack_saved(&m->stack, wait_with_others_suspended, &(struct wait){m, wait, arg});
    review_note_running(m->heap);
}

static void park(void *mutator)
{
    world_park(mutator);
}

void mutator_keep_pace(struct mutator *m, size_t bytes, size_t step_count)
{
    lxr_heap *heap = m->heap;
    const struct pause_order order = {.cause = "pace", .patience = PATIENCE_UNLESS_HELD};
    /* A trace that begins after this has found all the room that there is. */
    uint64_t last_trace = pacing_traces_begun(heap) + 1;
    m->request.paced_bytes = bytes;
    while (step_count-- && pacing_is_overrun(heap, bytes) &&
           LOAD(&heap->shared.stats.traces) < last_trace &&
           pause_for(heap, m, order) != PAUSE_CANCELLED) {
    }
    m->request.paced_bytes = 0;
}

void mutator_safepoint(struct mutator *m)
{
    YIELD("safepoint-poll");
    if (policy_wants_pause(m->heap))
        pause_for(m->heap, m, (struct pause_order){.patience = PATIENCE_UNLESS_HELD});
    else if (LOAD(&m->fast.poll))
        mutator_wait(m, park, m);
    size_t step_count = m->unpaced_external_bytes / PACE_STEP_BYTES;
    m->unpaced_external_bytes = 0;
    if (step_count)
        mutator_keep_pace(m, 0, step_count);
}

void lxr_safepoint_slow(lxr_mutator *fast)
{
    mutator_safepoint(owned(fast, "lxr_safepoint"));
}

/* Whoever leads the pause clears the request. */
void lxr_collect(lxr_mutator *fast)
{
    struct mutator *m = OWNED(fast);
    for (m->request.full = true; m->request.full;)
        pause_for(m->heap, m, (struct pause_order){.cause = "explicit"});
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
    const struct pause_order order = {.cause = "explicit", .inside = walk_heap, .data = &walk};
    do
        m->request.full = true;
    while (pause_for(m->heap, m, order) != PAUSE_LED);
}
