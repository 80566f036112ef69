/* Describes the plugin, and opens its tables and channels. */
#include "rc.h"

enum backlog { BACKLOG_CARRY, BACKLOG_FINISH };

static bool rc_has_work(void *state, enum phase phase)
{
    const struct rc *self = state;
    return phase != PHASE_DECREMENT || !channel_is_empty(self->decrements);
}

static bool rc_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct rc *self = state;
    const struct services *core = heap->core;
    self->heap = heap;
    self->counts.log_bits = self->width + 1;
    self->counts.base = core->table(heap, "counts", BIT_TABLE_SHIFT - self->counts.log_bits);
    heap->starts = self->counts;
    heap->copy_into_holes = true;
    self->leases = core->reserve(heap, LEASES * sizeof *self->leases);
    heap->released = core->channel(heap, "released", CHANNEL_OBJECTS);
    self->increments = core->channel(heap, "increments", 0);
    self->repeats = core->channel(heap, "repeats", 0);
    self->decrements = core->channel(heap, "decrements", CHANNEL_OBJECTS);
    self->rooted = core->channel(heap, "rooted", CHANNEL_OBJECTS);
    self->rooting = core->channel(heap, "rooting", 0);
    self->closure.ephemerons = core->channel(heap, "promoted-ephemerons", 0);
    self->closure.reached = core->channel(heap, "reached", 0);
    heap->urgency[PHASE_DECREMENT] = heap->urgency[PHASE_SWEEP] = !self->lazy ? WITHIN_PAUSE
                                                                  : self->backlog == BACKLOG_FINISH
                                                                      ? BEFORE_NEXT_PAUSE
                                                                      : WHENEVER;
    return true;
}

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = rc_attach,
    .phases = {[PHASE_COUNT_ROOTS] = rc_count_roots,
               [PHASE_INCREMENT] = rc_increment,
               [PHASE_WEAK] = rc_settle,
               [PHASE_DECREMENT] = rc_decrement},
    .has_work = rc_has_work,
};

static const lxr_option options[] = {
    {"bits", LXR_OPTION_CHOICE, offsetof(struct rc, width), "2", NULL, NULL,
     "the width of a count, which sticks at its maximum until a trace finds the object dead",
     "2, 4, 8"},
    {"lazy", LXR_OPTION_BOOL, offsetof(struct rc, lazy), "yes", NULL, NULL,
     "decrement and sweep beside the mutators, and not in the pause", NULL},
    {"backlog", LXR_OPTION_CHOICE, offsetof(struct rc, backlog), "carry", NULL, NULL,
     "whether a pause carries unfinished decrements into the next epoch, or finishes them first",
     "carry, finish"},
    {0},
};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct rc),
    .kind = LXR_KIND_IDENTIFY,
    .name = "rc",
    .summary = "deferred, coalescing reference counting with sticky counts",
    .vtable = &vtable,
    .options = options,
    .provides = "liveness, counts",
    .needs = "overwritten-values, snapshot-trace, blocks",
};
