/* The object gives back the count of each of its references, the hook runs, and the object takes a
 * count for each that it has then. A reference that has only changed places thus costs nothing, and
 * nothing dies in between, as this is a pause.
 *
 * The marker reads an object in parts, so a reference may move from a part that it has yet to read
 * to one that it has read. Every strong reference is therefore shaded afterwards. Shading all weak
 * ones would keep the keys of a busy table alive for ever, and the words of a callback are one
 * part. So a weak reference is shaded only if it enters or leaves a field of the layout. */
#include "lib/tidying.h"

struct tidying {
    lxr_visitor visitor;
    const struct tidier *self;
    struct worker *worker;
    struct rememberer rememberer; /* its holder is set while the callback runs */

    /* Pairs: a field of the layout, or 0 for a word of the callback; and the object that it named
     * before the hook, or 0 for an empty weak field. */
    struct lane before;
    int64_t count_change;
};

static uintptr_t object_in(const struct codec *codec, const slot_word *slot)
{
    return slot && is_reference(codec, *slot) ? referent(codec, *slot) : 0;
}

static void visit_all(struct tidying *tidying, uintptr_t object)
{
    uint32_t bits = header_bits(object);
    const struct type *type = type_of(tidying->worker->heap->types, bits);
    size_t words = type_has_fields(type) ? object_words(object, bits) : 0;
    tidying->rememberer.holder = 0;
    FOR_EACH_FIELD (slot, type, object, 0, words)
        visit_slot(&tidying->visitor, slot);
    visit_weak_fields(&tidying->visitor, type, object, 0, words);
    tidying->rememberer.holder = object;
    visit_by_callback(&tidying->visitor, type, object);
}

static uintptr_t give_back(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    struct tidying *tidying = (struct tidying *)visitor;
    lane_push_pair(&tidying->before, tidying->rememberer.holder ? 0 : (uintptr_t)slot, object);
    if (object) {
        unsigned count = count_add(tidying->self->promotion->starts, object, -1, true);
        ASSERT(count != 0, "no count falls below zero");
        tidying->count_change--;
    }
    return object;
}

/* The hook reads weak fields plainly, so an entry that waits to be cleared is cleared now. */
static void give_back_entry(lxr_visitor *visitor, slot_word *key, slot_word *value)
{
    uintptr_t object = object_in(visitor->codec, key);
    if (object && is_judged_dead(((struct tidying *)visitor)->self->tracing, object))
        clear_entry(visitor->codec, key, value);
    give_back(visitor, object_in(visitor->codec, key), key);
    if (value)
        give_back(visitor, object_in(visitor->codec, value), value);
}

static void take(struct tidying *tidying, uintptr_t object, const slot_word *slot)
{
    if (!object)
        return;
    count_add(tidying->self->promotion->starts, object, 1, true);
    tidying->count_change++;
    remember_visited(&tidying->rememberer, slot, object);
}

static uintptr_t take_strong(lxr_visitor *visitor, uintptr_t object, slot_word *slot)
{
    struct tidying *tidying = (struct tidying *)visitor;
    take(tidying, object, slot);
    shade(tidying->self->tracing, tidying->worker, object);
    return object;
}

static void take_entry(lxr_visitor *visitor, slot_word *key, slot_word *value)
{
    take((struct tidying *)visitor, object_in(visitor->codec, key), key);
    take((struct tidying *)visitor, object_in(visitor->codec, value), value);
}

/* An object that is left without a count gets one back, for a decrement to take. */
static void compare(const struct tidier *self, struct worker *worker, const slot_word *field,
                    uintptr_t old)
{
    uintptr_t present = object_in(&worker->heap->codec, field);
    if (field && old && old != present)
        shade(self->tracing, worker, old);
    if (present && old != present)
        shade(self->tracing, worker, present);
    if (old && !count_of(self->promotion->starts, old)) {
        count_add(self->promotion->starts, old, 1, true);
        lane_push(lane_of(worker, self->promotion->dropped), old);
    }
}

void tidy(const struct tidier *self, struct worker *worker, uintptr_t object)
{
    const struct heap *heap = worker->heap;
    struct channel before = {.flags = CHANNEL_PAIRS, .pool = self->promotion->slots->pool};
    struct tidying tidying = {{&heap->codec, give_back, .weak = give_back_entry},
                              self,
                              worker,
                              {self->remembering, self->blocks, .worker = worker},
                              .before.channel = &before};
    visit_all(&tidying, object);
    lane_close(&tidying.before);

    heap->core->tell_cleared(worker->heap, object);

    tidying.visitor = (lxr_visitor){&heap->codec, take_strong, .weak = take_entry};
    visit_all(&tidying, object);
    FOR_EACH_ITEM (pair, &before)
        compare(self, worker, (const slot_word *)pair[0], pair[1]);
    channel_clear(&before);
    if (self->promotion->dropped && tidying.count_change < 0)
        worker->tally.decrements += (uint64_t)-tidying.count_change;
}
