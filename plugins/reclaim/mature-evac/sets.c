/* Evacuation sets: choosing them, keeping their remembered slots, and taking them in turn. */
#include "mature-evac.h"

#include "heap/budget.h"

#define UNIT_BYTES 32 /* moving so many costs about as much as updating a slot */
#define SORT_BATCH 256
#define WORTHWHILE_SHARE 32 /* of the heap */
/* A region that would take this many budgets is dropped: popular objects stay where they are. */
#define MAX_BUDGETS 4
/* Holes that would outlast this many epochs like the last one are not being filled. */
#define FILLING_EPOCHS 256

static struct set *set_around(const struct mature_evac *self, uintptr_t address)
{
    return &self->sets[(address - self->heap->codec.base) / self->region_bytes];
}

static bool is_budgeted(const struct mature_evac *self)
{
    return self->round->effort == EFFORT_BRIEF && self->grouping == SETS_REGIONS;
}

static double cost_ns(const struct mature_evac *self, uint64_t live_bytes, uint64_t slots)
{
    uint64_t units = live_bytes / UNIT_BYTES + slots;
    return (double)units * self->unit_ns;
}

static bool is_wasteful(const struct mature_evac *self)
{
    const lxr_stats *stats = &self->heap->stats;
    return (double)LOAD(&stats->settled_waste_bytes) >
           self->waste * (double)LOAD(&stats->settled_used_bytes);
}

/* Small gaps can waste much of the heap although no block is very empty, as dead objects fill the
 * rest until the trace ends. */
static double occupancy_to_empty(const struct mature_evac *self)
{
    return is_wasteful(self) && self->occupancy > 0 ? MAX(self->occupancy, 1 - self->waste)
                                                    : self->occupancy;
}

/* Where young survivors fill all holes from one trace to the next, sparse blocks do not stay so.
 * Emptying them would only slow the trace, unless clean blocks are running out. A heap that is
 * mostly holes is too large, however fast they are filled. */
static bool are_holes_filled_anyway(struct mature_evac *self)
{
    const struct heap *heap = self->heap;
    const lxr_stats *stats = &heap->stats;
    uint64_t moved_bytes = stats->moved_young_bytes - self->moved_young_before_bytes;
    self->moved_young_before_bytes += moved_bytes;
    uint64_t filled_bytes = MIN(moved_bytes, FILLING_EPOCHS * stats->last_survived_bytes);
    bool can_grow =
        budget_is_automatic(heap) && LOAD(&stats->heap_bytes) < LOAD(&stats->heap_max_bytes);
    return self->skips && self->round->effort == EFFORT_BRIEF && !is_wasteful(self) &&
           LOAD(&stats->reusable_bytes) <= MIN(filled_bytes, stats->mature_bytes) &&
           (can_grow || budget_free_bytes(heap) >= 2 * budget_min_nursery_bytes(heap));
}

void sets_choose(struct mature_evac *self, struct worker *worker)
{
    struct heap *heap = self->heap;
    /* Allocators lose a selected block's holes for the whole trace, so they keep most room. */
    size_t free_bytes = budget_free_bytes(heap);
    size_t limit_bytes =
        self->round->effort == EFFORT_BRIEF
            ? MAX((free_bytes + heap->stats.reusable_bytes) / 3, heap->stats.heap_bytes / 16)
            : SIZE_MAX;
    /* A block that a stack pins would only keep its holes from the allocators. */
    FOR_EACH_ITEM (object, self->roots->pinned)
        if (*object < heap->large_base)
            block_at(self->blocks, *object)->holds_fixed = true;
    /* Remembering slows the whole trace, which a few blocks do not repay while others are free. */
    struct advice advice = {.occupancy =
                                are_holes_filled_anyway(self) ? 0 : occupancy_to_empty(self)};
    if (is_budgeted(self))
        advice.least_bytes = MIN(LOAD(&heap->stats.heap_bytes) / WORTHWHILE_SHARE, free_bytes / 4);
    struct selection *selection = &self->selection;
    selection_choose(selection, advice, (struct room){free_bytes, true, limit_bytes});
    for (size_t i = 0; i < selection->count; i++) {
        if (!selection->priorities[i])
            continue;
        uint32_t index = (uint32_t)selection->candidates[i].index;
        struct set *set = set_around(self, block_start(self->blocks, index));
        if (!set->blocks) {
            *set = (struct set){.slots.pool = self->remembering.entries->pool,
                                .lane.channel = &set->slots};
            self->pending_sets++;
            self->set_end = (size_t)(set - self->sets) + 1;
        } else if (is_budgeted(self) &&
                   cost_ns(self, set->live_bytes, set->live_bytes / UNIT_BYTES) >
                       (double)self->budget_ns) {
            continue;
        }
        set->blocks++;
        set->live_bytes += self->blocks->table[index].live_bytes;
        self->blocks->withhold(self->blocks->state, index);
        block_set_flags(self->blocks, index, BLOCK_REMEMBERED);
        worker->items++;
    }
    self->remembering.active = self->pending_sets != 0;
    self->counters_are_dirty |= self->remembering.active;
}

static size_t sort_step(void *state, struct worker *worker)
{
    struct mature_evac *self = state;
    struct lane *inbox = lane_of(worker, self->remembering.entries);
    size_t done = 0;
    lock_acquire(&self->lock);
    for (; done < SORT_BATCH && !lane_is_empty(inbox); done++) {
        struct set *set = set_around(self, lane_pop(inbox));
        uintptr_t entry = lane_pop(inbox);
        if (!set->blocks)
            continue;
        lane_push(&set->lane, entry);
        set->slot_count++;
        self->remembered_slots++;
    }
    lock_release(&self->lock);
    worker->tally.remembered_slots += done;
    return done;
}

void sets_sort_remembered(struct mature_evac *self, struct worker *worker)
{
    drain(worker, self->remembering.entries, sort_step, self);
}

/* Hands the set to this pause's evacuation if `moves`, and otherwise its blocks to the space. */
static void set_close(struct mature_evac *self, struct worker *worker, struct set *set, bool moves)
{
    ASSERT(set->blocks && self->pending_sets, "only a pending set is closed");
    size_t region_blocks = self->region_bytes >> self->blocks->shift;
    for (size_t index = (size_t)(set - self->sets) * region_blocks; set->blocks; index++) {
        if (self->blocks->table[index].state != BLOCK_WITHHELD)
            continue;
        set->blocks--;
        block_set_flags(self->blocks, index, BLOCK_MOVING);
        if (moves)
            lane_push(lane_of(worker, self->taken), index);
        else
            self->blocks->restore(self->blocks, worker, (uint32_t)index);
    }
    lane_close(&set->lane);
    if (moves)
        channel_move(self->slots, &set->slots);
    channel_clear(&set->slots);
    self->remembered_slots -= set->slot_count;
    self->pending_sets--;
}

uint64_t sets_take(struct mature_evac *self, struct worker *worker)
{
    uint64_t live_bytes = 0;
    uint64_t slots = 0;
    double budget_ns = (double)self->budget_ns;
    for (; self->set_end; self->set_end--) {
        struct set *set = &self->sets[self->set_end - 1];
        if (!set->blocks)
            continue;
        if (is_budgeted(self) && set->slot_count > 2 * set->live_bytes / WORD_BYTES + SORT_BATCH &&
            cost_ns(self, 0, set->slot_count) > MAX_BUDGETS * budget_ns) {
            set_close(self, worker, set, false);
            continue;
        }
        if (is_budgeted(self) && live_bytes &&
            cost_ns(self, live_bytes + set->live_bytes, slots + set->slot_count) > budget_ns)
            break;
        live_bytes += set->live_bytes;
        slots += set->slot_count;
        set_close(self, worker, set, true);
    }
    return live_bytes / UNIT_BYTES + slots;
}

void sets_drop_all(struct mature_evac *self, struct worker *worker)
{
    for (; self->set_end; self->set_end--)
        if (self->sets[self->set_end - 1].blocks)
            set_close(self, worker, &self->sets[self->set_end - 1], false);
    lane_close(lane_of(worker, self->remembering.entries));
    FOR_EACH_PACKET (packet, self->remembering.entries) /* the statistic counts unsorted ones too */
        worker->tally.remembered_slots += packet->count / 2;
    channel_clear(self->remembering.entries);
    self->remembering.entries->has_lost = false;
    self->remembering.active = false;
}
