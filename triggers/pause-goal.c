/* Pauses when the predicted pause nears a target, so that 95% of pauses stay within it.
 *
 *     pause = overhead + survivors * survivor_ns + logged slots * slot_ns
 *
 * The costs are learnt from each pause. Survival is taken to be the highest of the last WINDOW
 * epochs, which about one epoch in WINDOW can exceed, and the nursery bounds what that one costs.
 */
#include <lxr/trigger.h>

enum { WINDOW = 32, AUTO_NURSERY_BYTES = 4 << 20 };
static const double AIM = 0.75; /* of the target; the rest absorbs noise */
static const double SURVIVOR_BYTES =
    128; /* copying and scanning these costs as much as an object */
static const double SAMPLE_BYTES = 65536;  /* a shorter epoch says little about survival */
static const double RUN_PER_FIXED = 4;     /* mutator time that makes the fixed costs bearable */
static const double RUN_PER_HOPELESS = 16; /* the same, once they alone miss the target */

struct pause_goal {
    uint64_t target_ns;
    uint64_t nursery_bytes;
    double survivor_ns;
    double slot_ns;
    double overhead_ns; /* all but survivors and slots, guessed high */
    double fixed_ns;    /* safepoint and roots, which no pause avoids, guessed low */
    double snapshot_ns; /* what lxr_will_write spends in an epoch, as a running mean */
    uint64_t snapshot_total_ns;
    double rates[WINDOW]; /* survivors per allocated byte */
    double peak_rate;
    double polled_ns; /* the work predicted at this epoch's previous poll */
    uint64_t full_pauses;
    uint64_t lazy_pauses;
};

static double clamp(double value, double least, double most)
{
    return value < least ? least : value > most ? most : value;
}

static lxr_decision pause_goal_poll(void *state, const lxr_stats *now)
{
    struct pause_goal *self = state;
    bool is_bounded = now->pause_goal_ns && now->pause_goal_ns < self->target_ns;
    double aim_ns = AIM * (double)(is_bounded ? now->pause_goal_ns : self->target_ns);
    bool is_lazy = now->lazy_epoch_bytes != 0; /* or too short for its survivors to matter */
    double work_ns =
        (is_lazy ? 0 : (double)now->epoch_allocated_bytes * self->peak_rate * self->survivor_ns) +
        (double)now->epoch_logged_slots * self->slot_ns;
    double next_poll_ns = work_ns + (work_ns - self->polled_ns);
    self->polled_ns = work_ns;
    bool due = next_poll_ns >= clamp(aim_ns - self->overhead_ns, aim_ns / 4, aim_ns);
    double run_ns = (double)(now->now_ns - now->epoch_start_ns);
    /* Snapshots of vast objects are a fixed cost too. Those of small ones add none to a pause. */
    if (run_ns < 2 * RUN_PER_FIXED * clamp(self->snapshot_ns, 0, self->fixed_ns))
        return LXR_CONTINUE;
    if (due && self->fixed_ns < aim_ns)
        return LXR_PAUSE;

    /* Pausing now does not secure the goal, so it must not starve the program either. */
    double run_per_fixed = self->fixed_ns < aim_ns ? RUN_PER_FIXED : RUN_PER_HOPELESS;
    bool ran = run_ns >= run_per_fixed * self->fixed_ns;
    bool filled = now->epoch_allocated_bytes >= self->nursery_bytes;
    return ran && (due || filled) ? LXR_PAUSE : LXR_CONTINUE;
}

/* One time is measured for two costs, so each takes the error by its share of the prediction. */
static void learn_costs(struct pause_goal *self, double survivors, const lxr_stats *now)
{
    double survivors_ns = survivors * self->survivor_ns;
    double predicted_ns = survivors_ns + (double)now->last_logged_slots * self->slot_ns;
    double observed_ns = (double)now->last_survivors_ns;
    if (predicted_ns == 0 || predicted_ns + observed_ns < (double)self->target_ns / 8)
        return; /* too little work to tell its cost from that of starting it */
    /* A descheduled worker makes one pause look arbitrarily slow. */
    double error = lxr_predict_high(1, clamp(observed_ns / predicted_ns, 0, 2)) - 1;
    double share = survivors_ns / predicted_ns;
    self->survivor_ns = clamp(self->survivor_ns * (1 + error * share), 0.1, 1e4);
    self->slot_ns = clamp(self->slot_ns * (1 + error * (1 - share)), 0.1, 1e4);
}

static void learn_survival(struct pause_goal *self, double survivors, const lxr_stats *now)
{
    double allocated_bytes = (double)now->last_allocated_bytes;
    /* After a lazy pause, the survivors may be those of a longer epoch. */
    allocated_bytes = clamp(allocated_bytes, (double)now->last_survived_bytes, 1e18);
    self->rates[now->epoch % WINDOW] = survivors / clamp(allocated_bytes, SAMPLE_BYTES, 1e18);
    self->peak_rate = 0;
    for (int i = 0; i < WINDOW; i++)
        if (self->rates[i] > self->peak_rate)
            self->peak_rate = self->rates[i];
}

static lxr_decision pause_goal_epoch(void *state, const lxr_stats *now)
{
    struct pause_goal *self = state;
    self->polled_ns = 0;
    if (now->full_pauses != self->full_pauses) {
        self->full_pauses = now->full_pauses;
        return LXR_CONTINUE; /* its cost is that of the whole heap */
    }
    double survivors =
        (double)now->last_survived_objects + (double)now->last_survived_bytes / SURVIVOR_BYTES;
    if (now->lazy_pauses == self->lazy_pauses)
        learn_costs(self, survivors, now);
    self->lazy_pauses = now->lazy_pauses;
    learn_survival(self, survivors, now);
    double snapshot_ns = (double)(now->snapshot_total_ns - self->snapshot_total_ns);
    self->snapshot_total_ns = now->snapshot_total_ns;
    self->snapshot_ns = (7 * self->snapshot_ns + snapshot_ns) / 8;
    double overhead_ns = (double)now->last_pause_ns - (double)now->last_survivors_ns;
    self->overhead_ns =
        lxr_predict_high(self->overhead_ns, clamp(overhead_ns, 0, (double)self->target_ns));
    /* One slow safepoint must not lengthen the epochs that follow. */
    double fixed_ns = (double)(now->last_safepoint_ns + now->last_roots_ns);
    self->fixed_ns = lxr_predict_low(
        self->fixed_ns, clamp(fixed_ns, 0, 4 * self->fixed_ns + (double)self->target_ns / 4));
    return LXR_CONTINUE;
}

static uint64_t pause_goal_target_ns(void *state)
{
    return ((const struct pause_goal *)state)->target_ns;
}

/* The first epoch expects small objects that all survive, on a slow machine; and four times that
 * cost, as they go to memory that has never been touched. The next few still expect half of that: a
 * program often starts with a table, and then fills it. */
static bool pause_goal_start(void *state, const lxr_host *host, lxr_error *error)
{
    struct pause_goal *self = state;
    (void)error;
    host->wish(host, LXR_WISH_EPOCH_BYTES, (double)self->nursery_bytes);
    self->nursery_bytes = self->nursery_bytes ? self->nursery_bytes : AUTO_NURSERY_BYTES;
    self->survivor_ns = 30;
    self->slot_ns = 15;
    self->peak_rate = 4.0 / 32;
    self->rates[WINDOW / 4] = 2.0 / 32;
    return true;
}

static const lxr_option options[] = {
    {.name = "target",
     .type = LXR_OPTION_TIME,
     .offset = offsetof(struct pause_goal, target_ns),
     .default_value = "2ms",
     .min = "10us",
     .summary = "the time that 95% of pauses should keep to"},
    {.name = "nursery",
     .type = LXR_OPTION_BYTES,
     .offset = offsetof(struct pause_goal, nursery_bytes),
     .default_value = "auto",
     .min = "1",
     .summary = "the allocation that ends an epoch however little survives; auto is 4M, or less in "
                "a heap that has no room for that"},
    {0},
};

static const lxr_trigger trigger = {.size = sizeof trigger,
                                    .poll = pause_goal_poll,
                                    .epoch = pause_goal_epoch,
                                    .pause_goal_ns = pause_goal_target_ns};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,    .kind = LXR_KIND_TRIGGER,
    .name = "pause-goal", .summary = "pauses when the predicted pause nears a target time",
    .vtable = &trigger,   .state_bytes = sizeof(struct pause_goal),
    .options = options,   .start = pause_goal_start,
};
