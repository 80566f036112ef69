/* When sets are chosen and evacuated, and the plugin's description. */
#include "mature-evac.h"

#include "kit/memory.h"
#include "kit/reuse.h"

#include <lxr/trigger.h>

/* Smaller evacuations say more about fixed costs than about units. */
#define MEASURABLE_UNITS 2000

/* After the sweep, every counted object is one whose fields have been remembered. Without a
 * backlog, no large object is half dead. */
static bool can_evacuate(const struct mature_evac *self)
{
    const struct heap *heap = self->heap;
    return self->pending_sets && !heap->backlog && heap->trace != TRACE_MARKING &&
           heap->trace != TRACE_SWEEPING;
}

static void evac_evacuate(void *state, struct worker *worker)
{
    struct mature_evac *self = state;
    sets_sort_remembered(self, worker);
    uint64_t start_ns = clock_ns();
    uint64_t units = sets_take(self, worker);
    evacuate(self, worker);
    if (units >= MEASURABLE_UNITS)
        self->unit_ns =
            lxr_predict_high(self->unit_ns, (double)(clock_ns() - start_ns) / (double)units);
    if (!self->pending_sets)
        sets_drop_all(self, worker);
}

/* Sets that outlast a whole cycle, or whose slots take too much memory, are not worth having. */
static void evac_plan(void *state, struct worker *worker)
{
    struct mature_evac *self = state;
    struct heap *heap = self->heap;
    bool starts = heap->trace == TRACE_MARKING && !heap->shading;
    bool swollen = heap->effort == EFFORT_BRIEF &&
                   self->remembered_slots * 16 > MAX(LOAD(&heap->stats.heap_bytes) / 32, MIB);
    if (starts || swollen)
        sets_drop_all(self, worker);
    if (starts)
        sets_choose(self, worker);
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
    memory_discard((uintptr_t)reuse_count(heap, heap->codec.base),
                   heap->codec.span_bytes >> REUSE_SHIFT);
    self->counters_are_dirty = false;
}

static bool evac_has_work(void *state, enum phase phase)
{
    const struct mature_evac *self = state;
    switch (phase) {
    case PHASE_EVACUATE:
        return can_evacuate(self);
    case PHASE_PLAN:
        return self->pending_sets || self->heap->trace == TRACE_MARKING;
    case PHASE_SORT_REMEMBERED:
        return !channel_is_empty(self->heap->remembered);
    default:
        return self->counters_are_dirty && !self->heap->remembering;
    }
}

static bool evac_needs_round(void *state)
{
    return ((struct mature_evac *)state)->pending_sets;
}

static bool evac_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct mature_evac *self = state;
    const struct services *core = heap->core;
    size_t span_bytes = heap->large_base - heap->codec.base;
    self->heap = heap;
    self->unit_ns = 20;
    self->region_bytes = self->grouping == SETS_SINGLE
                             ? span_bytes
                             : round_up(self->region_bytes, block_bytes(heap));
    self->sets =
        core->array(heap, PART_BLOCKS, (span_bytes / self->region_bytes + 1) * sizeof(struct set));
    heap->reuse_counts = core->table(heap, "reuse", REUSE_SHIFT);
    heap->remembered = core->channel(heap, "remembered", CHANNEL_PAIRS);
    self->blocks = core->channel(heap, "evacuated-blocks", 0);
    self->emptied = core->channel(heap, "emptied-blocks", 0);
    self->slots = core->channel(heap, "evacuated-slots", 0);
    self->copies = core->channel(heap, "evacuated-copies", 0);
    return true;
}

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = evac_attach,
    .phases = {[PHASE_EVACUATE] = evac_evacuate,
               [PHASE_PLAN] = evac_plan,
               [PHASE_SORT_REMEMBERED] = evac_sort,
               [PHASE_TRIM] = evac_reset_counters},
    .has_work = evac_has_work,
    .needs_round = evac_needs_round,
};

static const lxr_option options[] = {
    {"occupancy", LXR_OPTION_FRACTION, offsetof(struct mature_evac, occupancy), "50%", "0", "100%",
     "only blocks emptier than this are evacuated", NULL},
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
