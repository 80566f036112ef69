/* Collects while a server is idle, so that the next burst of requests meets an empty nursery and
 * no trace. List it beside the usual triggers. Idle means that every thread is in lxr_blocking,
 * and that nothing was allocated for a while. */
#include <lxr/trigger.h>

struct idle {
    uint64_t after_ns;
    uint64_t least_bytes;
    double growth;
    const lxr_host *host;
    uint64_t busy_ns;         /* when the program was last seen at work */
    uint64_t allocated_bytes; /* by then */
};

static bool has_work(const struct idle *self, const lxr_stats *now)
{
    return now->epoch_allocated_bytes >= self->least_bytes || now->trace_state != LXR_TRACE_IDLE;
}

static lxr_decision idle_poll(void *state, const lxr_stats *now)
{
    struct idle *self = state;
    /* With nothing left to collect the timer stops, and the process sleeps undisturbed. A thread
     * that is running may yet allocate, and then wait before its next poll. */
    bool watching = has_work(self, now) || now->running_mutators > 0;
    self->host->set_timer_ns(self->host, watching ? self->after_ns / 2 : 0);
    if (now->running_mutators > 0 || now->allocated_bytes != self->allocated_bytes) {
        self->busy_ns = now->now_ns;
        self->allocated_bytes = now->allocated_bytes;
    }
    if (!has_work(self, now) || now->now_ns - self->busy_ns < self->after_ns)
        return LXR_CONTINUE;

    /* A trace takes further pauses to end, but only one that follows work may start it. */
    bool grew = (double)now->mature_bytes > (1 + self->growth) * (double)now->traced_live_bytes;
    return grew && now->trace_state == LXR_TRACE_IDLE ? LXR_PAUSE | LXR_TRACE : LXR_PAUSE;
}

/* Another trigger may have asked for a trace, and no allocation may follow to restart the timer. */
static lxr_decision idle_epoch(void *state, const lxr_stats *now)
{
    const struct idle *self = state;
    (void)now;
    self->host->set_timer_ns(self->host, self->after_ns / 2);
    return LXR_CONTINUE;
}

static bool idle_start(void *state, const lxr_host *host, lxr_error *error)
{
    struct idle *self = state;
    (void)error;
    self->host = host;
    host->set_timer_ns(host, self->after_ns / 2);
    return true;
}

static const lxr_option options[] = {
    {.name = "after",
     .type = LXR_OPTION_TIME,
     .offset = offsetof(struct idle, after_ns),
     .default_value = "20ms",
     .min = "1ms",
     .summary = "the quiet time that counts as idle"},
    {.name = "least",
     .type = LXR_OPTION_BYTES,
     .offset = offsetof(struct idle, least_bytes),
     .default_value = "256K",
     .min = "1",
     .summary = "the allocation that is worth a pause"},
    {.name = "growth",
     .type = LXR_OPTION_FRACTION,
     .offset = offsetof(struct idle, growth),
     .default_value = "10%",
     .min = "0%",
     .summary = "the growth of mature objects that is worth a trace"},
    {0},
};

static const lxr_trigger trigger = {.size = sizeof trigger, .poll = idle_poll, .epoch = idle_epoch};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,  .kind = LXR_KIND_TRIGGER,
    .name = "idle",     .summary = "collects while every thread is waiting",
    .vtable = &trigger, .state_bytes = sizeof(struct idle),
    .options = options, .start = idle_start,
};
