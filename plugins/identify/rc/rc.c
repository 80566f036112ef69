/* Describes the plugin, and opens its tables and channels. */
#include "rc.h"

enum backlog { BACKLOG_CARRY, BACKLOG_FINISH };

static bool has_decrements(void *state)
{
    return !channel_is_empty(((struct rc *)state)->decrements);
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
    self->promoter.promotion.may_be_lazy =
        self->defer_bytes && self->promoter.promotion.urgency == WHENEVER;
    self->promoter.promotion.lazy_increments = core->channel(heap, "lazy-increments", 0);
    self->lazy_runs = core->channel(heap, "lazy-runs", CHANNEL_PAIRS);
    self->settling = core->channel(heap, "settling-regions", CHANNEL_PAIRS);
    self->uncounted.saved.channel = core->channel(heap, "saved-values", CHANNEL_PAIRS);
    self->uncounted.slots = core->sparse_bitmap(heap, "uncounted");
    uncounted_provide(heap, &self->uncounted);
    self->trial.withheld = core->channel(heap, "withheld-slots", 0);
    self->trial.children = core->channel(heap, "decrements-to-try", 0);
    self->trial.tried = core->channel(heap, "tried-decrements", 0);
    return true;
}

static void rc_connect(void *state, struct heap *heap)
{
    promoter_connect(state, heap);
    ((struct rc *)state)->round = round_find(heap);
}

/* A pause would otherwise have to fault in the pages of the table for a vast array. */
static void rc_prepare(void *state, uintptr_t start, uintptr_t end)
{
    const struct rc *self = state;
    if (self->promoter.promotion.may_be_lazy && end - start >= MAX(self->defer_bytes, MIB))
        table_fill(self->uncounted.slots, start, end - start, false, false);
}

static void rc_check(void *state)
{
    struct rc *self = state;
    promoter_check(&self->promoter);
    ASSERT(channel_is_empty(self->new_roots), "a pause counts all its roots");
    ASSERT(channel_is_empty(self->trial.withheld), "a pause follows or clears every logged slot");
    if (is_behind(self))
        return;
    FOR_EACH_ITEM (object, self->old_roots)
        ASSERT(count_of(self->counts, *object), "what the roots name has a count");
    FOR_EACH_ITEM (object, self->decrements)
        ASSERT(is_chunk(*object) || count_of(self->counts, *object),
               "a pending decrement has a count to take");
}

static const struct phase phases[] = {
    {"count-roots", rc_count_roots, NULL},       {"increment", rc_increment, NULL},
    {"weak", promoter_resolve_weak, NULL},       {"lazy-increment", rc_increment_lazily, is_behind},
    {"decrement", rc_decrement, has_decrements}, {0},
};

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = rc_attach,
    .connect = rc_connect,
    .phases = phases,
    .prepare = rc_prepare,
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
    {"defer", LXR_OPTION_BYTES, offsetof(struct rc, defer_bytes), "2M", NULL, NULL,
     "an epoch whose new arrays and written fields come to this size is promoted and counted "
     "beside the mutators, as is any that the controller chooses; 0 for none at all",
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
    .provides = "promotion, young-survivors, counts, finalized, uncounted-slots",
    .needs = "overwritten-values, snapshot-trace, blocks",
};
