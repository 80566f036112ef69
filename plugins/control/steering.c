#include "steering.h"

#include "base/sync.h"

#include <lxr/trigger.h>

/* Every tuned constant of the rule, and what it trades. */
static const struct {
    double object_share, least_growth;
    uint64_t window_ns, window_goals, bytes_per_root_ns, lazy_share, short_epoch_bytes, vain_pauses;
    uint64_t compacting_drift, fragmenting_drift, margin, least_bytes;
    uint64_t help_ns_per_kib;
    uint64_t resource_room, resource_ns, pause_share, trace_share, quick_ns, vain_trace_share;
    uint64_t period_ns, patient_step_ns, step_ns;
} tuning = {
    /* Of the room that heap.growth gives, objects get this. The rest pays for the side tables. */
    .object_share = 0.875,
    /* Triggers cannot lower the goal past this. Less would leave the program little but traces. */
    .least_growth = 1.1,
    /* The live size is the peak of a window of this time, or of allocating this many goals. A
     * longer one saves traces where the live size rises and falls, and gives memory back later. */
    .window_ns = SECOND_NS,
    .window_goals = 4,
    /* Every pause reads the roots, and the vast objects that were written. With epochs in
     * proportion to that time, a deep recursion or a growing list takes linear time. */
    .bytes_per_root_ns = 16,
    /* Fewer survivors than one such part of the nursery are promoted in the pause. Lazy promotion
     * keeps an epoch's memory through the next, which is then not in cache. */
    .lazy_share = 12,
    /* A shorter epoch counts as this long. A handful of survivors take a pause no time, and only a
     * pause spares those of dead owners. */
    .short_epoch_bytes = 2 * MIB,
    /* After so many, a thread helps to a pause that has nothing to promote. That is a stall. */
    .vain_pauses = 16,
    /* A footprint beyond the goal may grow by one such part of the goal with each trace. Less means
     * more traces, which only a collector that compacts gains from. */
    .compacting_drift = 64,
    .fragmenting_drift = 8,
    /* Threads stop allocating once memory is this part past its limit. More means shorter stalls
     * and a higher peak. */
    .margin = 12,
    /* No drift or margin is smaller, so that a small heap is not traced for a few blocks. */
    .least_bytes = MIB,
    /* The least rate of help, at which a usual trace gains some six bytes on each that is
     * allocated. A slow one gets enough to end within half of the room. */
    .help_ns_per_kib = 6000,
    /* Room for this many dead objects with hooks or finalizers: an eighth of the usual limit on
     * descriptors. It does not grow with the live ones, which may guard something less scarce. */
    .resource_room = 128,
    /* Pauses for their sake take one such part of the time at most. So do traces, for them and for
     * reviews. Larger parts release sooner. */
    .pause_share = 16,
    .trace_share = 4,
    /* A scarce resource takes a system call, and so about this long to get. Objects that come
     * faster are mostly memory, so their pauses count in full, and are at least `quick_ns` apart.
     */
    .resource_ns = MICROSECOND_NS,
    /* In this time no program runs out of descriptors. Longer traces get the smaller share while
     * most resources turn out to be alive. */
    .quick_ns = MILLISECOND_NS / 2,
    .vain_trace_share = 32,
    /* Between reviews. Two of them and a trace give memory back within ten seconds. */
    .period_ns = 3 * SECOND_NS,
    /* How long unfinished work waits for a running program's next pause, and for an idle one's. */
    .patient_step_ns = 20 * MILLISECOND_NS,
    .step_ns = 5 * MILLISECOND_NS,
};

uint64_t steering_period_ns(void)
{
    return tuning.period_ns;
}

static bool is_tracing(const struct ledger *ledger)
{
    return ledger->traces_begun != ledger->traces_ended;
}

static uint64_t part_of(uint64_t bytes, uint64_t share)
{
    return MAX(bytes / share, tuning.least_bytes);
}

static bool is_past_margin(const struct steering *self, uint64_t bytes)
{
    return bytes >= self->goal_bytes + part_of(self->goal_bytes, tuning.margin);
}

/* ---- Remembering ---- */

static void lower(struct lows *lows, uint64_t value)
{
    *lows = (struct lows){MIN(lows->since_pause, value), MIN(lows->since_trace_began, value),
                          MIN(lows->alive, value)};
}

static void note_pause(struct steering *self, const struct ledger *ledger)
{
    self->epoch = ledger->epoch;
    self->external.since_pause = ledger->external_bytes;
    self->resources.since_pause = ledger->resources;
    /* A pause that the machine held up must not delay the next. */
    double fixed_ns =
        MIN((double)ledger->fixed_pause_ns, 2 * self->fixed_pause_ns + 10 * (double)MICROSECOND_NS);
    self->fixed_pause_ns = lxr_predict_low(self->fixed_pause_ns, fixed_ns);
    self->survivor_bytes = MAX(ledger->survived_bytes, self->survivor_bytes / 8 * 7);
    self->weak_bytes = MAX(ledger->weak_bytes, self->weak_bytes / 8 * 7);
    self->is_asleep =
        ledger->quiet_ns && (self->is_asleep || ledger->quiet_ns >= tuning.period_ns / 2);
    self->step_ns = ledger->now_ns + (ledger->quiet_ns ? tuning.step_ns : tuning.patient_step_ns);
}

/* Until a trace has been timed, a byte is taken to cost a nanosecond. */
static void note_trace_begun(struct steering *self, const struct ledger *ledger)
{
    self->traces_begun = ledger->traces_begun;
    self->begun_ns = ledger->now_ns;
    self->begun_changes = ledger->changes;
    self->expected_ns = ledger->traces_ended ? ledger->last_trace_ns : ledger->mature_bytes;
    self->external.since_trace_began = ledger->external_bytes;
    self->resources.since_trace_began = ledger->resources;
}

static void note_trace_ended(struct steering *self, const struct ledger *ledger)
{
    self->traces_ended = ledger->traces_ended;
    self->external.alive = self->external.since_trace_began;
    self->newer_external_bytes =
        saturating_subtract(self->external.since_pause, self->external.alive);
    self->resources.alive = self->resources.since_trace_began;
    uint64_t bytes = ledger->occupied_bytes + ledger->list_bytes;
    self->is_creeping =
        is_past_margin(self, bytes) && (self->is_creeping || bytes > self->traced_bytes);
    self->traced_bytes = bytes;
    self->gauges[GAUGE_FOOTPRINT].floor = UINT64_MAX;
    for (struct reading *gauge = self->gauges; gauge < self->gauges + GAUGE_COUNT; gauge++)
        gauge->runway = gauge->rise;
}

/* The live size rises at once with what is marked, and falls once a window has passed. */
static void follow_live_size(struct steering *self, const struct ledger *ledger)
{
    struct window *window = &self->window;
    window->peak_bytes = MAX(ledger->is_thorough ? 0 : window->peak_bytes,
                             MIN(ledger->marked_bytes, ledger->mature_bytes));
    bool has_passed =
        ledger->is_thorough || ledger->now_ns - window->start_ns >= tuning.window_ns ||
        ledger->allocated_bytes - window->allocated_bytes >= tuning.window_goals * self->goal_bytes;
    if (window->peak_bytes >= self->live_bytes || (has_passed && !ledger->is_marking)) {
        if (window->peak_bytes < self->live_bytes / 16 * 15) { /* the dead have left new holes */
            self->sparse_bytes = UINT64_MAX;
            self->is_creeping = false;
        }
        self->live_bytes = window->peak_bytes;
        *window = (struct window){ledger->now_ns, ledger->allocated_bytes, 0};
    }
}

/* ---- The gauges ---- */

static uint64_t room_at(double growth, const struct wishes *wishes, uint64_t live_bytes)
{
    double bytes =
        (double)live_bytes * (MAX(growth, tuning.least_growth) - 1) * tuning.object_share;
    return (uint64_t)MIN(bytes, (double)LXR_MAX_HEAP_BYTES) + wishes->nursery_bytes;
}

static uint64_t room_for(const struct wishes *wishes, uint64_t live_bytes)
{
    uint64_t bytes = room_at(wishes->growth, wishes, live_bytes);
    return wishes->goal_bytes ? MIN(bytes, MAX(saturating_subtract(wishes->goal_bytes, live_bytes),
                                               room_at(0, wishes, live_bytes)))
                              : bytes;
}

/* Near the largest size, the goal leaves an eighth of the remaining room to young objects. */
static uint64_t goal_for(const struct ledger *ledger, const struct wishes *wishes,
                         uint64_t live_bytes)
{
    uint64_t left_bytes = saturating_subtract(wishes->max_bytes, live_bytes + ledger->waste_bytes);
    uint64_t most_bytes = MAX(left_bytes - left_bytes / 8, wishes->max_bytes / 32);
    uint64_t room_bytes =
        MAX(room_for(wishes, live_bytes),
            saturating_subtract(wishes->min_bytes, live_bytes + wishes->nursery_bytes));
    return live_bytes + (wishes->sizes_itself ? MIN(room_bytes, most_bytes) : most_bytes);
}

static void set(struct reading *gauge, uint64_t level, uint64_t floor, uint64_t limit)
{
    gauge->level = level;
    gauge->floor = floor;
    gauge->limit = limit;
}

/* Holes fill before the footprint grows. So one that a trace has left above the goal only has to
 * stay where it is. If it creeps up all the same, its holes do not fit the objects, and garbage
 * gives up half of its room to them. */
static void read_gauges(struct steering *self, const struct ledger *ledger,
                        const struct wishes *wishes)
{
    struct reading *gauges = self->gauges;
    uint64_t goal_bytes = self->goal_bytes = goal_for(ledger, wishes, self->live_bytes);
    set(&gauges[GAUGE_OBJECTS], ledger->mature_bytes, self->live_bytes,
        self->is_creeping && wishes->sizes_itself ? (self->live_bytes + goal_bytes) / 2
                                                  : goal_bytes);

    uint64_t queue_room = 2 * wishes->queue_bytes;
    uint64_t queue_floor = ledger->is_marking ? gauges[GAUGE_QUEUES].start : 0;
    set(&gauges[GAUGE_QUEUES], ledger->queue_bytes, queue_floor, queue_floor + queue_room);

    uint64_t bytes = ledger->occupied_bytes + ledger->list_bytes +
                     saturating_subtract(ledger->queue_bytes, queue_room);
    uint64_t least_bytes = MIN(gauges[GAUGE_FOOTPRINT].floor, bytes);
    uint64_t drift_bytes = part_of(goal_bytes, tuning.compacting_drift);
    if (!wishes->compacts)
        drift_bytes += saturating_subtract(self->live_bytes + goal_bytes / tuning.fragmenting_drift,
                                           MAX(ledger->mature_bytes, self->live_bytes));
    set(&gauges[GAUGE_FOOTPRINT], bytes, least_bytes,
        wishes->sizes_itself ? MAX(goal_bytes, least_bytes + drift_bytes) : UINT64_MAX);

    uint64_t owned_bytes = saturating_add(self->live_bytes, self->external.alive);
    /* What died in the epochs around the last trace passes for alive, so that much earns no room.
     */
    uint64_t earning_bytes =
        saturating_subtract(MIN(owned_bytes, LXR_MAX_HEAP_BYTES), 2 * wishes->nursery_bytes);
    uint64_t owned_room = MAX(room_for(wishes, earning_bytes), goal_bytes - self->live_bytes);
    uint64_t owned_floor = saturating_add(MAX(self->live_bytes, least_bytes), self->external.alive);
    set(&gauges[GAUGE_OWNED], saturating_add(bytes, self->external.since_pause), owned_floor,
        MAX(saturating_add(owned_bytes, owned_room), saturating_add(owned_floor, owned_room / 4)));

    uint64_t alive = self->resources.alive;
    set(&gauges[GAUGE_RESOURCES], self->resources.since_pause, alive, alive + tuning.resource_room);
}

static uint64_t half_room(const struct reading *gauge)
{
    return (gauge->limit - gauge->floor) / 2;
}

/* A trace may see twice the rise that the last one saw. But it frees only what was dead when it
 * began, so it waits until half of the room has gone. */
static bool is_due(const struct steering *self, const struct reading *gauge)
{
    uint64_t runway =
        self->traces_ended
            ? saturating_add(saturating_add(gauge->runway, gauge->runway), half_room(gauge) / 4)
            : UINT64_MAX;
    return gauge->level >= gauge->limit - MIN(runway, half_room(gauge));
}

/* A new object is alive, so it may have the goal that its own size would justify. */
static struct reading with_request(const struct steering *self, const struct ledger *ledger,
                                   const struct wishes *wishes)
{
    struct reading gauge = self->gauges[GAUGE_OBJECTS];
    if (wishes->sizes_itself && ledger->request_bytes) {
        gauge.level += ledger->request_bytes;
        gauge.limit = MAX(gauge.limit, goal_for(ledger, wishes, ledger->request_bytes));
    }
    return gauge;
}

/* ---- Orders ---- */

static bool is_quiet(const struct ledger *ledger, const struct wishes *wishes)
{
    return ledger->now_ns < wishes->quiet_until_ns;
}

/* Scattered survivors can hold far more blocks than the goal. Each trace empties some of them, so
 * traces follow one another for as long as each gains a sixteenth. */
static bool is_compaction_due(struct steering *self, const struct ledger *ledger)
{
    bool is_due = is_past_margin(self, ledger->occupied_bytes) &&
                  ledger->occupied_bytes < self->sparse_bytes / 16 * 15;
    if (is_due)
        self->sparse_bytes = ledger->occupied_bytes;
    return is_due;
}

/* When a trace next has its share of the time. */
static uint64_t affordable_ns(const struct steering *self, const struct ledger *ledger,
                              uint64_t share)
{
    return self->begun_ns + (self->is_asleep ? 0 : share * ledger->last_trace_ns);
}

static uint64_t resource_share(const struct steering *self, const struct ledger *ledger)
{
    uint64_t alive = self->resources.alive;
    bool was_vain = self->gauges[GAUGE_RESOURCES].start < alive + alive / 2;
    return was_vain && ledger->last_trace_ns > tuning.quick_ns ? tuning.vain_trace_share
                                                               : tuning.trace_share;
}

/* When a trace is due only because time has passed, or FOREVER if it could find nothing. */
static uint64_t periodic_ns(const struct steering *self, const struct ledger *ledger)
{
    return ledger->changes == self->begun_changes
               ? FOREVER
               : MAX(affordable_ns(self, ledger, tuning.trace_share),
                     self->begun_ns + tuning.period_ns);
}

/* Decrements and sweeps may yet lower a gauge, so the reasons wait for them. They wait for destroy
 * hooks too, until a review is due or a limit is passed. */
static const char *reason_to_trace(struct steering *self, const struct ledger *ledger,
                                   const struct wishes *wishes, bool is_past_limit)
{
    const struct reading *gauges = self->gauges;
    bool awaits_hooks =
        ledger->waiting_bytes && !is_past_limit && ledger->now_ns < periodic_ns(self, ledger);
    if (is_tracing(ledger) || ledger->is_requested || ledger->is_thorough || !ledger->caught_up ||
        awaits_hooks)
        return NULL;
    struct reading requested = with_request(self, ledger, wishes);
    if (wishes->starts_traces &&
        (is_due(self, &gauges[GAUGE_OBJECTS]) || is_due(self, &gauges[GAUGE_FOOTPRINT]) ||
         requested.level >= requested.limit))
        return "size";
    if (self->external.since_pause - self->external.alive >= tuning.least_bytes &&
        is_due(self, &gauges[GAUGE_OWNED]))
        return "external";
    if (wishes->starts_traces &&
        ledger->now_ns >= affordable_ns(self, ledger, resource_share(self, ledger)) &&
        is_due(self, &gauges[GAUGE_RESOURCES]))
        return "finalizers";
    if (!wishes->sizes_itself)
        return NULL;
    if (is_compaction_due(self, ledger))
        return "size";
    return ledger->now_ns >= periodic_ns(self, ledger) ? "periodic" : NULL;
}

static bool has_grown(const struct reading *gauge, uint64_t growth, uint64_t due, bool is_quiet)
{
    return growth >= due && (!is_quiet || saturating_add(gauge->level, growth) >= gauge->limit);
}

/* However long costly roots make an epoch, its survivors must not bring a trace by themselves. */
static bool has_many_survivors(const struct steering *self, const struct ledger *ledger,
                               const struct wishes *wishes)
{
    /* The known survivors may be those of an earlier epoch, which was shorter. */
    uint64_t sample_bytes = MIN(ledger->last_epoch_bytes, wishes->nursery_bytes) + 1;
    double share = MIN((double)self->survivor_bytes / (double)sample_bytes, 1);
    uint64_t most_bytes = MAX(half_room(&self->gauges[GAUGE_OBJECTS]) / 2, wishes->nursery_bytes);
    return wishes->sizes_itself && !is_quiet(ledger, wishes) &&
           (double)ledger->epoch_bytes * share > (double)MAX(most_bytes, wishes->epoch_bytes);
}

/* What young objects own is released by a pause alone, and may last through the next epoch. */
static const char *reason_to_pause(const struct steering *self, const struct ledger *ledger,
                                   const struct wishes *wishes)
{
    const struct reading *owned = &self->gauges[GAUGE_OWNED];
    const struct reading *resources = &self->gauges[GAUGE_RESOURCES];
    if (has_grown(owned, ledger->external_bytes - self->external.since_pause,
                  MAX(half_room(owned) / 4, wishes->nursery_bytes), is_quiet(ledger, wishes)))
        return "external";
    if (has_many_survivors(self, ledger, wishes))
        return "size";
    uint64_t run_ns = ledger->now_ns - ledger->epoch_start_ns;
    uint64_t new_count = ledger->resources - self->resources.since_pause;
    bool is_affordable =
        new_count * tuning.resource_ns > run_ns
            ? run_ns >= MAX(tuning.pause_share * ledger->last_pause_ns, tuning.quick_ns)
            : (double)run_ns >= (double)tuning.pause_share * self->fixed_pause_ns;
    return wishes->starts_traces && is_affordable &&
                   has_grown(resources, new_count, half_room(resources), is_quiet(ledger, wishes))
               ? "finalizers"
               : NULL;
}

/* A trace should have done as large a share of its work as the gauge has used of its room. The
 * concurrent thread is taken to have been at work since the last pause. Past the limit a thread
 * helps for ever longer, and at the end of the margin it waits for the trace. */
static void order_help(struct orders *orders, const struct steering *self,
                       const struct ledger *ledger, struct reading gauge, bool has_margin)
{
    uint64_t rate = MAX(tuning.help_ns_per_kib,
                        KIB * self->expected_ns / (half_room(&self->gauges[GAUGE_OBJECTS]) + 1));
    if (gauge.level >= gauge.limit) {
        uint64_t margin = part_of(gauge.limit, tuning.margin);
        uint64_t left =
            has_margin ? saturating_subtract(margin, gauge.level - gauge.limit) : margin;
        rate = left ? (uint64_t)((double)rate * (double)margin / (double)left) : HELP_UNTIL_TRACED;
        orders->overdue_ns = UINT64_MAX;
    } else if (is_tracing(ledger) && gauge.level > gauge.start) {
        double share = (double)(gauge.level - gauge.start) / (double)(gauge.limit - gauge.start);
        uint64_t done_ns = ledger->spent_ns + (ledger->now_ns - ledger->epoch_start_ns);
        uint64_t due_ns = (uint64_t)((double)self->expected_ns * share);
        orders->overdue_ns = MAX(orders->overdue_ns, saturating_subtract(due_ns, done_ns));
    }
    orders->help_ns_per_kib = MAX(orders->help_ns_per_kib, rate);
}

/* No thread helps for the sake of resources, whose traces have only their share of the time. They
 * do help promotion that a pause has overtaken, and a trace that lazy pauses keep from ending. */
static void order_all_help(struct orders *orders, const struct steering *self,
                           const struct ledger *ledger, const struct wishes *wishes)
{
    const struct reading *gauges = self->gauges;
    if (wishes->sizes_itself || (wishes->helps_early && is_tracing(ledger)))
        order_help(orders, self, ledger, with_request(self, ledger, wishes), wishes->sizes_itself);
    order_help(orders, self, ledger, gauges[GAUGE_FOOTPRINT], true);
    if (self->external.since_pause - self->external.alive >= tuning.least_bytes)
        order_help(orders, self, ledger, gauges[GAUGE_OWNED], true);
    order_help(orders, self, ledger, gauges[GAUGE_QUEUES], false);
    bool is_stuck = ledger->vain_pauses >= tuning.vain_pauses;
    if (is_stuck || ledger->is_overtaken)
        orders->overdue_ns = is_stuck ? UINT64_MAX : MAX(orders->overdue_ns, tuning.step_ns);
    if ((!wishes->helps_early || is_quiet(ledger, wishes)) && orders->overdue_ns != UINT64_MAX)
        orders->overdue_ns = 0;
}

/* Survivors that cannot move leave holes that no copy fills. New objects go there once the
 * footprint shows that, or before the holes leave large objects no room within the largest size.
 * The room that external bytes and lists take is not also kept as free memory. Costly roots get
 * longer epochs from the room that is left, and from some more: external bytes need no side tables.
 */
static void order_size(struct orders *orders, const struct steering *self,
                       const struct ledger *ledger, const struct wishes *wishes)
{
    uint64_t young_bytes = wishes->nursery_bytes / 2 + ledger->region_bytes;
    bool crowds_out = saturating_subtract(ledger->occupied_bytes, ledger->mature_bytes) >
                      saturating_subtract(wishes->max_bytes, self->live_bytes) / 2;
    orders->fill_holes = wishes->sizes_itself &&
                         (is_past_margin(self, self->gauges[GAUGE_FOOTPRINT].level) || crowds_out);
    uint64_t left_bytes = saturating_subtract(
        self->gauges[GAUGE_OWNED].limit,
        saturating_add(ledger->external_bytes, ledger->list_bytes + ledger->snapshot_bytes));
    uint64_t roots_bytes = ledger->roots_ns * tuning.bytes_per_root_ns;
    uint64_t owed_bytes = MIN(roots_bytes, self->live_bytes / 8 + self->external.alive / 2);
    uint64_t wanted_bytes =
        MIN(ledger->occupied_bytes + roots_bytes, left_bytes + self->external.alive / 4);
    orders->heap_bytes =
        MAX(MAX(MIN(self->goal_bytes, left_bytes), wanted_bytes),
            ledger->occupied_bytes + MAX(young_bytes + owed_bytes, wishes->epoch_bytes));
    bool lasts = is_quiet(ledger, wishes) &&
                 !is_past_margin(self, ledger->occupied_bytes + ledger->young_bytes);
    orders->epoch_bytes = lasts ? UINT64_MAX
                                : MAX(wishes->epoch_bytes,
                                      saturating_subtract(owed_bytes, wishes->nursery_bytes / 2));
}

/* Lazy promotion leaves survivors in place, which costs memory and time wherever a pause would have
 * copied them. Otherwise it pays, unless they are few. They may have cut the epoch short. It also
 * promotes all that is held weakly, and would then go on for the sake of those survivors. */
static uint64_t lazy_epoch_bytes(const struct steering *self, const struct ledger *ledger,
                                 const struct wishes *wishes)
{
    uint64_t epoch_bytes = MAX(ledger->last_epoch_bytes, tuning.short_epoch_bytes);
    uint64_t bytes = MIN(wishes->nursery_bytes, epoch_bytes) / tuning.lazy_share;
    return wishes->may_be_lazy && !ledger->needs_counts && self->survivor_bytes >= bytes &&
                   self->weak_bytes < self->survivor_bytes / 4
               ? bytes
               : 0;
}

/* An idle program is reviewed until nothing has changed, and its goal has fallen. */
static void order_wake(struct orders *orders, struct steering *self, const struct ledger *ledger,
                       const struct wishes *wishes)
{
    if (ledger->epoch_start_ns >= self->review_ns)
        self->review_ns = ledger->epoch_start_ns + tuning.period_ns;
    bool is_under_way = orders->trace || is_tracing(ledger) || ledger->is_requested ||
                        ledger->needs_pause || (ledger->quiet_ns && !ledger->caught_up);
    bool will_fall =
        MIN(ledger->marked_bytes, ledger->mature_bytes) + tuning.least_bytes / 2 < self->live_bytes;
    uint64_t due_ns =
        will_fall ? self->window.start_ns + tuning.window_ns : periodic_ns(self, ledger);
    due_ns = is_under_way ? self->step_ns : MIN(self->review_ns, MAX(due_ns, self->step_ns));
    orders->wake_ns = MAX(due_ns, wishes->quiet_until_ns);
    orders->is_unfinished = is_under_way || will_fall || ledger->changes != self->begun_changes ||
                            (ledger->epoch && !self->is_asleep);
    orders->is_asleep = self->is_asleep;
}

struct orders steer(struct steering *self, const struct ledger *ledger, const struct wishes *wishes)
{
    bool begins = self->traces_begun != ledger->traces_begun;
    if (self->epoch != ledger->epoch)
        note_pause(self, ledger);
    if (begins)
        note_trace_begun(self, ledger);
    if (self->traces_ended != ledger->traces_ended)
        note_trace_ended(self, ledger);
    lower(&self->external, ledger->external_bytes);
    self->external.alive =
        MIN(self->external.alive,
            saturating_subtract(ledger->external_bytes, self->newer_external_bytes));
    lower(&self->resources, ledger->resources);
    follow_live_size(self, ledger);
    self->sparse_bytes = MAX(self->sparse_bytes, ledger->occupied_bytes);
    if (begins)
        self->gauges[GAUGE_QUEUES].start = ledger->queue_bytes;
    read_gauges(self, ledger, wishes);
    for (struct reading *gauge = self->gauges; gauge < self->gauges + GAUGE_COUNT; gauge++) {
        gauge->start = begins ? gauge->level : gauge->start;
        gauge->rise =
            MAX(begins ? 0 : gauge->rise, saturating_subtract(gauge->level, gauge->start));
    }

    struct orders orders = {.pause = reason_to_pause(self, ledger, wishes)};
    order_size(&orders, self, ledger, wishes);
    orders.lazy_epoch_bytes = lazy_epoch_bytes(self, ledger, wishes);
    order_all_help(&orders, self, ledger, wishes);
    orders.trace = reason_to_trace(self, ledger, wishes, orders.overdue_ns == UINT64_MAX);
    if (wishes->sizes_itself)
        order_wake(&orders, self, ledger, wishes);
    return orders;
}
