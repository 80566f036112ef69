/* Starts and stops plugins, and is their host. */
#include "collect/collector.h"

#include "base/machine.h"

#include <stdlib.h>

/* A faster timer would only spin. */
#define MIN_TIMER_NS 100000

static void host_emit(const lxr_host *host, const char *name, double value)
{
    const struct hosted *self = (const struct hosted *)host;
    PROBE(self->collector->probes, value, self->instance->plugin.name, name ? name : "", value);
}

static void host_set_heap_bytes(const lxr_host *host, uint64_t bytes)
{
    ((struct hosted *)host)->heap_bytes = MAX(bytes, 1);
    ((struct hosted *)host)->sizes = true;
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

static bool check_sole_sizer(struct hosted_set *set, lxr_error *error)
{
    const struct instance *sizer = NULL;
    for (size_t i = 0; i < set->count; i++) {
        const struct instance *instance = set->plugins[i].instance;
        if (!set->plugins[i].sizes)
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
                                           host_last_cause},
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
