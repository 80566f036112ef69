/* A trigger that does what the test orders, so that pauses and traces start where it wants. */
#include <lxr/trigger.h>

struct on_demand {
    uint64_t orders_address;
};

static lxr_decision on_demand_poll(void *state, const lxr_stats *now)
{
    const struct on_demand *self = state;
    (void)now;
    return __atomic_exchange_n((lxr_decision *)self->orders_address, LXR_CONTINUE,
                               __ATOMIC_SEQ_CST);
}

static const lxr_trigger vtable = {.size = sizeof vtable, .poll = on_demand_poll};

static const lxr_option options[] = {
    {.name = "orders",
     .type = LXR_OPTION_COUNT,
     .offset = offsetof(struct on_demand, orders_address),
     .default_value = "0",
     .summary = "the address of the decision that the next poll takes and returns"},
    {0},
};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,   .kind = LXR_KIND_TRIGGER,
    .name = "on-demand", .summary = "pauses and traces when a test says so",
    .vtable = &vtable,   .state_bytes = sizeof(struct on_demand),
    .options = options,
};
