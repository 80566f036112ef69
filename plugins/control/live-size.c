/* The controller: it gathers the ledger, asks the rule in steering.c, and passes the orders on. */
#include "collect/policies.h"
#include "heap/budget.h"
#include "lib/promotion.h"
#include "lib/round.h"
#include "steering.h"

struct live_size {
    struct controller controller;
    bool traces_fixed;
    struct steering steering;
    struct ledger ledger;
    struct wishes wishes;
    uint64_t retried_bytes; /* young, but allocated within the latest pause */
    uint64_t lazy_pauses;   /* up to the latest */
    uint64_t busy_epochs;   /* in which a mutator ran */

    struct heap *heap;
    struct engine *engine;
    const struct tracing *tracing; /* NULL in a collector that never traces, which is left alone */
    const struct promotion *promotion; /* may be NULL */
    const struct round *round;
    const struct root_set *roots;
};

/* A mature object dies only by losing a reference, or by being promoted from one that is dead. A
 * collector that keeps no list of lost references cannot tell what a mutator did to its roots. */
static uint64_t count_changes(const struct live_size *self)
{
    const lxr_stats *stats = &self->heap->stats;
    return stats->decrements + stats->promoted_bytes + LOAD(&stats->logged_slots) +
           (self->promotion && self->promotion->dropped ? 0 : self->busy_epochs);
}

/* The part of the ledger that only the holder of the collector lock may read. */
static void read_collector(struct live_size *self, bool caught_up)
{
    const struct heap *heap = self->heap;
    const lxr_stats *stats = &heap->stats;
    struct ledger *ledger = &self->ledger;
    uint64_t young_bytes = LOAD(&heap->budget.young_bytes);
    if (!self->engine->is_concurrent(self->engine))
        self->retried_bytes = young_bytes;
    ledger->occupied_bytes = saturating_subtract(
        LOAD(&stats->used_bytes), saturating_subtract(young_bytes, self->retried_bytes));
    ledger->mature_bytes = stats->mature_bytes;
    ledger->marked_bytes = LOAD(&stats->live_bytes);
    ledger->waste_bytes = LOAD(&stats->settled_waste_bytes);
    ledger->waiting_bytes = stats->waiting_bytes;
    ledger->queue_bytes = saturating_subtract(LOAD(&self->engine->packets->busy_bytes),
                                              LOAD(&heap->budget.snapshot_bytes));
    ledger->snapshot_bytes = LOAD(&heap->budget.last_snapshot_bytes);
    ledger->list_bytes = LOAD(&heap->budget.list_bytes) + self->roots->queued_bytes;
    ledger->region_bytes = saturating_subtract(LOAD(&stats->mutators), 1) * stats->block_bytes;
    ledger->allocated_bytes = LOAD(&stats->allocated_bytes);
    ledger->changes = count_changes(self);
    ledger->traces_begun = traces_begun(self->tracing, heap);
    ledger->traces_ended = stats->traces;
    ledger->spent_ns = LOAD(&self->tracing->spent_ns);
    ledger->last_trace_ns = stats->last_trace_ns;
    ledger->is_marking = self->tracing->stage == TRACE_MARKING;
    ledger->needs_pause = self->engine->needs_round(self->engine);
    ledger->needs_counts = ledger->needs_pause && self->promotion &&
                           (self->promotion->has_weak || !is_tracing(self->tracing));
    ledger->is_thorough = self->round->effort != EFFORT_BRIEF;
    ledger->caught_up = caught_up;
}

/* The configuration and the triggers' wishes may change at any time. */
static void read_wishes(struct live_size *self)
{
    const struct heap *heap = self->heap;
    const struct settings *settings = heap->settings;
    const struct trigger_wishes *asked = &self->engine->wishes;
    struct wishes *wishes = &self->wishes;
    wishes->sizes_itself = budget_is_automatic(heap);
    double growth;
    __atomic_load(&settings->growth, &growth, __ATOMIC_RELAXED);
    wishes->growth = 1 + (growth - 1) * (wishes->sizes_itself ? asked->room_scale : 1);
    wishes->starts_traces = wishes->sizes_itself || self->traces_fixed;
    wishes->min_bytes = LOAD(&heap->stats.heap_min_bytes);
    wishes->max_bytes =
        wishes->sizes_itself ? LOAD(&heap->stats.heap_max_bytes) : LOAD(&heap->stats.heap_bytes);
    wishes->nursery_bytes =
        MIN((settings->min_bytes ? wishes->min_bytes : LOAD(&heap->stats.heap_max_bytes)) / 2,
            NURSERY_BYTES);
    wishes->queue_bytes = budget_buffer_bytes(heap);
    wishes->epoch_bytes = asked->epoch_bytes;
    wishes->goal_bytes = wishes->sizes_itself ? asked->goal_bytes : 0;
    wishes->quiet_until_ns = asked->quiet_until_ns;
    wishes->helps_early = LOAD(&settings->pace_ns) != 0;
}

static struct orders ask(struct live_size *self, uint64_t request_bytes)
{
    struct heap *heap = self->heap;
    read_wishes(self);
    self->ledger.young_bytes = LOAD(&heap->budget.young_bytes);
    self->ledger.epoch_bytes = LOAD(&heap->stats.epoch_allocated_bytes);
    self->ledger.now_ns = clock_ns();
    self->ledger.external_bytes = LOAD(&heap->stats.external_bytes);
    self->ledger.resources = LOAD(&heap->budget.resources);
    self->ledger.is_requested = LOAD(&heap->trace_requested);
    self->ledger.is_overtaken &= self->promotion && LOAD(&self->promotion->is_behind);
    self->ledger.request_bytes = request_bytes;

    struct orders orders = steer(&self->steering, &self->ledger, &self->wishes);
    budget_set_epoch_bytes(heap, orders.epoch_bytes);
    if (orders.trace)
        self->engine->request_trace(self->engine, orders.trace);
    struct controller *controller = &self->controller;
    if (!request_bytes)
        STORE(&controller->wants_help, orders.overdue_ns != 0);
    STORE(&controller->wake_ns, orders.wake_ns);
    STORE(&controller->is_unfinished, orders.is_unfinished);
    STORE(&controller->is_asleep, orders.is_asleep);
    return orders;
}

static void read_pause(struct live_size *self, const struct pause_info *pause)
{
    const lxr_stats *stats = &self->heap->stats;
    self->busy_epochs += !pause->quiet;
    self->ledger.epoch = stats->epoch;
    self->ledger.epoch_start_ns = clock_ns();
    self->ledger.fixed_pause_ns =
        saturating_subtract(stats->last_pause_ns, stats->last_survivors_ns);
    self->ledger.last_pause_ns = stats->last_pause_ns;
    self->ledger.roots_ns = stats->last_roots_ns;
    self->ledger.is_overtaken = self->round->was_behind;
    bool is_vain = self->ledger.needs_counts && stats->lazy_pauses != self->lazy_pauses &&
                   self->round->marker_caught_up;
    self->lazy_pauses = stats->lazy_pauses;
    self->ledger.vain_pauses = is_vain ? self->ledger.vain_pauses + !self->round->was_behind : 0;
    self->ledger.last_epoch_bytes = stats->last_allocated_bytes;
    self->ledger.survived_bytes = stats->last_survived_bytes;
    self->ledger.weak_bytes =
        self->promotion ? self->promotion->weak_count * 2 * LXR_MIN_OBJECT_BYTES : 0;
    self->ledger.quiet_ns = pause->quiet ? stats->last_mutator_ns + 1 : 0;
}

/* The reserve for young survivors is part of the usual nursery. That for mature ones is extra. */
static void update(void *state, bool caught_up, const struct pause_info *ended)
{
    struct live_size *self = state;
    struct heap *heap = self->heap;
    const uint64_t *reserve_bytes = heap->budget.reserve_bytes;
    if (ended)
        read_pause(self, ended);
    read_collector(self, caught_up);
    struct orders orders = ask(self, 0);
    if (ended)
        budget_set_lazy_epoch_bytes(heap, orders.lazy_epoch_bytes);
    budget_set_fills_holes(heap, orders.fill_holes);
    if (self->wishes.sizes_itself)
        budget_resize(heap, orders.heap_bytes + MAX(LOAD(&reserve_bytes[RESERVE_MATURE]),
                                                    LOAD(&reserve_bytes[RESERVE_LAST])));
}

static const char *poll(void *state)
{
    return ask(state, 0).pause;
}

static uint64_t help_ns(void *state, uint64_t run_ns, uint64_t done_bytes, uint64_t request_bytes)
{
    struct orders orders = ask(state, request_bytes);
    double ns = (double)orders.help_ns_per_kib * ((double)done_bytes + (double)request_bytes) / KIB;
    bool is_capped = orders.help_ns_per_kib == HELP_UNTIL_TRACED || ns >= (double)orders.overdue_ns;
    uint64_t owed_ns = is_capped ? orders.overdue_ns : (uint64_t)ns;
    return orders.overdue_ns == UINT64_MAX ? owed_ns : MIN(owed_ns, run_ns);
}

static bool control_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct live_size *self = state;
    self->heap = heap;
    self->controller =
        (struct controller){self, update, poll, help_ns, .period_ns = steering_period_ns()};
    controller_provide(heap, &self->controller);
    return true;
}

static void control_connect(void *state, struct heap *heap)
{
    struct live_size *self = state;
    self->engine = engine_find(heap);
    self->tracing = tracing_find(heap);
    self->promotion = promotion_find(heap);
    self->round = round_find(heap);
    self->roots = root_set_find(heap);
    self->controller.is_off = !self->tracing;
    self->ledger.epoch_start_ns = self->steering.begun_ns = clock_ns();
    self->wishes.may_be_lazy =
        self->promotion && self->promotion->may_be_lazy && !young_moves_find(heap);
    self->wishes.compacts = remembering_find(heap) != NULL;
}

static const struct component vtable = {
    .size = sizeof vtable, .attach = control_attach, .connect = control_connect};

static const lxr_option options[] = {
    {"fixed", LXR_OPTION_BOOL, offsetof(struct live_size, traces_fixed), "yes", NULL, NULL,
     "also start the traces of a heap that does not size itself; no leaves those to the triggers",
     NULL},
    {0},
};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct live_size),
    .kind = LXR_KIND_SIZING,
    .name = "live-size",
    .summary = "the controller: keeps the heap at heap.growth times what traces find alive",
    .vtable = &vtable,
    .options = options,
    .provides = "controller",
};
