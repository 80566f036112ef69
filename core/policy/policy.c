/* Consults triggers and tells observers. Whatever the triggers say, buffers and external memory
 * stay bounded, and traces keep pace. */
#include "mutator/mutator.h"

#include <stdio.h>
#include <string.h>

#define LOG_ENTRY_BYTES 16
/* A vtable from an older release may end before the member. */
#define MEMBER(type, vtable, name)                                                                 \
    (((const type *)(vtable))->size >= offsetof(type, name) + sizeof(void *)                       \
         ? ((const type *)(vtable))->name                                                          \
         : NULL)

bool policy_wants_pause(const lxr_heap *heap)
{
    return LOAD(&heap->policy.wanted) != 0;
}

static void decide(lxr_heap *heap, const char *name, lxr_decision decision, const lxr_stats *now)
{
    struct policy *policy = &heap->policy;
    if (!decision)
        return;
    PROBE(heap, trigger, probe_site(heap), name, decision, now);
    if (decision & LXR_TRACE && now->trace_state == LXR_TRACE_IDLE && heap->shared.starts.base)
        STORE(&heap->shared.trace_requested, true);
    decision &= LXR_PAUSE | LXR_FULL;
    if (decision && (!policy->wanted || decision & ~policy->wanted & LXR_FULL))
        (void)snprintf(policy->cause, sizeof policy->cause, "%s", name);
    STORE(&policy->wanted, policy->wanted | decision);
}

void policy_request_trace(lxr_heap *heap, const char *name)
{
    if (__atomic_exchange_n(&heap->shared.trace_requested, true, __ATOMIC_RELAXED) ||
        !probes_of(heap))
        return;
    lxr_stats now;
    statistics_read(heap, &now);
    PROBE(heap, trigger, probe_site(heap), name, LXR_TRACE, &now);
}

/* There is no caller to tell, so the trace and the statistics file do. */
static void report_overruled(lxr_heap *heap, const struct hosted *loser, const struct hosted *ruler)
{
    struct policy *policy = &heap->policy;
    const char *name = loser->instance->plugin.name;
    PROBE(heap, value, probe_site(heap), name, "overruled_heap_bytes", (double)loser->heap_bytes);
    (void)snprintf(policy->overruled_trigger, TRIGGER_NAME_BYTES, "%s", name);
    (void)snprintf(policy->sizing_trigger, TRIGGER_NAME_BYTES, "%s", ruler->instance->plugin.name);
}

void policy_grant_wishes(lxr_heap *heap)
{
    struct policy *policy = &heap->policy;
    const struct hosted *ruler = NULL;
    uint64_t timer_ns = 0;
    for (size_t i = policy->triggers.count; i-- > 0;) {
        struct hosted *trigger = &policy->triggers.plugins[i];
        if (trigger->sizes && ruler && (trigger->heap_bytes || !*policy->overruled_trigger))
            report_overruled(heap, trigger, ruler);
        else if (trigger->heap_bytes)
            sizing_grant(heap, trigger->heap_bytes);
        ruler = ruler || !trigger->sizes ? ruler : trigger;
        trigger->heap_bytes = 0;
        if (trigger->timer_ns && (!timer_ns || trigger->timer_ns < timer_ns))
            timer_ns = trigger->timer_ns;
    }
    STORE(&heap->timer.poll_period_ns, timer_ns);
    timer_update(heap);
}

static void bound_the_rest(lxr_heap *heap, const lxr_stats *now)
{
    if (now->epoch_logged_slots * LOG_ENTRY_BYTES > buffer_limit_bytes(heap))
        decide(heap, "buffers", LXR_PAUSE, now);
    if (now->trace_state == LXR_TRACE_IDLE && pacing_external_wants_trace(heap))
        decide(heap, "external", LXR_PAUSE | LXR_TRACE, now);
    else if (LOAD(&heap->epoch_external_bytes) > pacing_external_allowance_bytes(heap))
        decide(heap, "external", LXR_PAUSE, now);
    if (pacing_wants_pause(heap, now))
        decide(heap, "pace", LXR_PAUSE, now);
    if (review_wants_pause(heap, now))
        decide(heap, "finalizers", LXR_PAUSE, now);
}

/* A plugin may do I/O, which must not cancel the thread while it holds the lock. */
bool policy_poll(lxr_heap *heap)
{
    struct policy *policy = &heap->policy;
    if (policy_wants_pause(heap) || !guarded_try(&policy->lock))
        return policy_wants_pause(heap);
    int cancellation;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
    lxr_stats now;
    statistics_read(heap, &now);
    for (size_t i = 0; i < policy->triggers.count; i++) {
        const struct instance *instance = policy->triggers.plugins[i].instance;
        lxr_decision (*poll)(void *, const lxr_stats *) =
            MEMBER(lxr_trigger, instance->plugin.vtable, poll);
        if (poll)
            decide(heap, instance->plugin.name, poll(instance->state, &now), &now);
    }
    bound_the_rest(heap, &now);
    policy_grant_wishes(heap);
    guarded_release(&policy->lock);
    pthread_setcancelstate(cancellation, NULL);
    return policy_wants_pause(heap);
}

void policy_peek(lxr_heap *heap, char cause[TRIGGER_NAME_BYTES])
{
    guarded_acquire(&heap->policy.lock);
    memcpy(cause, heap->policy.cause, TRIGGER_NAME_BYTES);
    guarded_release(&heap->policy.lock);
}

/* The wish stands until the epoch ends, so that the timer's polls make no other meanwhile. */
lxr_decision policy_take(lxr_heap *heap)
{
    guarded_acquire(&heap->policy.lock);
    lxr_decision decision = heap->policy.wanted;
    STORE(&heap->policy.wanted, decision | LXR_PAUSE);
    guarded_release(&heap->policy.lock);
    return decision;
}

void policy_withdraw(lxr_heap *heap)
{
    guarded_acquire(&heap->policy.lock);
    STORE(&heap->policy.wanted, 0);
    guarded_release(&heap->policy.lock);
}

void policy_end_epoch(lxr_heap *heap, const lxr_pause *pause)
{
    struct policy *policy = &heap->policy;
    guarded_acquire(&policy->lock);
    STORE(&policy->wanted, 0);
    lxr_stats now;
    statistics_read(heap, &now);
    PROBE(heap, epoch, probe_site(heap), &now);
    for (size_t i = 0; i < policy->triggers.count; i++) {
        const struct instance *instance = policy->triggers.plugins[i].instance;
        lxr_decision (*epoch)(void *, const lxr_stats *) =
            MEMBER(lxr_trigger, instance->plugin.vtable, epoch);
        if (epoch)
            decide(heap, instance->plugin.name, epoch(instance->state, &now) & LXR_TRACE, &now);
    }
    policy_grant_wishes(heap);
    for (size_t i = 0; i < policy->others.count; i++) {
        const struct instance *instance = policy->others.plugins[i].instance;
        if (instance->plugin.kind != LXR_KIND_OBSERVE || instance->plugin.build)
            continue;
        void (*paused)(void *, const lxr_pause *, const lxr_stats *) =
            MEMBER(lxr_observer, instance->plugin.vtable, paused);
        if (paused)
            paused(instance->state, pause, &now);
    }
    guarded_release(&policy->lock);
}

void lxr_external_bytes(lxr_mutator *fast, int64_t bytes)
{
    struct mutator *m = OWNED(fast);
    lxr_heap *heap = m->heap;
    uint64_t *total = &heap->shared.stats.external_bytes;
    uint64_t seen = LOAD(total);
    while (!SWAP_IF(total, &seen,
                    bytes < 0 ? saturating_subtract(seen, -(uint64_t)bytes)
                              : saturating_add(seen, (uint64_t)bytes))) {
    }
    if (bytes <= 0) {
        pacing_note_external_release(heap);
        return;
    }
    ADD(&heap->shared.stats.epoch_allocated_bytes, (uint64_t)bytes);
    m->unpaced_external_bytes = saturating_add(m->unpaced_external_bytes, (uint64_t)bytes);
    if (!add_crosses(&heap->epoch_external_bytes, (uint64_t)bytes, heap->settings.poll_bytes))
        return;
    gate_close(m);
    mutator_poll(m);
    gate_open(m);
}
