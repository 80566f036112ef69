/* Keeps a floor under mutator utilisation: pauses take at most a share of any window of time. It
 * bounds each pause by stating a goal, and after each it wishes for quiet until the window has
 * room for another. It asks for no pause itself, so list it beside pause-goal. */
#include <lxr/trigger.h>

#include <math.h>

enum { REMEMBERED = 1024 };

struct utilisation {
    double floor;
    uint64_t window_ns;
    const lxr_host *host;
    double next_pause_ns; /* predicted */
    double survivors_ns;  /* the part of it that grows with the epoch */
    struct past_pause {
        double end_ns;
        double length_ns;
    } pauses[REMEMBERED];
    size_t count;
};

static double budget_ns(const struct utilisation *self)
{
    return (1 - self->floor) * (double)self->window_ns;
}

/* A pause that has waited has more to do, so the goal leaves half of the budget for that. */
static uint64_t utilisation_goal_ns(void *state)
{
    return (uint64_t)(budget_ns(state) / 2);
}

/* The window that ends with the next pause must start late enough to hold no more than the budget.
 * Going back through the past pauses finds that start. */
static double earliest_pause_ns(const struct utilisation *self)
{
    double next_ns = self->next_pause_ns < budget_ns(self) ? self->next_pause_ns : budget_ns(self);
    double left_ns = budget_ns(self) - next_ns;
    for (size_t age = 1; age <= self->count && age <= REMEMBERED; age++) {
        const struct past_pause *pause = &self->pauses[(self->count - age) % REMEMBERED];
        if (pause->length_ns > left_ns)
            return pause->end_ns - left_ns + (double)self->window_ns - next_ns;
        left_ns -= pause->length_ns;
    }
    return 0;
}

static lxr_decision utilisation_epoch(void *state, const lxr_stats *now)
{
    struct utilisation *self = state;
    double length_ns = (double)now->last_pause_ns;
    self->pauses[self->count++ % REMEMBERED] = (struct past_pause){(double)now->now_ns, length_ns};
    self->next_pause_ns = lxr_predict_high(self->next_pause_ns, 1.25 * length_ns);
    self->survivors_ns = lxr_predict_high(self->survivors_ns, (double)now->last_survivors_ns);

    /* Survivors pile up in a wait, so it ends before they would take half of the budget. Where they
     * take a quarter already, the floor is out of reach, and waiting would only lengthen pauses. */
    double rate = (self->survivors_ns + 1) / (double)(now->last_mutator_ns + 1);
    double until_ns =
        fmin(earliest_pause_ns(self), (double)now->now_ns + budget_ns(self) / 2 / rate);
    bool helps = until_ns > (double)now->now_ns && self->survivors_ns < budget_ns(self) / 4;
    self->host->wish(self->host, LXR_WISH_QUIET_UNTIL_NS, helps ? until_ns : 0);
    return LXR_CONTINUE;
}

static bool utilisation_start(void *state, const lxr_host *host, lxr_error *error)
{
    (void)error;
    ((struct utilisation *)state)->host = host;
    return true;
}

static const lxr_option options[] = {
    {.name = "floor",
     .type = LXR_OPTION_FRACTION,
     .offset = offsetof(struct utilisation, floor),
     .default_value = "70%",
     .min = "0%",
     .max = "99%",
     .summary = "the share of every window that is left to the program"},
    {.name = "window",
     .type = LXR_OPTION_TIME,
     .offset = offsetof(struct utilisation, window_ns),
     .default_value = "10ms",
     .min = "1ms",
     .max = "10s",
     .summary = "the length of a window"},
    {0},
};

static const lxr_trigger trigger = {
    .size = sizeof trigger, .epoch = utilisation_epoch, .pause_goal_ns = utilisation_goal_ns};

const lxr_plugin lxr_plugin_descriptor = {
    LXR_PLUGIN_HEADER,
    .kind = LXR_KIND_TRIGGER,
    .name = "utilisation",
    .summary = "spaces pauses so that the program gets a share of every window",
    .vtable = &trigger,
    .state_bytes = sizeof(struct utilisation),
    .options = options,
    .start = utilisation_start,
};
