/* What the plans share: running lazy phases by priority, and the last steps for a full heap. */
#ifndef LXR_SCHEDULE_H
#define LXR_SCHEDULE_H

#include "collect/policies.h"
#include "heap/budget.h"
#include "lib/round.h"
#include "lib/tracing.h"

/* In rising order: a pause is named after the most that it did. */
enum pause_kind {
    KIND_COUNT,
    KIND_EVACUATE,
    KIND_TRACE_START,
    KIND_TRACE_END,
    KIND_TRACE,
    KIND_FULL
};

/* A plan's state starts with this. Its lazy phases come last in its list, most urgent first. */
struct schedule {
    struct plan plan;
    struct round round;
    unsigned first_lazy;
    unsigned sweep;           /* hands free memory to allocators; any before it ends promotion */
    unsigned last_reclaiming; /* with no work up to this one, all known garbage is reclaimed */

    /* Reclaims all that is unreachable. */
    void (*collect_fully)(void *state, enum effort effort);

    struct heap *heap;
    struct engine *engine;
    const struct controller *controller; /* may be NULL */
    unsigned vain_collections;           /* full ones in a row that have left next to no room */
    uint64_t survived_bytes; /* the latest full one; the row ends unless each leaves more */
    enum pause_kind kind;    /* of this pause, so far */
};

/* For the plan's `attach`, once it has set its phases, `pause`, and the three members above. It may
 * then replace `plan.trace_state`. */
void schedule_attach(struct schedule *self, struct heap *heap);
void schedule_connect(void *state, struct heap *heap);

INLINE bool schedule_has_work(const struct schedule *self, unsigned phase)
{
    return self->engine->has_work(self->engine, phase);
}

INLINE void schedule_run(const struct schedule *self, unsigned phase)
{
    self->engine->run(self->engine, phase, FOREVER);
}

INLINE void schedule_note_kind(struct schedule *self, enum pause_kind kind)
{
    self->kind = MAX(self->kind, kind);
}

/* Whether a lazy phase up to `last` has work. */
bool schedule_has_lazy_work(const struct schedule *self, unsigned last);

/* Runs those, most urgent first, until all are done, the deadline passes or a pause is wanted. */
void schedule_run_lazy(struct schedule *self, unsigned last, uint64_t deadline_ns);

/* Returns the pause's kind, and resets it and the effort for the next. */
const char *schedule_end_pause(struct schedule *self);

/* ---- Steps for failed allocations ----
 *
 * Each returns whether it has answered them all. A pause goes once through its plan's steps, with
 * the mutators stopped, so no thread can take the room that one makes. */

INLINE bool schedule_must_retry(const struct schedule *self, const struct pause_info *pause)
{
    return pause->allocations && !self->engine->defers_allocations(self->engine);
}

/* Whether there is enough free memory to make the next epoch worth a pause. */
bool schedule_has_room(const struct schedule *self);

/* Retries the allocations if there is that much, or if a full collection has just found no more. */
bool schedule_retry_if_room(const struct schedule *self);

/* Grows a heap that sizes itself, with no collection first. Pacing bounds how often it can. */
bool schedule_retry_by_growing(struct schedule *self);

/* Collects fully unless this pause has traced, grows, and compacts while that frees blocks. It
 * refuses the allocations if that has several times in a row left only scraps. */
bool schedule_retry_at_any_cost(struct schedule *self);

#endif
