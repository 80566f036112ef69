/* The values that the program publishes for its triggers to read. */
#include "collect/collector.h"

#include <string.h>

/* In place of a plugin's name in `lxr:value` events. No plugin can have it. */
#define PUBLISHER "(program)"

/* How long the mutators have to take a pause that a value has caused, before the timer does. */
#define GRACE_NS MILLISECOND_NS

static struct published *find(struct policy *policy, const char *name)
{
    for (size_t i = 0; i < policy->published_count; i++)
        if (strcmp(policy->published[i].name, name) == 0)
            return &policy->published[i];
    return NULL;
}

double published_get(struct collector *collector, const char *name)
{
    const struct published *entry = find(&collector->policy, name);
    return entry ? entry->value : 0;
}

void published_describe(const struct collector *collector)
{
    const struct policy *policy = &collector->policy;
    for (size_t i = 0; i < policy->published_count; i++)
        PROBE(collector->probes, value, PUBLISHER, policy->published[i].name,
              policy->published[i].value);
}

static struct published *add(struct policy *policy, const char *name)
{
    size_t length = strlen(name);
    if (!length || length >= TRIGGER_NAME_BYTES || policy->published_count == MAX_PUBLISHED)
        return NULL;
    struct published *entry = &policy->published[policy->published_count++];
    memcpy(entry->name, name, length + 1);
    return entry;
}

bool published_set(struct collector *collector, const char *name, double value)
{
    struct policy *policy = &collector->policy;
    probes_prepare_thread();
    guarded_acquire(&policy->lock);
    struct published *entry = find(policy, name);
    bool is_new = entry ? entry->value != value : (entry = add(policy, name)) != NULL;
    if (is_new) {
        entry->value = value;
        PROBE(collector->probes, value, PUBLISHER, name, value);
        policy->has_news = true;
        policy_poll_locked(collector);
    }
    bool wants_pause = is_new && policy_wants_pause(policy);
    if (wants_pause)
        timer_poll_by(collector, deadline_after(GRACE_NS));
    guarded_release(&policy->lock);
    if (wants_pause)
        world_alert(collector->world);
    return entry != NULL;
}
