/* Describes the plugin, and opens its tables and channels. */
#include "rc.h"

enum backlog { BACKLOG_CARRY, BACKLOG_FINISH };

static bool has_decrements(void *state)
{
    const struct rc *self = state;
    return !channel_is_empty(self->decrements) && !self->promoter.promotion.is_behind;
}

static bool has_arrays_to_scan(void *state)
{
    return !channel_is_empty(((struct rc *)state)->scan);
}

static bool is_behind(void *state)
{
    return ((struct rc *)state)->promoter.promotion.is_behind;
}

static bool rc_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct rc *self = state;
    const struct services *core = heap->core;
    self->counts.log_bits = self->width + 1;
    self->counts.base = core->table(heap, "counts", BIT_TABLE_SHIFT - self->counts.log_bits);
    promoter_attach(&self->promoter, heap, self->counts, rc_increment_step);
    self->promoter.promotion.urgency = !self->lazy                       ? WITHIN_PAUSE
                                       : self->backlog == BACKLOG_FINISH ? BEFORE_NEXT_PAUSE
                                                                         : WHENEVER;
    self->decrements = core->channel(heap, "decrements", CHANNEL_OBJECTS);
    self->promoter.promotion.dropped = self->decrements;
    self->orphans = core->channel(heap, "orphans", 0);
    self->old_roots = core->channel(heap, "old-roots", CHANNEL_OBJECTS);
    self->new_roots = core->channel(heap, "new-roots", 0);
    self->finalized.channel = core->channel(heap, "finalized", CHANNEL_OBJECTS);
    finalized_provide(heap, &self->finalized);
    self->promoter.defers = deferring_includes;
    self->exceptions = core->sparse_bitmap(heap, "exceptions");
    self->scan = core->channel(heap, "deferred-scan", 0);
    self->trial.withheld = core->channel(heap, "withheld-slots", 0);
    self->trial.children = core->channel(heap, "decrements-to-try", 0);
    self->trial.tried = core->channel(heap, "tried-decrements", 0);
    if (self->promoter.promotion.urgency != WHENEVER)
        self->vast.min_bytes = 0;
    vast_arrays_provide(heap, &self->vast);
    return true;
}

static void rc_connect(void *state, struct heap *heap)
{
    promoter_connect(state, heap);
    ((struct rc *)state)->round = round_find(heap);
}

static void rc_check(void *state)
{
    struct rc *self = state;
    promoter_check(&self->promoter);
    ASSERT(channel_is_empty(self->new_roots), "a pause counts all its roots");
    ASSERT(channel_is_empty(self->trial.withheld), "a pause follows or clears every logged slot");
    FOR_EACH_ITEM (object, self->old_roots)
        ASSERT(count_of(self->counts, *object), "what the roots name has a count");
    FOR_EACH_ITEM (object, self->decrements)
        ASSERT(is_chunk(*object) || count_of(self->counts, *object),
               "a pending decrement has a count to take");
}

static const struct phase phases[] = {
    {"count-roots", rc_count_roots, NULL},
    {"increment", rc_increment, NULL},
    {"weak", rc_resolve_weak, NULL},
    {"count-arrays", rc_count_arrays, has_arrays_to_scan},
    {"decrement", rc_decrement, has_decrements},
    {0},
};

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = rc_attach,
    .connect = rc_connect,
    .phases = phases,
    .needs_round = is_behind,
    .check = rc_check,
};

static const lxr_option options[] = {
    {"bits", LXR_OPTION_CHOICE, offsetof(struct rc, width), "4", NULL, NULL,
     "the width of a count, which sticks at its maximum until a trace finds the object dead",
     "2, 4, 8"},
    {"lazy", LXR_OPTION_BOOL, offsetof(struct rc, lazy), "yes", NULL, NULL,
     "decrement and sweep beside the mutators, and not in the pause", NULL},
    {"backlog", LXR_OPTION_CHOICE, offsetof(struct rc, backlog), "carry", NULL, NULL,
     "whether a pause carries unfinished decrements into the next epoch, or finishes them first",
     "carry, finish"},
    {"defer", LXR_OPTION_BYTES, offsetof(struct rc, vast.min_bytes), "2M", NULL, NULL,
     "a new array of references of this size is counted beside the mutators, if decrements are "
     "lazy and carried; 0 for never",
     NULL},
    {"trial", LXR_OPTION_CHOICE, offsetof(struct rc, trial.mode), "auto", NULL, NULL,
     "whether a pause tries its decrements out first, so that dead objects promote nothing; auto "
     "does while that pays",
     "auto, always, never"},
    {0},
};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct rc),
    .kind = LXR_KIND_IDENTIFY,
    .name = "rc",
    .summary = "deferred, coalescing reference counting with sticky counts",
    .vtable = &vtable,
    .options = options,
    .provides = "promotion, young-survivors, counts, finalized, vast-arrays",
    .needs = "overwritten-values, snapshot-trace, blocks",
};
