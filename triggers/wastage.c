/* Asks for a trace when the wastage, dead mature objects and fragmentation, is predicted to reach
 * a share of the heap. It is the blocks in use less those that a trace is predicted to leave.
 *
 * Growing live data looks just like wastage. So each trace that finds little doubles the growth
 * that the next must wait for, up to half of the room left; one that pays resets it. */
#include <lxr/trigger.h>

struct wastage {
    double threshold;
    double live_bytes;  /* predicted, in whole blocks */
    double least_bytes; /* in use, at the lowest since the latest trace */
    double wait_bytes;
    uint64_t traces;
    uint64_t gained_bytes; /* by all traces so far */
};

static double lesser(double a, double b)
{
    return a < b ? a : b;
}

/* A small heap that can grow counts as a larger one, as it need not trace for a trifle. */
static double threshold_bytes(const struct wastage *self, const lxr_stats *now)
{
    double heap_bytes = (double)now->heap_bytes;
    double small_bytes = lesser(64 << 20, (double)now->heap_max_bytes);
    return self->threshold * (heap_bytes > small_bytes ? heap_bytes : small_bytes);
}

static void learn_from_trace(struct wastage *self, const lxr_stats *now)
{
    /* Only sparse blocks are evacuated, so moving a byte frees at least another. */
    uint64_t gained_bytes = now->reclaimed_traced_bytes + now->moved_mature_bytes;
    bool paid = (double)(gained_bytes - self->gained_bytes) >= threshold_bytes(self, now) / 2;
    double left_bytes = (double)now->traced_used_bytes;
    double longer_bytes = lesser(2 * self->wait_bytes, ((double)now->heap_bytes - left_bytes) / 2);

    self->wait_bytes = paid ? threshold_bytes(self, now) / 2 : longer_bytes;
    if (!paid && self->wait_bytes < threshold_bytes(self, now))
        self->wait_bytes = threshold_bytes(self, now);
    self->live_bytes = self->traces ? lxr_predict_low(self->live_bytes, left_bytes) : left_bytes;
    self->least_bytes = left_bytes;
    self->gained_bytes = gained_bytes;
    self->traces = now->traces;
}

static lxr_decision wastage_epoch(void *state, const lxr_stats *now)
{
    struct wastage *self = state;
    if (now->traces != self->traces)
        learn_from_trace(self, now);
    double used_bytes = (double)now->settled_used_bytes;
    self->live_bytes = lesser(self->live_bytes, used_bytes);
    self->least_bytes = lesser(self->least_bytes, used_bytes);

    bool wasteful = used_bytes - self->live_bytes >= threshold_bytes(self, now);
    bool waited = used_bytes - self->least_bytes >= self->wait_bytes;
    return wasteful && waited && now->trace_state == LXR_TRACE_IDLE ? LXR_TRACE : LXR_CONTINUE;
}

static const lxr_option options[] = {
    {.name = "threshold",
     .type = LXR_OPTION_FRACTION,
     .offset = offsetof(struct wastage, threshold),
     .default_value = "20%",
     .min = "0%",
     .max = "100%",
     .summary = "the predicted wastage, as a share of the heap, that starts a trace"},
    {0},
};

static const lxr_trigger trigger = {.size = sizeof trigger, .epoch = wastage_epoch};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,
    .kind = LXR_KIND_TRIGGER,
    .name = "wastage",
    .summary = "asks for a trace when dead objects and fragmentation are predicted to add up",
    .vtable = &trigger,
    .state_bytes = sizeof(struct wastage),
    .options = options,
};
