/* Counts the roots, first of all in a pause. */
#include "rc.h"

/* The unlog bit of a header is armed but guards no field, so it can tell which objects have been
 * seen: it is clear while the object is on `new_roots` and has not been counted. */
INLINE bool swap_seen(const struct rc *self, uintptr_t object, bool seen)
{
    struct bitmap unlogged = self->promoter.barrier->unlogged;
    bool was_seen = !bit_test(unlogged, word_index(object));
    bit_write(unlogged, word_index(object), !seen, true);
    return was_seen;
}

INLINE void note_root(const struct rc *self, struct worker *worker, uintptr_t object)
{
    if (!swap_seen(self, object, true))
        lane_push(lane_of(worker, self->new_roots), object);
    worker->items++;
}

/* All roots together hold one count on an object, and keep it from one pause to the next: counted
 * anew each time, it would soon be stuck. Pins come first, before anything can move. */
void rc_count_roots(void *state, struct worker *worker)
{
    struct rc *self = state;
    deferring_begin(self, worker);
    struct pass pass = pass_for(&self->promoter, worker, self->counts, true);
    promoter_take_edits(&self->promoter, worker, self->round->was_behind);
    promoter_take_held(&self->promoter, worker);
    uint64_t start_ns = clock_ns();
    FOR_EACH_ITEM (object, self->promoter.roots->pinned) {
        survive_in_place(&pass, *object);
        note_root(self, worker, *object);
    }
    FOR_EACH_ITEM (slot, self->promoter.roots->slots)
        note_root(self, worker, follow_root(&pass, (slot_word *)*slot));
    lane_flush(lane_of(worker, self->new_roots));
    /* Each packet that is emptied here can take the next decrements. */
    for (struct lane *old = lane_of(worker, self->old_roots); lane_has_more(old);) {
        uintptr_t object = lane_pop(old);
        if (!swap_seen(self, object, false))
            lane_push(lane_of(worker, self->decrements), object);
    }
    FOR_EACH_ITEM (object, self->new_roots)
        if (swap_seen(self, *object, false))
            count_survivor(&pass, *object, false);
    channel_move(self->old_roots, self->new_roots);
    worker->fixed_ns += clock_ns() - start_ns;
}
