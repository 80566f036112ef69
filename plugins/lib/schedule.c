#include "lib/schedule.h"
#include "lib/allowance.h"

/* Each compaction may only have the room that the one before it freed. */
#define MAX_COMPACTIONS 12

/* A program can live on the scraps that full collections find, but it then does little else. */
#define MAX_VAIN_COLLECTIONS 4

static unsigned most_urgent(const struct schedule *self)
{
    unsigned phase = self->first_lazy;
    while (phase < self->plan.phase_count && !schedule_has_work(self, phase))
        phase++;
    return phase;
}

bool schedule_has_lazy_work(const struct schedule *self, unsigned last)
{
    return most_urgent(self) <= last;
}

void schedule_run_lazy(struct schedule *self, unsigned last, uint64_t deadline_ns)
{
    for (struct engine *engine = self->engine;;) {
        unsigned phase = most_urgent(self);
        if (self->plan.is_behind && phase >= self->sweep) {
            engine->note_survivors(engine);
            STORE(&self->plan.is_behind, false);
        }
        if (phase > self->last_reclaiming) {
            engine->catch_up(engine);
            phase = most_urgent(self);
        }
        if (phase > last || engine->is_interrupted(engine) ||
            (deadline_ns != FOREVER && clock_ns() >= deadline_ns))
            return;
        engine->run(engine, phase, deadline_ns);
    }
}

static bool has_lazy_work(void *state)
{
    const struct schedule *self = state;
    return most_urgent(self) < self->plan.phase_count;
}

static void work(void *state, uint64_t deadline_ns)
{
    struct schedule *self = state;
    schedule_run_lazy(self, self->plan.phase_count - 1, deadline_ns);
}

static void sweep(void *state)
{
    struct schedule *self = state;
    schedule_run_lazy(self, MAX(self->sweep, self->first_lazy), FOREVER);
}

static uint64_t trace_state(void *state)
{
    return LOAD(&((struct schedule *)state)->heap->trace_requested) ? LXR_TRACE_REQUESTED
                                                                    : LXR_TRACE_IDLE;
}

void schedule_attach(struct schedule *self, struct heap *heap)
{
    ASSERT(self->first_lazy < self->plan.phase_count, "a plan has a lazy phase, if only to trim");
    self->heap = heap;
    self->plan.state = self;
    self->plan.has_lazy_work = has_lazy_work;
    self->plan.work = work;
    self->plan.sweep = sweep;
    self->plan.trace_state = trace_state;
    plan_provide(heap, &self->plan);
    round_provide(heap, &self->round);
}

void schedule_connect(void *state, struct heap *heap)
{
    struct schedule *self = state;
    self->engine = engine_find(heap);
    self->controller = controller_find(heap);
}

const char *schedule_end_pause(struct schedule *self)
{
    static const char *const names[] = {"count",     "evacuate", "trace-start",
                                        "trace-end", "trace",    "full"};
    const char *name = names[self->kind];
    self->kind = KIND_COUNT;
    if (schedule_has_room(self))
        self->vain_collections = 0;
    self->round.effort = EFFORT_BRIEF;
    return name;
}

bool schedule_has_room(const struct schedule *self)
{
    const lxr_stats *stats = &self->heap->stats;
    size_t room_bytes = budget_free_bytes(self->heap) + LOAD(&stats->reusable_bytes);
    return room_bytes >= MIN(LOAD(&stats->heap_bytes) / 64, MIB);
}

bool schedule_retry_if_room(const struct schedule *self)
{
    return (schedule_has_room(self) || self->vain_collections) &&
           !self->engine->retry(self->engine);
}

static bool retry_or_grow(const struct schedule *self, size_t extra_bytes)
{
    size_t wanted_bytes = self->engine->retry(self->engine);
    return !wanted_bytes ||
           (budget_grow(self->heap, wanted_bytes + wanted_bytes / 16 + extra_bytes) &&
            !self->engine->retry(self->engine));
}

/* Lazy work gets a moment first, as it may be about to free a large object, or to list holes. The
 * controller sets the size again at the end of the pause, so it need not be generous. */
bool schedule_retry_by_growing(struct schedule *self)
{
    const struct heap *heap = self->heap;
    if (!self->controller || !budget_is_automatic(heap) ||
        LOAD(&heap->stats.heap_bytes) >= LOAD(&heap->stats.heap_max_bytes))
        return false;
    if (!LOAD(&heap->budget.fills_holes) && !self->engine->retry(self->engine))
        return true;
    schedule_run_lazy(self, self->last_reclaiming,
                      deadline_after(MIN(allowed_catch_up_ns(heap), MILLISECOND_NS)));
    return retry_or_grow(self, MIB / 2);
}

/* Growing by a quarter keeps the number of full collections logarithmic. */
static bool retry_by_compacting(struct schedule *self)
{
    const lxr_stats *stats = &self->heap->stats;
    uint64_t used_bytes = UINT64_MAX;
    for (int pass = 0; !retry_or_grow(self, LOAD(&stats->heap_bytes) / 4); pass++) {
        if (pass == MAX_COMPACTIONS || LOAD(&stats->used_bytes) >= used_bytes)
            return false;
        used_bytes = LOAD(&stats->used_bytes);
        self->collect_fully(self, EFFORT_COMPACT);
    }
    return true;
}

static bool can_grow(const struct heap *heap)
{
    return LOAD(&heap->stats.heap_bytes) < budget_ceiling_bytes(heap) &&
           !LOAD(&heap->budget.was_refused);
}

bool schedule_retry_at_any_cost(struct schedule *self)
{
    const lxr_stats *stats = &self->heap->stats;
    if (self->kind < KIND_TRACE)
        self->collect_fully(self, EFFORT_THOROUGH);
    budget_give_up_spare(self->heap);
    /* With no controller, nothing else would keep full collections apart. */
    double growth;
    __atomic_load(&self->heap->settings->growth, &growth, __ATOMIC_RELAXED);
    if (!self->controller && budget_is_automatic(self->heap))
        budget_resize(self->heap, MAX(LOAD(&stats->heap_bytes),
                                      (uint64_t)((double)LOAD(&stats->used_bytes) * growth)));
    bool is_vain = !schedule_has_room(self) && !can_grow(self->heap);
    bool has_grown = stats->mature_bytes > self->survived_bytes;
    self->survived_bytes = stats->mature_bytes;
    self->vain_collections = is_vain ? (has_grown ? self->vain_collections : 0) + 1 : 0;
    bool is_answered = self->vain_collections <= MAX_VAIN_COLLECTIONS && retry_by_compacting(self);
    if (!is_answered)
        self->vain_collections = 0;
    return is_answered;
}
