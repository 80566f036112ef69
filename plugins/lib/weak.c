#include "lib/weak.h"

#include "lib/key_index.h"

#define PREFETCH_AHEAD ((size_t)8)

/* A listed entry, whose `key` is NULL once it is resolved. */
struct entry {
    slot_word *key;
    slot_word *value;
};

/* Entries whose keys the closure has not reached so far. */
struct waiting {
    struct channel list;
    struct lane lane;
    struct key_index index; /* of those with values, once there is a sign of a chain */
};

void closure_attach(struct closure *closure, struct heap *heap)
{
    closure->entries = heap->core->channel(heap, "weak-entries", CHANNEL_PAIRS);
    closure->to_tidy = heap->core->channel(heap, "weak-holders", 0);
    closure->reached = heap->core->channel(heap, "reached", 0);
}

void closure_check(const struct closure *closure)
{
    ASSERT(channel_is_empty(closure->entries) && channel_is_empty(closure->to_tidy),
           "a pause resolves the weak entries that its closures reach");
}

static void reach_word(struct closure *closure, struct worker *worker, slot_word *slot)
{
    const struct codec *codec = &worker->heap->codec;
    uintptr_t word = slot ? *slot : 0;
    if (is_reference(codec, word))
        redirect(codec, slot, word,
                 closure->reach(closure->context, worker, referent(codec, word)));
}

static bool has_value(const struct codec *codec, const struct entry *entry)
{
    return entry->value && is_reference(codec, *entry->value);
}

/* Resolves the entry if its key lives. Returns whether that may have given the closure work. */
static bool resolve(struct closure *closure, struct worker *worker, struct entry *entry)
{
    const struct codec *codec = &worker->heap->codec;
    if (!entry->key || (is_reference(codec, *entry->key) &&
                        !closure->has_reached(closure->context, referent(codec, *entry->key))))
        return false;
    reach_word(closure, worker, entry->key);
    reach_word(closure, worker, entry->value);
    entry->key = NULL;
    return has_value(codec, entry);
}

static void index_entry(struct waiting *waiting, const struct codec *codec, struct entry *entry)
{
    if (waiting->index.buckets && entry->key && has_value(codec, entry))
        key_index_add(&waiting->index, referent(codec, *entry->key), (uintptr_t)entry);
}

/* A key's slot first, and its object some entries later. */
static void prefetch_entries(const struct codec *codec, const struct lane *entries)
{
    if (lane_count(entries) < 4 * PREFETCH_AHEAD)
        return;
    __builtin_prefetch((const void *)*(entries->top - 4 * PREFETCH_AHEAD), 1);
    __builtin_prefetch(
        (const void *)referent(codec, *(slot_word *)*(entries->top - 2 * PREFETCH_AHEAD)));
}

/* Resolves the entries that have turned up, as far as their keys allow, and lists the rest. */
static bool resolve_new(struct closure *closure, struct worker *worker, struct waiting *waiting)
{
    struct lane *found = lane_of(worker, closure->entries);
    bool progress = false;
    while (lane_has_more(found)) {
        prefetch_entries(&worker->heap->codec, found);
        slot_word *value = (slot_word *)lane_pop(found);
        struct entry entry = {(slot_word *)lane_pop(found), value};
        progress |= resolve(closure, worker, &entry);
        worker->items++;
        if (!entry.key)
            continue;
        lane_push_pair(&waiting->lane, (uintptr_t)entry.key, (uintptr_t)entry.value);
        index_entry(waiting, &worker->heap->codec, (struct entry *)waiting->lane.top - 1);
    }
    return progress;
}

/* Runs the closure on, following each newly reached key to the ephemerons that wait for it. */
static void follow_keys(struct closure *closure, struct worker *worker, struct waiting *waiting)
{
    struct lane *reached = lane_of(worker, closure->reached);
    for (bool progress = true; progress;) {
        if (!closure->step || !closure->step(closure->context, worker))
            closure->finish(closure->context, worker);
        progress = resolve_new(closure, worker, waiting);
        while (closure->records_reached && lane_has_more(reached))
            for (struct waiter *waiter = key_index_take(&waiting->index, lane_pop(reached)); waiter;
                 waiter = waiter->next)
                progress |= resolve(closure, worker, (struct entry *)waiter->item);
    }
    lane_close(&waiting->lane);
}

static bool resolve_listed(struct closure *closure, struct worker *worker, struct waiting *waiting)
{
    bool progress = false;
    FOR_EACH_ITEM (item, &waiting->list) {
        progress |= resolve(closure, worker, (struct entry *)item);
        index_entry(waiting, &worker->heap->codec, (struct entry *)item);
    }
    return progress;
}

/* Most lists need no more than one pass. With the index, one more reaches every value, and a last
 * one the keys that have none. */
static void resolve_all(struct closure *closure, struct worker *worker, bool clears)
{
    ASSERT(!closure->records_reached, "one resolution runs at a time");
    struct packet_pool *pool = closure->entries->pool;
    struct waiting waiting = {.list = {.flags = CHANNEL_PAIRS, .pool = pool},
                              .lane.channel = &waiting.list};
    follow_keys(closure, worker, &waiting);
    if (resolve_listed(closure, worker, &waiting)) {
        key_index_open(&waiting.index, pool, 0);
        closure->records_reached = true;
        resolve_listed(closure, worker, &waiting);
        follow_keys(closure, worker, &waiting);
        closure->records_reached = false;
        key_index_close(&waiting.index);
        bool progress = resolve_listed(closure, worker, &waiting);
        ASSERT(!progress, "the index finds every ephemeron whose key is reached");
    }
    FOR_EACH_ITEM (item, &waiting.list) {
        const struct entry *entry = (const struct entry *)item;
        if (entry->key && clears)
            clear_entry(&worker->heap->codec, entry->key, entry->value);
        else if (entry->key)
            defer_entry(closure, worker, entry->key, entry->value);
    }
    channel_clear(&waiting.list);
}

void resolve_entries(struct closure *closure, struct worker *worker)
{
    resolve_all(closure, worker, !worker->heap->late_clearing);
}

/* All are judged before any is revived, so that a cycle is queued whole. */
size_t gather_unreached(struct finalizers *finalizers, size_t first, size_t end,
                        bool (*has_reached)(void *context, uintptr_t object), void *context)
{
    size_t dead_end = first;
    for (size_t i = first; i < end; i++)
        if (!has_reached(context, finalizers->objects[i]))
            finalizers_exchange(finalizers, i, dead_end++);
    return dead_end - first;
}

void resolve_finalizers(struct closure *closure, struct worker *worker,
                        struct finalizers *finalizers, size_t first, size_t end)
{
    if (first == end && !worker->heap->late_clearing)
        return;
    size_t dead = gather_unreached(finalizers, first, end, closure->has_reached, closure->context);
    for (size_t i = first; i < end; i++)
        finalizers->objects[i] = closure->reach(closure->context, worker, finalizers->objects[i]);
    finalizers_queue(finalizers, first, first + dead, end);
    resolve_all(closure, worker, true);
}
