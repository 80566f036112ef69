/* Collects between frames. The program publishes "in_frame" as 1 when a frame begins, and as 0
 * when it is done: see game.c. During a frame this trigger wishes for quiet, and after one it
 * pauses, so that the next frame finds the nursery empty. */
#include <lxr/trigger.h>

struct frames {
    uint64_t longest_ns;
    uint64_t least_bytes;
    const lxr_host *host;
    bool is_in_frame;
    uint64_t begun_bytes; /* allocated in all when the frame began */
    double frame_bytes;   /* the predicted allocation of a frame */
};

static void begin_frame(struct frames *self, const lxr_stats *now)
{
    self->begun_bytes = now->allocated_bytes;
    self->host->wish(self->host, LXR_WISH_QUIET_UNTIL_NS,
                     (double)now->now_ns + (double)self->longest_ns);
}

/* A trace needs pauses to start and to end, however little was allocated. */
static lxr_decision end_frame(struct frames *self, const lxr_stats *now)
{
    self->frame_bytes =
        lxr_predict_high(self->frame_bytes, (double)(now->allocated_bytes - self->begun_bytes));
    self->host->wish(self->host, LXR_WISH_EPOCH_BYTES,
                     1.5 * self->frame_bytes + (double)self->least_bytes);
    self->host->wish(self->host, LXR_WISH_QUIET_UNTIL_NS, 0);
    bool has_work =
        now->epoch_allocated_bytes >= self->least_bytes || now->trace_state != LXR_TRACE_IDLE;
    return has_work ? LXR_PAUSE : LXR_CONTINUE;
}

static lxr_decision frames_poll(void *state, const lxr_stats *now)
{
    struct frames *self = state;
    bool was_in_frame = self->is_in_frame;
    self->is_in_frame = self->host->published(self->host, "in_frame") != 0;
    if (self->is_in_frame && !was_in_frame)
        begin_frame(self, now);
    return was_in_frame && !self->is_in_frame ? end_frame(self, now) : LXR_CONTINUE;
}

static bool frames_start(void *state, const lxr_host *host, lxr_error *error)
{
    (void)error;
    ((struct frames *)state)->host = host;
    return true;
}

static const lxr_option options[] = {
    {.name = "longest",
     .type = LXR_OPTION_TIME,
     .offset = offsetof(struct frames, longest_ns),
     .default_value = "100ms",
     .min = "1ms",
     .summary = "a frame that takes longer, as one that loads a level does, may be paused"},
    {.name = "least",
     .type = LXR_OPTION_BYTES,
     .offset = offsetof(struct frames, least_bytes),
     .default_value = "512K",
     .summary = "the allocation that is worth a pause"},
    {0},
};

static const lxr_trigger trigger = {.size = sizeof trigger, .poll = frames_poll};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,  .kind = LXR_KIND_TRIGGER,
    .name = "frames",   .summary = "moves pauses to the gaps between a program's frames",
    .vtable = &trigger, .state_bytes = sizeof(struct frames),
    .options = options, .start = frames_start,
};
