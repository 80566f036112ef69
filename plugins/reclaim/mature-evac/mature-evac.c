/* When sets are chosen and evacuated, and the plugin's description. */
#include "mature-evac.h"

#include "base/memory.h"
#include "heap/budget.h"

/* A smaller evacuation is dominated by fixed costs, so it does not raise the cost of a unit. */
#define MEASURABLE_UNITS 2000
#define FIRST_UNIT_NS 20 /* a cache miss that a prefetch half hides */

/* After the sweep, every mature object is one whose fields have been remembered. Without a
 * backlog, no large object is half dead. */
static bool can_evacuate(void *state)
{
    const struct mature_evac *self = state;
    return self->pending_sets && !self->round->backlog && !is_tracing(self->liveness->tracing);
}

/* A descheduled worker makes one evacuation look arbitrarily slow. If that were believed, all later
 * ones would be too small to correct it. So the cost at most doubles, and a small evacuation can
 * still lower it. */
static void learn_cost(struct mature_evac *self, uint64_t units, uint64_t spent_ns)
{
    double most_ns = self->unit_ns * (units >= MEASURABLE_UNITS ? 2 : 1);
    if (units)
        self->unit_ns =
            lxr_predict_high(self->unit_ns, MIN((double)spent_ns / (double)units, most_ns));
}

static void evac_evacuate(void *state, struct worker *worker)
{
    struct mature_evac *self = state;
    sets_sort_remembered(self, worker);
    if (self->remembering.entries->has_lost) {
        sets_drop_all(self, worker);
        return;
    }
    uint64_t start_ns = clock_ns();
    uint64_t units = sets_take(self, worker);
    evacuate(self, worker);
    learn_cost(self, units, clock_ns() - start_ns);
    if (!self->pending_sets)
        sets_drop_all(self, worker);
}

/* The memory that remembered slots may take. A full collection needs more to be of any use, and
 * only heap.limit bounds a compaction, which is the last step before an allocation fails. */
static uint64_t remembering_bytes(const struct mature_evac *self)
{
    const struct heap *heap = self->heap;
    uint64_t bytes = budget_buffer_bytes(heap);
    if (self->round->effort == EFFORT_COMPACT && !LOAD(&heap->settings->limit_bytes))
        return LXR_MAX_HEAP_BYTES;
    return self->round->effort == EFFORT_BRIEF ? bytes : 4 * bytes;
}

/* Drops the sets that are left when the next trace starts, or whose slots take too much memory. */
static void evac_plan(void *state, struct worker *worker)
{
    struct mature_evac *self = state;
    struct channel *entries = self->remembering.entries;
    bool starts = self->liveness->tracing->is_new;
    uint64_t bytes = remembering_bytes(self);
    if (starts || entries->has_lost || self->remembered_slots * WORD_BYTES > bytes)
        sets_drop_all(self, worker);
    if (starts)
        sets_choose(self, worker);
    entries->most_packets = 2 * bytes / PACKET_BYTES;
}

static void evac_sort(void *state, struct worker *worker)
{
    sets_sort_remembered(state, worker);
}

/* Only an optimisation: a saturated counter has its slots checked the slow way. */
static void evac_reset_counters(void *state, struct worker *worker)
{
    (void)worker;
    struct mature_evac *self = state;
    struct heap *heap = self->heap;
    memory_discard((uintptr_t)reuse_count(&self->remembering, heap->codec.base),
                   heap->codec.span_bytes >> REUSE_SHIFT);
    self->counters_are_dirty = false;
}

static bool has_sets(void *state)
{
    return ((struct mature_evac *)state)->pending_sets;
}

static bool may_plan(void *state)
{
    return has_sets(state) ||
           ((struct mature_evac *)state)->liveness->tracing->stage == TRACE_MARKING;
}

static bool has_unsorted_slots(void *state)
{
    return !channel_is_empty(((struct mature_evac *)state)->remembering.entries);
}

static bool may_reset_counters(void *state)
{
    const struct mature_evac *self = state;
    return self->counters_are_dirty && !self->remembering.active;
}

static void evac_prepare(void *state, uintptr_t start, uintptr_t end)
{
    note_reuse(&((struct mature_evac *)state)->remembering, start, end);
}

static bool evac_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct mature_evac *self = state;
    const struct services *core = heap->core;
    self->heap = heap;
    self->unit_ns = FIRST_UNIT_NS;
    self->remembering.reuse_counts = core->table(heap, "reuse", REUSE_SHIFT);
    self->remembering.entries = core->channel(heap, "remembered", CHANNEL_PAIRS);
    self->taken = core->channel(heap, "evacuated-blocks", 0);
    self->emptied = core->channel(heap, "emptied-blocks", 0);
    self->slots = core->channel(heap, "evacuated-slots", 0);
    self->copies = core->channel(heap, "evacuated-copies", 0);
    self->holders = core->channel(heap, "evacuated-holders", 0);
    remembering_provide(heap, &self->remembering);
    return true;
}

static void evac_connect(void *state, struct heap *heap)
{
    struct mature_evac *self = state;
    size_t span_bytes = heap->large_base - heap->codec.base;
    self->blocks = blocks_find(heap);
    self->liveness = liveness_find(heap);
    self->round = round_find(heap);
    self->roots = root_set_find(heap);
    self->barrier = barrier_find(heap);
    selection_connect(&self->selection, heap);
    copier_connect(&self->copier, heap, true);
    self->region_bytes = self->grouping == SETS_SINGLE
                             ? span_bytes
                             : round_up(self->region_bytes, block_bytes(self->blocks));
    self->sets = heap->core->array(heap, PART_BLOCKS,
                                   (span_bytes / self->region_bytes + 1) * sizeof(struct set));
}

static void evac_check(void *state)
{
    const struct mature_evac *self = state;
    size_t sets = 0;
    uint64_t slots = 0;
    for (const struct set *set = self->sets; set < self->sets + self->set_end; set++) {
        sets += set->blocks != 0;
        slots += set->blocks ? set->slot_count : 0;
    }
    ASSERT(sets == self->pending_sets && slots == self->remembered_slots,
           "the totals are those of the sets");
    ASSERT(self->remembering.active == (sets != 0), "slots are remembered while a set is pending");
    ASSERT(channel_is_empty(self->taken) && channel_is_empty(self->slots),
           "an evacuation ends within its pause");
    copier_check(&self->copier);
}

static const struct phase phases[] = {
    {"evacuate", evac_evacuate, can_evacuate},
    {"plan", evac_plan, may_plan},
    {"sort-remembered", evac_sort, has_unsorted_slots},
    {"trim", evac_reset_counters, may_reset_counters},
    {0},
};

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = evac_attach,
    .connect = evac_connect,
    .phases = phases,
    .needs_round = has_sets,
    .prepare = evac_prepare,
    .check = evac_check,
};

static const lxr_option options[] = {
    {"occupancy", LXR_OPTION_FRACTION, offsetof(struct mature_evac, occupancy), "50%", "0", "100%",
     "the selector is advised to evacuate only blocks emptier than this", NULL},
    {"waste", LXR_OPTION_FRACTION, offsetof(struct mature_evac, waste), "10%", "0", "100%",
     "while gaps too small to use take this share of the heap, any block with that much free may "
     "be emptied",
     NULL},
    {"skip", LXR_OPTION_BOOL, offsetof(struct mature_evac, skips), "yes", NULL, NULL,
     "advise the selector to select no blocks while young survivors fill the holes as fast as they "
     "appear",
     NULL},
    {"sets", LXR_OPTION_CHOICE, offsetof(struct mature_evac, grouping), "regions", NULL, NULL,
     "a set for each region, moved over several pauses, or a single one, moved in one pause",
     "regions, single"},
    {"region", LXR_OPTION_BYTES, offsetof(struct mature_evac, region_bytes), "4M", "64K", "1G",
     "the size of a region", NULL},
    {"budget", LXR_OPTION_TIME, offsetof(struct mature_evac, budget_ns), "500us", "1us", "10s",
     "the time that a pause may spend on regions", NULL},
    {0},
};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct mature_evac),
    .kind = LXR_KIND_RECLAIM,
    .name = "mature-evac",
    .summary = "empties sparse mature blocks, with remembered sets built by the trace",
    .vtable = &vtable,
    .options = options,
    .provides = "mature-moves",
    .needs = "snapshot-trace, blocks",
};
