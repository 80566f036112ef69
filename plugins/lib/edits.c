/* Promotion's part for lxr_will_replace, by which a program names the references that an object's
 * callback gains and loses. The pause counts them without running the callback.
 *
 * Their slots are not known, so a young object that is gained stays where it is. One that has been
 * lost again needs no count: the two entries cancel, and it can die young.
 *
 * A snapshot of an edited object may come between a call and its change. The comparison then drops
 * the old reference too, so the edits of such an object take no counts away. Counts may be too
 * high, as a trace finds what has died. */
#include "lib/promotion.h"

#define PREFETCH_AHEAD 16

static bool has_count(const struct pass *pass, uintptr_t object)
{
    return !(flags_of(pass, object) & BLOCK_ALL_YOUNG) && count_of(pass->counts, object);
}

static bool are_losses_exact(const struct barrier *barrier, uintptr_t holder)
{
    return !barrier->has_unfinished_edits && bit_test(barrier->edited, word_index(holder));
}

/* Unless promotion was behind, an object without a count was made and gained in this epoch. */
static void take_losses(const struct pass *pass, bool was_behind)
{
    const struct promoter *self = pass->self;
    bool is_exact = false;
    FOR_EACH_ITEM (item, self->barrier->edits) {
        uintptr_t object = *item & ~(uintptr_t)WORD_KIND_MASK;
        if (item + PREFETCH_AHEAD < packet_->items + packet_->count)
            __builtin_prefetch(count_byte(pass->counts, item[PREFETCH_AHEAD]));
        if (*item & WORD_HOLDER)
            is_exact = are_losses_exact(self->barrier, object);
        else if (*item & EDIT_LOST && !is_exact)
            shade(self->tracing, pass->worker, object);
        else if (*item & EDIT_LOST && (was_behind || has_count(pass, object) ||
                                       !bit_claim(self->cancelled, word_index(object), true)))
            drop_reference(self, pass->worker, object);
    }
}

static void take_gains(const struct pass *pass)
{
    const struct promoter *self = pass->self;
    struct rememberer rememberer = {self->remembering, self->blocks, .worker = pass->worker};
    FOR_EACH_ITEM (item, self->barrier->edits) {
        uintptr_t object = *item & ~(uintptr_t)WORD_KIND_MASK;
        if (*item & WORD_HOLDER) {
            rememberer.holder = object;
            rememberer.last_block = 0;
        }
        if (*item != object)
            continue;
        bool is_mature = has_count(pass, object);
        if (!is_mature && bit_test(self->cancelled, word_index(object))) {
            bit_write(self->cancelled, word_index(object), false, true);
            continue;
        }
        remember_visited(&rememberer, NULL, object);
        if (!is_mature)
            promote(pass, object, false);
        else if (LOAD(&self->promotion.has_weak))
            shade_gained(self, pass->worker, object);
        count_survivor(pass, object, false);
        pass->worker->items++;
        pass->worker->tally.increments += self->promotion.dropped && !pass->is_lazy;
    }
}

void promoter_take_edits(const struct promoter *self, struct worker *worker, bool was_behind)
{
    struct barrier *barrier = (struct barrier *)self->barrier;
    struct pass pass = pass_for(self, worker, self->promotion.starts, true);
    take_losses(&pass, was_behind);
    take_gains(&pass);
    FOR_EACH_ITEM (item, barrier->edits)
        if (*item & WORD_HOLDER)
            bit_write(barrier->edited, word_index(*item), false, true);
    channel_clear(barrier->edits);
    barrier->has_edits = barrier->has_unfinished_edits = false;
}
