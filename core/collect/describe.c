/* The events that describe a heap's setting: its configuration, the published values, and the
 * process's CPU time and resident size. They are repeated, as a session may start at any time or
 * keep only its last seconds. */
#include "collect/collector.h"

#include "base/machine.h"
#include "config/print.h"

#include <stdlib.h>

/* Gathering either event takes some tens of microseconds, so these keep the cost of a session that
 * records them well under 1%, however often the heap pauses. */
#define USAGE_PERIOD_NS (10 * MILLISECOND_NS)
#define CONFIG_PERIOD_NS (250 * MILLISECOND_NS)

static bool take_turn(uint64_t *due_ns, uint64_t period_ns)
{
    uint64_t now_ns = clock_ns();
    if (now_ns < *due_ns)
        return false;
    *due_ns = now_ns + period_ns;
    return true;
}

void describe_to_sessions(struct collector *collector)
{
    struct policy *policy = &collector->policy;
    const struct probes *probes = probes_of(collector->probes);
    if (!probes || !(probes->wants_usage() || probes->wants_config()))
        return;
    probes_prepare_thread();
    guarded_acquire(&policy->lock);
    if (probes->wants_config() && take_turn(&policy->config_due_ns, CONFIG_PERIOD_NS)) {
        char *text = config_text(policy_config(policy));
        if (text)
            PROBE(collector->probes, config, policy_config(policy)->path, text);
        free(text);
        published_describe(collector);
    }
    if (probes->wants_usage() && take_turn(&policy->usage_due_ns, USAGE_PERIOD_NS))
        PROBE(collector->probes, usage, machine_cpu_ns(), machine_resident_bytes());
    guarded_release(&policy->lock);
}
