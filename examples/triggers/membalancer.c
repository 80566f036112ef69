/* Sizes the heap by the square-root rule of MemBalancer (Kirisame, Shenoy and Panchekha).
 *
 * With `room` bytes above the live data, tracing takes `trace time * rate / room` of all time.
 * If a byte has a price in time too, the sum is least at `sqrt(trace time * rate / price)`. Heaps
 * with one price share a machine's memory well without talking. Here `rate` is the growth that
 * counting leaves behind, as only that needs a trace. It also asks for the traces. */
#include <lxr/trigger.h>

#include <math.h>

static const double MEMORY_NS = 1e9; /* how long the rate remembers */
static const double LEAST_ROOM_BYTES = 2 << 20;

struct membalancer {
    uint64_t worth_bytes;
    uint64_t nursery_bytes;
    const lxr_host *host;
    double growth_bytes; /* a decaying sum; divided by `span_ns`, the rate */
    double span_ns;
    uint64_t seen_ns;
    double seen_bytes;
};

static lxr_decision balance(void *state, const lxr_stats *now)
{
    struct membalancer *self = state;
    double kept_bytes = (double)now->promoted_bytes - (double)now->reclaimed_counted_bytes;
    double elapsed_ns = (double)(now->now_ns - self->seen_ns);
    double decay = exp(-elapsed_ns / MEMORY_NS);
    self->growth_bytes = decay * self->growth_bytes + kept_bytes - self->seen_bytes;
    self->span_ns = decay * self->span_ns + elapsed_ns;
    self->seen_bytes = kept_bytes;
    self->seen_ns = now->now_ns;

    double rate = fmax(self->growth_bytes, 0) / fmax(self->span_ns, 1);
    double price = 0.01 / (double)self->worth_bytes;
    double room_bytes = fmax(sqrt((double)now->last_trace_ns * rate / price), LEAST_ROOM_BYTES);
    double limit_bytes = (double)now->traced_used_bytes + room_bytes;
    /* Objects keep arriving while a trace runs, so the heap stays ahead of them. */
    double mature_bytes = fmax(limit_bytes, (double)now->settled_used_bytes);
    self->host->set_heap_bytes(self->host, (uint64_t)mature_bytes + self->nursery_bytes);
    self->host->emit(self->host, "room_bytes", room_bytes);

    bool due = (double)now->settled_used_bytes >= limit_bytes && now->trace_state == LXR_TRACE_IDLE;
    return due ? LXR_TRACE : LXR_CONTINUE;
}

/* The heartbeat: the rate of a program that has gone quiet decays, and its heap shrinks. */
static lxr_decision membalancer_poll(void *state, const lxr_stats *now)
{
    const struct membalancer *self = state;
    if ((double)(now->now_ns - self->seen_ns) < MEMORY_NS / 2)
        return LXR_CONTINUE;
    if (balance(state, now) == LXR_TRACE)
        return LXR_PAUSE | LXR_TRACE;
    return now->trace_state == LXR_TRACE_IDLE ? LXR_CONTINUE : LXR_PAUSE;
}

static bool membalancer_start(void *state, const lxr_host *host, lxr_error *error)
{
    (void)error;
    ((struct membalancer *)state)->host = host;
    host->set_timer_ns(host, (uint64_t)MEMORY_NS);
    return true;
}

static const lxr_option options[] = {
    {.name = "worth",
     .type = LXR_OPTION_BYTES,
     .offset = offsetof(struct membalancer, worth_bytes),
     .default_value = "8M",
     .min = "1K",
     .summary = "the memory that is worth 1% of the time"},
    {.name = "nursery",
     .type = LXR_OPTION_BYTES,
     .offset = offsetof(struct membalancer, nursery_bytes),
     .default_value = "8M",
     .min = "1M",
     .summary = "the space added for young objects"},
    {0},
};

static const lxr_trigger trigger = {
    .size = sizeof trigger, .poll = membalancer_poll, .epoch = balance};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,
    .kind = LXR_KIND_TRIGGER,
    .name = "membalancer",
    .summary = "sizes the heap by the square root of tracing time and growth",
    .vtable = &trigger,
    .state_bytes = sizeof(struct membalancer),
    .options = options,
    .provides = "heap-size",
    .start = membalancer_start,
};
