/* Starts and stops plugins, is their host, and applies what the triggers ask of it. */
#include "collect/collector.h"

#include "base/machine.h"

#include <stdio.h>
#include <stdlib.h>

/* A faster timer would only spin. */
#define MIN_TIMER_NS 100000

/* Sums of a few sizes or times then fit in 64 bits. */
#define LARGEST_WISH 0x1p60

static void host_emit(const lxr_host *host, const char *name, double value)
{
    const struct hosted *self = (const struct hosted *)host;
    PROBE(self->collector->probes, value, self->instance->plugin.name, name ? name : "", value);
}

static void host_set_heap_bytes(const lxr_host *host, uint64_t bytes)
{
    ((struct hosted *)host)->heap_bytes = bytes;
    ((struct hosted *)host)->has_new_size = true;
}

static void host_set_timer_ns(const lxr_host *host, uint64_t period_ns)
{
    ((struct hosted *)host)->timer_ns = period_ns ? MAX(period_ns, MIN_TIMER_NS) : 0;
}

static uint64_t host_cpu_ns(const lxr_host *host)
{
    (void)host;
    return machine_cpu_ns();
}

static uint64_t host_resident_bytes(const lxr_host *host)
{
    (void)host;
    return machine_resident_bytes();
}

static const char *host_last_cause(const lxr_host *host)
{
    return ((const struct hosted *)host)->collector->policy.last_cause;
}

/* A value that is negative or no number withdraws the wish. */
static void host_wish(const lxr_host *host, lxr_wish what, double value)
{
    static const char *const names[WISH_COUNT] = {"wish_epoch_bytes", "wish_goal_bytes",
                                                  "wish_room_scale", "wish_quiet_until_ns"};
    double *wishes = ((struct hosted *)host)->wishes;
    value = value > 0 ? MIN(value, LARGEST_WISH) : 0;
    if ((unsigned)what < WISH_COUNT && wishes[what] != value) {
        wishes[what] = value;
        host_emit(host, names[what], value);
    }
}

static double host_published(const lxr_host *host, const char *name)
{
    return published_get(((const struct hosted *)host)->collector, name ? name : "");
}

static bool check_sole_sizer(struct hosted_set *set, lxr_error *error)
{
    const struct instance *sizer = NULL;
    for (size_t i = 0; i < set->count; i++) {
        const struct instance *instance = set->plugins[i].instance;
        if (!set->plugins[i].heap_bytes)
            continue;
        if (sizer) {
            hosted_stop(set);
            return fail(error, "%s: \"%s\" and \"%s\" both size the heap; keep one of them",
                        instance->place, sizer->plugin.name, instance->plugin.name);
        }
        sizer = instance;
    }
    return true;
}

bool hosted_start(struct collector *collector, const struct config *config, bool triggers,
                  struct hosted_set *set, lxr_error *error)
{
    *set = (struct hosted_set){calloc(config->instance_count + 1, sizeof(struct hosted)), 0};
    if (!set->plugins)
        return fail(error, "no memory to start the plugins");
    for (size_t i = 0; i < config->instance_count; i++) {
        const struct instance *instance = &config->instances[i];
        if ((instance->plugin.kind == LXR_KIND_TRIGGER) != triggers)
            continue;
        struct hosted *hosted = &set->plugins[set->count];
        *hosted = (struct hosted){.host = {sizeof(lxr_host), host_emit, host_set_heap_bytes,
                                           host_set_timer_ns, host_cpu_ns, host_resident_bytes,
                                           host_last_cause, host_wish, host_published},
                                  .collector = collector,
                                  .instance = instance};
        lxr_error reason = {.message = "it gave no reason"};
        if (instance->plugin.start &&
            !instance->plugin.start(instance->state, &hosted->host, &reason)) {
            hosted_stop(set);
            return fail(error, "%s: \"%s\" failed to start: %.400s",
                        config_refusal_place(config, instance, reason.message),
                        instance->plugin.name, reason.message);
        }
        set->count++;
    }
    return !triggers || check_sole_sizer(set, error);
}

void hosted_stop(struct hosted_set *set)
{
    while (set->count) {
        const struct instance *instance = set->plugins[--set->count].instance;
        if (instance->plugin.stop)
            instance->plugin.stop(instance->state);
    }
    free(set->plugins);
    set->plugins = NULL;
}

/* No call can return this conflict, so a tracepoint and the statistics file report it. */
static void report_overruled(struct collector *collector, const struct hosted *loser,
                             const struct hosted *ruler)
{
    struct policy *policy = &collector->policy;
    const char *name = loser->instance->plugin.name;
    PROBE(collector->probes, value, name, "overruled_heap_bytes", (double)loser->heap_bytes);
    (void)snprintf(policy->overruled_trigger, TRIGGER_NAME_BYTES, "%s", name);
    (void)snprintf(policy->sizing_trigger, TRIGGER_NAME_BYTES, "%s", ruler->instance->plugin.name);
}

uint64_t hosted_quiet_until_ns(const struct collector *collector, const struct hosted *except)
{
    const struct hosted_set *triggers = &collector->policy.triggers;
    double until_ns = 0;
    for (size_t i = 0; i < triggers->count; i++)
        if (&triggers->plugins[i] != except)
            until_ns = MAX(until_ns, triggers->plugins[i].wishes[LXR_WISH_QUIET_UNTIL_NS]);
    return until_ns > 0 ? collector->storage->history.created_ns + (uint64_t)until_ns : 0;
}

static void add_wishes(struct trigger_wishes *all, const double wishes[WISH_COUNT])
{
    all->epoch_bytes = MAX(all->epoch_bytes, (uint64_t)wishes[LXR_WISH_EPOCH_BYTES]);
    if (wishes[LXR_WISH_GOAL_BYTES] > 0)
        all->goal_bytes = MIN(all->goal_bytes, (uint64_t)MAX(wishes[LXR_WISH_GOAL_BYTES], 1));
    if (wishes[LXR_WISH_ROOM_SCALE] > 0)
        all->room_scale = MIN(all->room_scale * wishes[LXR_WISH_ROOM_SCALE], LARGEST_WISH);
}

void hosted_apply_requests(struct collector *collector)
{
    struct policy *policy = &collector->policy;
    const struct hosted *ruler = NULL;
    struct trigger_wishes wishes = {.goal_bytes = UINT64_MAX,
                                    .room_scale = 1,
                                    .quiet_until_ns = hosted_quiet_until_ns(collector, NULL)};
    uint64_t period_ns = 0;
    uint64_t release_ns = policy->has_news ? 0 : FOREVER;
    for (size_t i = policy->triggers.count; i-- > 0;) {
        struct hosted *trigger = &policy->triggers.plugins[i];
        if (trigger->heap_bytes && ruler) {
            if (trigger->has_new_size || !*policy->overruled_trigger)
                report_overruled(collector, trigger, ruler);
        } else if (trigger->heap_bytes) {
            ruler = trigger;
            if (ruler->has_new_size || ruler->heap_bytes != collector->heap->budget.ruled_bytes)
                budget_rule(collector->heap, ruler->heap_bytes);
        }
        trigger->has_new_size = false;
        add_wishes(&wishes, trigger->wishes);
        if (trigger->timer_ns && (!period_ns || trigger->timer_ns < period_ns))
            period_ns = trigger->timer_ns;
        if (trigger->decision)
            release_ns = MIN(release_ns, hosted_quiet_until_ns(collector, trigger));
    }
    if (!ruler)
        budget_rule(collector->heap, 0);
    collector->engine.wishes = wishes;
    timer_set_polls(collector, period_ns, release_ns);
}
