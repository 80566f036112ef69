/* Keeps dead mature objects from promoting young ones. In a linked queue, the links that one pause
 * promotes are dead by the next, but the last of them leads to every link that was added since.
 *
 * So a pause withholds the logged slots that name young objects, and tries its decrements out. A
 * slot whose owner would die is cleared, and any other is followed after all. That may count new
 * references to the objects that seemed dead, and the trial is then repeated. The decrements are
 * always undone, and applied lazily as usual.
 *
 * Only the blocks that the last pause or this epoch put objects in are tried. In a queue whose
 * links last longer than that, the last mature link is still alive. */
#include "lib/allowance.h"
#include "rc.h"

#define MAX_TRIALS 3

/* Trials that do not pay lengthen under 1% of pauses, unless they cost and do next to nothing. */
#define MAX_PENALTY 256 /* twice the most pauses between two */
#define NEGLIGIBLE_DECREMENTS 128
#define SLOTS_PER_DECREMENT 4 /* in cost: every logged slot is tested */

/* Trying a decrement costs about as much as promoting this many bytes, or at worst this time. */
#define DECREMENT_BYTES 32
#define DECREMENT_NS 32

#define DIED 1U /* added to an item of `tried` */

static bool is_recent(const struct rc *self, uintptr_t address)
{
    const struct heap *heap = self->promoter.heap;
    return address < heap->large_base &&
           (uint8_t)(heap->stats.epoch -
                     LOAD(&block_at(self->promoter.blocks, address)->issued_epoch)) <= 1;
}

/* A withheld slot holds no count, and its unlog bit stays clear. A trial sets that bit to say that
 * the slot's owner has died. */
static bool is_armed(const struct rc *self, uintptr_t slot)
{
    return bit_test(self->promoter.barrier->unlogged, word_index(slot));
}

static void set_armed(const struct rc *self, uintptr_t slot, bool value)
{
    bit_write(self->promoter.barrier->unlogged, word_index(slot), value, true);
}

bool trial_withholds(const struct rc *self, const struct pass *pass, const slot_word *slot)
{
    if (!is_recent(self, (uintptr_t)slot) || !is_reference(&pass->codec, *slot))
        return false;
    uintptr_t object = referent(&pass->codec, *slot);
    return flags_of(pass, object) & BLOCK_ALL_YOUNG || !count_of(pass->counts, object);
}

/* Arms the dead object's withheld slots, and queues the children that it holds counts on. It
 * leaves all but plain objects alone, so that no callback or hook can come upon a cleared slot. */
static void try_death(const struct rc *self, struct lane *children, uintptr_t object)
{
    const struct heap *heap = self->promoter.heap;
    struct shape shape = NO_SHAPE;
    if (!shape_follows(&shape, heap->types, header_bits(object)))
        return;
    for (uint64_t fields = shape.fields; fields; fields &= fields - 1) {
        const slot_word *slot = (const slot_word *)object + lowest_bit(fields);
        if (!is_armed(self, (uintptr_t)slot))
            set_armed(self, (uintptr_t)slot, true);
        else if (is_reference(&heap->codec, *slot))
            lane_push(children, referent(&heap->codec, *slot));
    }
}

/* Tries one decrement and those that follow from it. Returns what is left of the budget. */
static size_t try_decrement(const struct rc *self, struct worker *worker, uintptr_t first,
                            size_t budget)
{
    struct lane *children = lane_of(worker, self->trial.children);
    lane_push(children, first);
    for (; budget && lane_has_more(children); budget--) {
        uintptr_t object = lane_pop(children);
        if (is_chunk(object) || !is_recent(self, object))
            continue;
        unsigned before = count_add(self->counts, object, -1, true);
        ASSERT(before != 0, "no count falls below zero");
        lane_push(lane_of(worker, self->trial.tried), object | (before == 1 ? DIED : 0));
        if (before == 1)
            try_death(self, children, object);
    }
    return budget;
}

/* Leaves the counts as they were, and the objects on `tried`. Returns how many decrements it saw.
 */
static size_t try_decrements(const struct rc *self, struct worker *worker, size_t budget)
{
    size_t left = budget;
    channel_clear(self->trial.tried);
    for (const struct packet *packet = self->decrements->packets; packet && left;
         packet = packet->next)
        for (size_t i = 0; i < packet->count && left; i++)
            left = try_decrement(self, worker, packet->items[i], left);
    lane_close(lane_of(worker, self->trial.children));
    channel_clear(self->trial.children);
    lane_close(lane_of(worker, self->trial.tried));
    FOR_EACH_ITEM (item, self->trial.tried)
        count_add(self->counts, *item & ~(uintptr_t)DIED, 1, true);
    return budget - left;
}

/* Following slots only raises counts, so while this sum stays the same, so does each of them. */
static uint64_t counts_of_the_dead(const struct rc *self)
{
    uint64_t sum = 0;
    FOR_EACH_ITEM (item, self->trial.tried)
        sum += *item & DIED ? count_of(self->counts, *item - DIED) : 0;
    return sum;
}

/* Follows the withheld slots of live owners. Those that a trial has armed stay withheld. */
static void follow_unarmed(struct rc *self, struct worker *worker)
{
    struct channel slots = {.pool = self->trial.withheld->pool};
    channel_move(&slots, self->trial.withheld);
    FOR_EACH_ITEM (slot, &slots) {
        bool is_dead = is_armed(self, *slot);
        set_armed(self, *slot, !is_dead);
        lane_push(lane_of(worker, is_dead ? self->trial.withheld : self->promoter.promotion.slots),
                  *slot);
    }
    channel_clear(&slots);
    lane_close(lane_of(worker, self->trial.withheld));
    promoter_finish(&self->promoter, worker);
}

/* New weak entries and finalizers are counted only in a later phase, and may revive anything. */
static bool are_counts_complete(const struct rc *self)
{
    const struct finalizers *finalizers = &self->promoter.roots->finalizers;
    return finalizers->seen_end == finalizers->count &&
           channel_is_empty(self->promoter.closure.entries);
}

void trial_begin(struct rc *self)
{
    struct trial *trial = &self->trial;
    bool is_due = trial->mode == TRIAL_AUTO ? !trial->pauses_to_skip : trial->mode == TRIAL_ALWAYS;
    trial->is_on = is_due && self->round->effort == EFFORT_BRIEF && are_counts_complete(self);
    trial->pauses_to_skip -= trial->pauses_to_skip != 0;
}

/* The budget knows only of clean blocks, and mutators may have filled holes too. */
static uint64_t young_bytes_of(const struct heap *heap)
{
    return MAX(LOAD(&heap->budget.young_bytes), LOAD(&heap->stats.epoch_allocated_bytes));
}

/* Trials may cost half as much as promoting all that is young, and a quarter of the pause goal. */
static size_t affordable_decrements(const struct heap *heap)
{
    uint64_t worthwhile = young_bytes_of(heap) / DECREMENT_BYTES / 2;
    return within_goal(heap, worthwhile * DECREMENT_NS, 1) / DECREMENT_NS;
}

/* Returns whether it has cleared any slot, and adds the decrements that it tried to `*cost`. */
static bool clear_dead_slots(struct rc *self, struct worker *worker, size_t *cost)
{
    struct channel *withheld = self->trial.withheld;
    bool is_proven = false;
    for (int i = 0;
         i < MAX_TRIALS && !is_proven && !channel_is_empty(withheld) && are_counts_complete(self);
         i++) {
        *cost += try_decrements(self, worker, affordable_decrements(self->promoter.heap) - *cost);
        uint64_t before = counts_of_the_dead(self);
        follow_unarmed(self, worker);
        is_proven = counts_of_the_dead(self) == before;
    }
    channel_clear(self->trial.tried);
    if (!is_proven || !are_counts_complete(self)) {
        follow_unarmed(self, worker);
        return false;
    }
    bool has_any = !channel_is_empty(withheld);
    FOR_EACH_ITEM (slot, withheld) {
        STORE((slot_word *)*slot, 0);
        set_armed(self, *slot, true);
        worker->tally.cleared_slots++;
    }
    channel_clear(withheld);
    return has_any;
}

/* What a trial saves is not known, so it is held against the latest pause that cleared nothing. */
void trial_end(struct rc *self, struct worker *worker)
{
    struct trial *trial = &self->trial;
    const struct heap *heap = self->promoter.heap;
    size_t cost = 0;
    bool has_cleared = trial->is_on && clear_dead_slots(self, worker, &cost);
    double young_bytes = (double)young_bytes_of(heap) + 1;
    double promoted_bytes =
        (double)(worker->tally.promoted_bytes + worker->tally.moved_young_bytes);
    if (!has_cleared)
        trial->usual_survival = promoted_bytes / young_bytes;
    if (!trial->is_on)
        return;
    bool has_paid = has_cleared && trial->usual_survival * young_bytes - promoted_bytes >
                                       (double)(cost * DECREMENT_BYTES);
    bool is_negligible =
        cost + LOAD(&heap->stats.epoch_logged_slots) / SLOTS_PER_DECREMENT < NEGLIGIBLE_DECREMENTS;
    trial->penalty =
        has_paid || (is_negligible && !has_cleared) ? 0 : MIN(4 * trial->penalty + 1, MAX_PENALTY);
    trial->pauses_to_skip = trial->penalty / 2;
    worker->items += cost;
}
