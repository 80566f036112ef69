/* Moves every mature object out of the chosen blocks, and then updates what refers to them. It
 * traces nothing. An object that finds no room stays, and references to it stay right. */
#include "mature-evac.h"

#include "lib/logging.h"
#include "lib/scanning.h"

#define STEP_ITEMS 128
#define PREFETCH_AHEAD 8

struct mover {
    struct mature_evac *self;
    struct worker *worker;
};

static void move_object(void *context, uintptr_t object)
{
    const struct mover *mover = context;
    const struct mature_evac *self = mover->self;
    struct worker *worker = mover->worker;
    uint64_t header = header_word(object);
    uintptr_t copy = copy_object(&self->copier, worker, object, header);
    if (!copy)
        return;
    size_t bytes = object_bytes(object, (uint32_t)header);
    count_add(self->liveness->starts, copy, (int)count_take(self->liveness->starts, object),
              worker->solo);
    table_fill(self->liveness->live, object, bytes, false, true);
    STORE((slot_word *)object, copy | HEADER_FORWARDED);
    lane_push(lane_of(worker, self->copies), copy);
    worker->tally.moved_mature_bytes += bytes;
    worker->tally.mature_bytes += object_bytes(copy, header_bits(copy)) - bytes;
}

/* A worker owns the table words of the blocks that it empties, but not the counts of those it
 * fills. */
static size_t move_step(void *state, struct worker *worker)
{
    struct mature_evac *self = state;
    struct mover mover = {self, worker};
    uintptr_t index = lane_pop(lane_of(worker, self->taken));
    uintptr_t start = block_start(self->blocks, index);
    uintptr_t end = start + block_bytes(self->blocks);
    bool has_held = self->roots->held_count && bits_find(self->roots->held, word_index(start),
                                                         word_index(end), true) < word_index(end);
    if (!has_held && !(flags_at(self->blocks, start) & BLOCK_PINNED))
        each_mature_in(self->liveness, start, end, move_object, &mover);
    lane_push(lane_of(worker, self->emptied), index);
    return 1;
}

static uintptr_t present_address(const struct mature_evac *self, uintptr_t object)
{
    if (!(flags_at(self->blocks, object) & BLOCK_MOVING))
        return object;
    uint64_t header = header_word(object);
    return header & HEADER_FORWARDED ? forwarded_to(header) : object;
}

/* A slot may be remembered twice: both workers then write the same. */
static void update_slot(const struct mature_evac *self, slot_word *slot)
{
    const struct heap *heap = self->heap;
    uintptr_t word = LOAD(slot);
    if (!is_reference(&heap->codec, word))
        return;
    uintptr_t object = present_address(self, referent(&heap->codec, word));
    if (object != referent(&heap->codec, word))
        redirect(&heap->codec, slot, word, object);
}

/* A live word whose memory was never reused is still the field that was remembered. Reuse nearby
 * raises the counter too, so a changed one proves nothing, and the layout decides. So it does if
 * the word may be a doomed object's, which a hook could be using. */
static bool is_still_field(const struct mature_evac *self, uintptr_t slot, unsigned count)
{
    const struct heap *heap = self->heap;
    if (slot < heap->large_base && !has_hooks(self->liveness) && count != REUSE_SATURATED &&
        count == *reuse_count(&self->remembering, slot))
        return bit_test(self->liveness->live, word_index(slot));
    uintptr_t object = mature_around(self->liveness, slot);
    if (!object)
        return false;
    uint32_t bits = header_bits(object);
    const struct type *type = type_of(heap->types, bits);
    size_t word = word_index(slot - object);
    size_t words = object_words(object, bits);
    return is_field(&type->strong, word, words) || key_word(type, word, words);
}

/* An object may be remembered many times, and its callback runs once. The unlog bit of its header
 * is armed in a pause, so it is clear while the object is listed. */
static bool list_holder(const struct mature_evac *self, struct worker *worker, uintptr_t object)
{
    if (!is_mature_object(self->liveness, object))
        return false;
    static const struct sole_mutator shared = {.is_alone = false};
    size_t index = word_index(object);
    if (claim_unlogged(&shared, bits_word(self->barrier->unlogged, index), 1ULL << (index & 63)))
        lane_push(lane_of(worker, self->holders), object);
    return true;
}

static size_t remembered_step(void *state, struct worker *worker)
{
    struct mature_evac *self = state;
    struct lane *lane = lane_of(worker, self->slots);
    size_t done = 0;
    for (; done < STEP_ITEMS && !lane_is_empty(lane); done++) {
        if (lane_count(lane) > PREFETCH_AHEAD)
            __builtin_prefetch(
                (const void *)(lane->top[-PREFETCH_AHEAD] & low_bits(REUSE_ENTRY_SHIFT)), 1);
        uintptr_t entry = lane_pop(lane);
        uintptr_t slot = entry & low_bits(REUSE_ENTRY_SHIFT);
        if (slot & REMEMBERED_HOLDER)
            worker->tally.stale_remembered_slots +=
                !list_holder(self, worker, slot - REMEMBERED_HOLDER);
        else if (is_still_field(self, slot, (unsigned)(entry >> REUSE_ENTRY_SHIFT)))
            update_slot(self, (slot_word *)slot);
        else
            worker->tally.stale_remembered_slots++;
    }
    return done;
}

struct updater {
    lxr_visitor visitor;
    const struct mature_evac *self;
    struct rememberer rememberer;
};

static uintptr_t update(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    struct updater *updater = (struct updater *)visitor;
    object = present_address(updater->self, object);
    remember_visited(&updater->rememberer, slot, object);
    return object;
}

/* A copy's fields are new slots, which the sets still pending have to remember. */
static size_t copies_step(void *state, struct worker *worker)
{
    struct mature_evac *self = state;
    struct heap *heap = self->heap;
    struct lane *lane = lane_of(worker, self->copies);
    size_t done = 0;
    for (; done < STEP_ITEMS && !lane_is_empty(lane); done++) {
        uintptr_t copy = lane_pop(lane);
        uint32_t bits = header_bits(copy);
        const struct type *type = type_of(heap->types, bits);
        struct updater updater = {{&heap->codec, .reach = update},
                                  self,
                                  {&self->remembering, self->blocks, .worker = worker}};
        FOR_EACH_FIELD (slot, type, copy, 0, object_words(copy, bits))
            visit_slot(&updater.visitor, slot);
        if (!RARELY(is_special(type)))
            continue;
        visit_weak_in(&updater.visitor, heap, small_part(copy, bits));
        updater.rememberer.holder = copy;
        visit_by_callback(&updater.visitor, type, copy);
    }
    return done;
}

/* Their references into other sets are remembered already. */
static size_t holders_step(void *state, struct worker *worker)
{
    struct mature_evac *self = state;
    struct updater updater = {{&self->heap->codec, .reach = update}, .self = self};
    struct lane *lane = lane_of(worker, self->holders);
    size_t done = 0;
    for (; done < STEP_ITEMS / 8 && !lane_is_empty(lane); done++) {
        uintptr_t object = lane_pop(lane);
        visit_by_callback(&updater.visitor, type_of(self->heap->types, header_bits(object)),
                          object);
        bit_write(self->barrier->unlogged, word_index(object), true, worker->solo);
    }
    return done;
}

/* Roots, finalizers, and the channels that name objects: pending decrements and saved roots. */
static void update_outside(const struct mature_evac *self)
{
    struct heap *heap = self->heap;
    FOR_EACH_ITEM (slot, self->roots->slots)
        update_slot(self, (slot_word *)*slot);
    for (size_t i = 0; i < self->roots->finalizers.count; i++)
        self->roots->finalizers.objects[i] =
            present_address(self, self->roots->finalizers.objects[i]);
    for (struct channel *channel = heap->channels; channel < heap->channels + heap->channel_count;
         channel++)
        if (channel->flags & CHANNEL_OBJECTS)
            FOR_EACH_ITEM (object, channel)
                *object = present_address(self, *object);
}

void evacuate(struct mature_evac *self, struct worker *worker)
{
    lane_flush(lane_of(worker, self->taken));
    if (channel_is_empty(self->taken))
        return;
    /* A block with a pinned object cannot be freed, so nothing leaves it. */
    FOR_EACH_ITEM (object, self->roots->pinned)
        if (flags_at(self->blocks, *object) & BLOCK_MOVING)
            block_add_flag(self->blocks, block_index(self->blocks, *object), BLOCK_PINNED);

    drain(worker, self->taken, move_step, self);
    copier_close(&self->copier);
    drain(worker, self->copies, copies_step, self);
    drain(worker, self->slots, remembered_step, self);
    drain(worker, self->holders, holders_step, self);
    update_outside(self);

    FOR_EACH_ITEM (index, self->emptied)
        self->blocks->restore(self->blocks, worker, (uint32_t)*index);
    channel_clear(self->emptied);
}
