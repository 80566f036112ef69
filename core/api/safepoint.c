/* The calls in which a running mutator asks for a pause, stops for one, or leads one. */
#include "api/api.h"

/* A thread skips its poll while another holds the policy's lock, but only for this much allocation,
 * as the holder may have lost its processor. */
#define MAX_UNPOLLED_BYTES MIB

void mutator_poll(struct mutator *m)
{
    mutator_report(m);
    bool has_polled = policy_poll(collector_of(m), m->unpaced_bytes >= MAX_UNPOLLED_BYTES);
    if (pause_is_wanted(m) || help_is_wanted(m)) {
        STORE(&m->fast.poll, 1);
        STORE(&m->fast.limit, 0);
    } else if (has_polled) {
        m->unpaced_bytes = 0;
    }
}

void mutator_poll_now(struct mutator *m)
{
    gate_close(m);
    mutator_poll(m);
    gate_open(m);
}

void mutator_poll_for_resources(struct mutator *m)
{
    uint64_t now_ns = clock_ns();
    if (now_ns < m->resource_poll_ns)
        return;
    m->resource_poll_ns = now_ns + RESOURCE_POLL_NS;
    mutator_poll_now(m);
}

void mutator_poll_if_due(struct mutator *m)
{
    gate_close(m);
    if (mutator_report(m))
        mutator_poll(m);
    gate_open(m);
}

void mutator_request_pause(struct mutator *m, const char *cause)
{
    policy_request_pause(collector_of(m), cause);
    STORE(&m->fast.poll, 1);
    STORE(&m->fast.limit, 0);
}

static void park(void *mutator)
{
    world_park(mutator);
}

void mutator_give_way(struct mutator *m)
{
    if (LOAD(&m->fast.poll))
        mutator_wait(m, park, m);
}

void mutator_safepoint(struct mutator *m)
{
    YIELD("safepoint-poll");
    refuse_in_hook();
    bool needs_room = m->request.full;
    if (pause_is_wanted(m))
        pause_for(collector_of(m), m, (struct pause_order){.patience = PATIENCE_UNLESS_HELD});
    else
        mutator_give_way(m);
    if (help_is_wanted(m))
        mutator_keep_pace(m, 0);
    m->unpaced_bytes = 0;
    if (RARELY(needs_room))
        mutator_finish_hooks(m);
    for (; m->owed_batches; m->owed_batches--)
        mutator_help_with_hooks(m);
    mutator_help_with_hooks(m);
}

void lxr_safepoint_slow(lxr_mutator *fast)
{
    struct mutator *m = owned(fast, "lxr_safepoint");
    CHECK_ROOTS_POPPED(m);
    mutator_safepoint(m);
}

/* Whoever leads the pause clears the request. */
void lxr_collect(lxr_mutator *fast)
{
    struct mutator *m = OWNED(fast);
    refuse_in_hook();
    CHECK_ROOTS_POPPED(m);
    for (m->request.full = true; m->request.full;)
        pause_for(collector_of(m), m,
                  (struct pause_order){.cause = "explicit", .is_explicit = true});
    mutator_finish_hooks(m);
    concurrent_give_back(collector_of(m));
}

void lxr_request_trace(lxr_mutator *fast)
{
    struct mutator *m = OWNED(fast);
    policy_request_trace(collector_of(m), "explicit");
    mutator_request_pause(m, "explicit");
}

void collect_then(struct mutator *m, const char *cause, void (*inside)(void *), void *data)
{
    const struct pause_order order = {
        .cause = cause, .is_explicit = true, .inside = inside, .data = data};
    refuse_in_hook();
    do
        m->request.full = true;
    while (pause_for(collector_of(m), m, order) != PAUSE_LED);
    mutator_finish_hooks(m);
}

struct walk {
    const struct roots *roots;
    lxr_object_callback *visit;
    void *data;
};

static void walk_object(void *context, uintptr_t object)
{
    const struct walk *walk = context;
    uint32_t bits = header_bits(object);
    lxr_type type = public_type(walk->roots->heap->types, bits);
    walk->visit((void *)object, type, object_words(object, bits) * WORD_BYTES, walk->data);
}

static void walk_heap(void *context)
{
    const struct walk *walk = context;
    each_object(walk->roots, walk_object, context);
}

void lxr_heap_walk(lxr_mutator *fast, lxr_object_callback *visit, void *data)
{
    struct mutator *m = OWNED(fast);
    struct walk walk = {&heap_of(m)->roots, visit, data};
    collect_then(m, "explicit", walk_heap, &walk);
}
