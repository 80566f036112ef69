/* The live size, the goal that follows from it, and the traces that keep the heap within it. */
#include "live-size.h"

/* The live size is the peak of a window of this length, or of the allocation of this many goals.
 * One that rises and falls within a window is then not traced on every rise. */
#define WINDOW_NS SECOND_NS
#define WINDOW_GOALS 4

/* With each trace, fragmented blocks may exceed the goal by this share of it. A collector that
 * compacts needs little. One that does not can only grow. */
#define COMPACTING_SHARE 64
#define FRAGMENTING_SHARE 8

#define BYTES_PER_ROOT 64

/* The objects' share of the room that heap.growth gives. Side tables and queues take the rest. */
#define OBJECT_SHARE 0.875

static uint64_t nursery_bytes(const struct heap *heap)
{
    const struct settings *settings = heap->settings;
    return MIN((settings->min_bytes ? settings->min_bytes : settings->max_bytes) / 2,
               NURSERY_BYTES);
}

/* Every pause scans the roots. With epochs in proportion to them, a deep recursion takes linear
 * time. */
static uint64_t epoch_bytes(const struct live_size *self)
{
    return nursery_bytes(self->heap) +
           MIN(self->roots->scanned_words * BYTES_PER_ROOT, self->goal.live_bytes / 2);
}

/* Near the largest size, the goal leaves a part of the remaining room to young objects. */
static uint64_t goal_for(const struct heap *heap, uint64_t live_bytes)
{
    const lxr_stats *stats = &heap->stats;
    double room_bytes = (double)live_bytes * (heap->settings->growth - 1) * OBJECT_SHARE +
                        (double)nursery_bytes(heap);
    room_bytes = MAX(room_bytes, (double)saturating_subtract(stats->heap_min_bytes,
                                                             live_bytes + nursery_bytes(heap)));
    uint64_t left_bytes = saturating_subtract(stats->heap_max_bytes, live_bytes);
    uint64_t most_bytes = MAX(left_bytes - left_bytes / 8, stats->heap_max_bytes / 32);
    return live_bytes + (uint64_t)MIN(room_bytes, (double)most_bytes);
}

/* A new object is alive, so it may have the goal that its own size would justify. */
bool goal_is_too_large(void *state, uint64_t bytes)
{
    const struct live_size *self = state;
    uint64_t wanted_bytes = LOAD(&self->heap->stats.mature_bytes) + bytes;
    return sizes_the_heap(self) && wanted_bytes > LOAD(&self->goal.bytes) &&
           wanted_bytes > goal_for(self->heap, bytes);
}

/* What the latest trace has marked so far, unless counting has since shown it to be less. */
static uint64_t known_live_bytes(const struct live_size *self)
{
    return MIN(LOAD(&self->tracing->marked_bytes), self->heap->stats.mature_bytes);
}

bool goal_will_fall(const struct live_size *self)
{
    return goal_for(self->heap, known_live_bytes(self)) + MIB < self->goal.bytes;
}

/* The live size rises at once with what is marked, and falls once a window has passed. */
static void follow_live_size(struct live_size *self)
{
    struct goal *goal = &self->goal;
    struct window *window = &goal->window;
    uint64_t now_ns = clock_ns();
    uint64_t allocated_bytes = LOAD(&self->heap->stats.allocated_bytes);
    bool thorough = self->round->effort != EFFORT_BRIEF;
    window->peak_bytes = MAX(thorough ? 0 : window->peak_bytes, known_live_bytes(self));
    bool has_passed = thorough || now_ns - window->start_ns >= WINDOW_NS ||
                      allocated_bytes - window->allocated_bytes >= WINDOW_GOALS * goal->bytes;
    if (window->peak_bytes >= goal->live_bytes ||
        (has_passed && self->tracing->stage != TRACE_MARKING)) {
        goal->live_bytes = window->peak_bytes;
        *window = (struct window){now_ns, allocated_bytes, 0};
    }
    STORE(&goal->bytes, goal_for(self->heap, goal->live_bytes));
}

/* A trace frees only what was dead when it began, and what is promoted meanwhile stays for the
 * next. So a trace starts no earlier than halfway from the live size to the goal. */
static bool is_trace_due(const struct live_size *self)
{
    const struct goal *goal = &self->goal;
    uint64_t room_bytes = goal->bytes - goal->live_bytes;
    uint64_t runway_bytes =
        goal->traces ? 2 * goal->trace_growth_bytes + room_bytes / 8 : room_bytes;
    runway_bytes = MIN(runway_bytes, room_bytes / 2);
    uint64_t limit_bytes = self->sizing.limit_bytes[GAUGE_OCCUPIED];
    return self->heap->stats.mature_bytes + runway_bytes >= goal->bytes ||
           self->sizing.occupied_bytes +
                   MIN(runway_bytes, (limit_bytes - goal->least_occupied_bytes) / 2) >=
               limit_bytes;
}

/* Scattered survivors can hold far more blocks than the goal. Each trace empties some of them, so
 * traces follow one another for as long as each gains a sixteenth. */
static bool is_compaction_due(struct live_size *self)
{
    struct goal *goal = &self->goal;
    uint64_t occupied_bytes = self->sizing.occupied_bytes;
    bool is_sparse = occupied_bytes >= goal->bytes + goal->bytes / 4 + nursery_bytes(self->heap);
    bool is_due =
        is_sparse && (!goal->compacted_bytes || occupied_bytes < goal->compacted_bytes / 16 * 15);
    if (is_due || !is_sparse)
        goal->compacted_bytes = is_due ? occupied_bytes : 0;
    return is_due;
}

static void measure_occupied(struct live_size *self)
{
    const struct heap *heap = self->heap;
    struct goal *goal = &self->goal;
    uint64_t young_bytes = LOAD(&heap->budget.young_bytes);
    if (!self->engine->is_concurrent(self->engine))
        goal->retried_bytes = young_bytes;
    uint64_t bytes = saturating_subtract(LOAD(&heap->stats.used_bytes),
                                         saturating_subtract(young_bytes, goal->retried_bytes));
    STORE(&self->sizing.occupied_bytes, bytes);
    goal->least_occupied_bytes = MIN(goal->least_occupied_bytes, bytes);
    if (!self->caught_up || goal->traces == heap->stats.traces)
        return;
    goal->traces = heap->stats.traces;
    goal->least_occupied_bytes = bytes;
    goal->trace_growth_bytes = heap->stats.mature_bytes - known_live_bytes(self);
}

void goal_update(struct live_size *self)
{
    struct heap *heap = self->heap;
    const struct goal *goal = &self->goal;
    uint64_t *limit_bytes = self->sizing.limit_bytes;
    measure_occupied(self);
    if (!sizes_the_heap(self)) {
        limit_bytes[GAUGE_MATURE] = limit_bytes[GAUGE_OCCUPIED] = 0;
        return;
    }
    follow_live_size(self);
    uint64_t drift_bytes =
        MAX(goal->bytes / (self->compacts ? COMPACTING_SHARE : FRAGMENTING_SHARE), MIB);
    limit_bytes[GAUGE_MATURE] = goal->bytes;
    limit_bytes[GAUGE_OCCUPIED] = MAX(goal->bytes, goal->least_occupied_bytes + drift_bytes);

    /* The reserve for young survivors is part of the nursery. That for mature ones is extra. */
    const uint64_t *reserve_bytes = heap->budget.reserve_bytes;
    budget_resize(
        heap, MAX(goal->bytes, self->sizing.occupied_bytes + epoch_bytes(self)) +
                  MAX(LOAD(&reserve_bytes[RESERVE_MATURE]), LOAD(&reserve_bytes[RESERVE_LAST])));
    if (self->caught_up && self->round->effort == EFFORT_BRIEF && !is_tracing(self->tracing) &&
        !LOAD(&heap->trace_requested) &&
        (is_trace_due(self) ||
         (!self->engine->needs_round(self->engine) && is_compaction_due(self))))
        self->engine->request_trace(self->engine, "size");
}
