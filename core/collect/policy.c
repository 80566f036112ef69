/* Consults the triggers and the selector, and tells the observers. */
#include "collect/collector.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool policy_open(struct collector *collector, struct config *config, const char *set,
                 lxr_error *error)
{
    struct policy *policy = &collector->policy;
    policy->first_config = config;
    if (set && !(policy->set = strdup(set)))
        return fail(error, "no memory for a heap");
    return hosted_start(collector, config, false, &policy->others, error);
}

bool policy_start_triggers(struct collector *collector, lxr_error *error)
{
    watch_begin(collector);
    return hosted_start(collector, collector->policy.first_config, true,
                        &collector->policy.triggers, error);
}

void policy_stop(struct policy *policy)
{
    hosted_stop(&policy->triggers);
    hosted_stop(&policy->others);
}

void policy_close(struct policy *policy)
{
    free(policy->set);
    free(policy->last_set);
    config_free(policy->config);
    config_free(policy->first_config);
}

void policy_forget_threads(struct policy *policy)
{
    policy->lock = policy->reconfigure_lock = (struct lock){0};
}

static void decide(struct collector *collector, const char *name, lxr_decision decision,
                   const lxr_stats *now)
{
    struct policy *policy = &collector->policy;
    if (!decision)
        return;
    PROBE(collector->probes, trigger, name, decision, now);
    if (decision & LXR_TRACE && now->trace_state == LXR_TRACE_IDLE)
        heap_request_trace(collector->heap, true);
    decision &= LXR_PAUSE | LXR_FULL;
    if (decision && (!policy->wanted || decision & ~policy->wanted & LXR_FULL))
        (void)snprintf(policy->cause, sizeof policy->cause, "%s", name);
    STORE(&policy->wanted, policy->wanted | decision);
}

void policy_request_trace(struct collector *collector, const char *name)
{
    if (heap_request_trace(collector->heap, true) || !probes_of(collector->probes))
        return;
    lxr_stats now;
    statistics_read(collector->storage, &now);
    PROBE(collector->probes, trigger, name, LXR_TRACE, &now);
}

void policy_request_pause(struct collector *collector, const char *name)
{
    lxr_stats now;
    statistics_read(collector->storage, &now);
    guarded_acquire(&collector->policy.lock);
    decide(collector, name, LXR_PAUSE, &now);
    guarded_release(&collector->policy.lock);
}

/* Whatever the triggers say, buffers and memory stay bounded. */
static void poll_built_in_limits(struct collector *collector, const lxr_stats *now)
{
    const struct controller *controller = collector->members.controller;
    if (log_is_full(collector->heap, now->epoch_logged_slots))
        decide(collector, "buffers", LXR_PAUSE, now);
    const char *cause = controller ? controller->poll(controller->state) : NULL;
    if (cause)
        decide(collector, cause, LXR_PAUSE, now);
}

uint64_t policy_help_ns(struct collector *collector, uint64_t run_ns, uint64_t done_bytes,
                        uint64_t request_bytes)
{
    const struct controller *controller = collector->members.controller;
    guarded_acquire(&collector->policy.lock);
    uint64_t ns = controller->help_ns(controller->state, run_ns, done_bytes, request_bytes);
    guarded_release(&collector->policy.lock);
    return ns;
}

/* All triggers are polled before any decision counts, as one of them may be ending its quiet. A
 * plugin may do I/O, which must not cancel the thread while it holds the lock. */
void policy_poll_locked(struct collector *collector)
{
    struct policy *policy = &collector->policy;
    if (policy_wants_pause(policy))
        return;
    policy->has_news = false;
    int cancellation;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
    lxr_stats now;
    statistics_read(collector->storage, &now);
    struct hosted *end = policy->triggers.plugins + policy->triggers.count;
    for (struct hosted *each = policy->triggers.plugins; each < end; each++) {
        const lxr_trigger *trigger = each->instance->plugin.vtable;
        if (trigger->poll)
            each->decision |= trigger->poll(each->instance->state, &now);
    }
    uint64_t now_ns = collector->storage->history.created_ns + now.now_ns;
    for (struct hosted *each = policy->triggers.plugins; each < end; each++) {
        bool waits = each->decision && now_ns < hosted_quiet_until_ns(collector, each);
        lxr_decision deferred = waits ? each->decision & (LXR_PAUSE | LXR_FULL) : LXR_CONTINUE;
        decide(collector, each->instance->plugin.name, each->decision & ~deferred, &now);
        each->decision = deferred;
    }
    hosted_apply_requests(collector);
    poll_built_in_limits(collector, &now);
    timer_update(collector); /* the controller may have moved its next review */
    pthread_setcancelstate(cancellation, NULL);
}

bool policy_poll(struct collector *collector, bool waits)
{
    struct policy *policy = &collector->policy;
    if (policy_wants_pause(policy))
        return true;
    if (waits)
        guarded_acquire(&policy->lock);
    else if (!guarded_try(&policy->lock))
        return false;
    policy_poll_locked(collector);
    guarded_release(&policy->lock);
    return true;
}

void policy_peek(struct collector *collector, char cause[TRIGGER_NAME_BYTES])
{
    guarded_acquire(&collector->policy.lock);
    memcpy(cause, collector->policy.cause, TRIGGER_NAME_BYTES);
    guarded_release(&collector->policy.lock);
}

/* The decision stands until the epoch ends, so that the timer's polls make no other meanwhile. */
lxr_decision policy_take(struct collector *collector)
{
    guarded_acquire(&collector->policy.lock);
    lxr_decision decision = collector->policy.wanted;
    STORE(&collector->policy.wanted, decision | LXR_PAUSE);
    guarded_release(&collector->policy.lock);
    return decision;
}

void policy_withdraw(struct collector *collector)
{
    guarded_acquire(&collector->policy.lock);
    STORE(&collector->policy.wanted, 0);
    guarded_release(&collector->policy.lock);
}

static uint64_t least_goal_ns(const struct policy *policy)
{
    uint64_t least_ns = 0;
    for (size_t i = 0; i < policy->triggers.count; i++) {
        const struct instance *instance = policy->triggers.plugins[i].instance;
        const lxr_trigger *trigger = instance->plugin.vtable;
        uint64_t goal_ns = trigger->pause_goal_ns ? trigger->pause_goal_ns(instance->state) : 0;
        least_ns = least_ns && goal_ns ? MIN(least_ns, goal_ns) : MAX(least_ns, goal_ns);
    }
    return least_ns;
}

void policy_end_epoch(struct collector *collector, const lxr_pause *pause)
{
    struct policy *policy = &collector->policy;
    guarded_acquire(&policy->lock);
    STORE(&policy->wanted, 0);
    STORE(&collector->heap->stats.pause_goal_ns, least_goal_ns(policy));
    (void)snprintf(policy->last_cause, sizeof policy->last_cause, "%s", pause->cause);
    lxr_stats now;
    statistics_read(collector->storage, &now);
    PROBE(collector->probes, epoch, &now);
    for (size_t i = 0; i < policy->triggers.count; i++) {
        const struct instance *instance = policy->triggers.plugins[i].instance;
        const lxr_trigger *trigger = instance->plugin.vtable;
        /* This pause has served a decision that was waiting, unless that was for a full one. */
        policy->triggers.plugins[i].decision &= strcmp(pause->kind, "full") ? LXR_FULL : 0;
        if (trigger->epoch)
            decide(collector, instance->plugin.name,
                   trigger->epoch(instance->state, &now) & LXR_TRACE, &now);
    }
    hosted_apply_requests(collector);
    for (size_t i = 0; i < policy->others.count; i++) {
        const struct instance *instance = policy->others.plugins[i].instance;
        if (instance->plugin.kind == LXR_KIND_OBSERVE && !instance->plugin.build)
            ((const lxr_observer *)instance->plugin.vtable)->paused(instance->state, pause, &now);
    }
    guarded_release(&policy->lock);
}

static void rank(struct block_ranking *ranking, const lxr_candidates *table, uint8_t *priorities)
{
    struct collector *collector = CONTAINER_OF(ranking, struct collector, policy.ranking);
    struct policy *policy = &collector->policy;
    lxr_stats now;
    lxr_candidates dated = *table;
    statistics_read(collector->storage, &now);
    dated.now = &now;
    guarded_acquire(&policy->lock);
    for (size_t i = 0; i < policy->others.count; i++) {
        const struct instance *instance = policy->others.plugins[i].instance;
        if (instance->plugin.kind == LXR_KIND_SELECT)
            ((const lxr_selector *)instance->plugin.vtable)
                ->rank(instance->state, &dated, priorities);
    }
    guarded_release(&policy->lock);
}

void policy_provide_ranking(struct collector *collector)
{
    collector->policy.ranking.rank = rank;
    block_ranking_provide(collector->heap, &collector->policy.ranking);
}
