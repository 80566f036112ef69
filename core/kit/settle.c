#include "kit/settle.h"

#include "kit/memory.h"

#include <sys/mman.h>

/* Ephemerons that wait for their keys, chained by key. It makes a chain of any order linear. */
struct waiting {
    size_t mask;
    size_t bytes;
    size_t *heads; /* entries are numbered from 1 */
    struct entry {
        uintptr_t *item; /* in the list; 0 once it is resolved */
        uintptr_t key;
        size_t next;
    } * entries;
};

static void reach_field(struct closure *closure, struct worker *worker, slot_word *slot)
{
    const struct codec *codec = &worker->heap->codec;
    uintptr_t word = *slot;
    if (is_reference(codec, word))
        redirect(codec, slot, word,
                 closure->reach(closure->context, worker, referent(codec, word), slot));
}

/* Strikes the ephemeron off the list if its key lives. */
static bool resolve(struct closure *closure, struct worker *worker, uintptr_t *item)
{
    struct ephemeron *ephemeron = (struct ephemeron *)*item;
    const struct codec *codec = &worker->heap->codec;
    if (!ephemeron || (is_reference(codec, ephemeron->key) &&
                       !closure->has_reached(closure->context, referent(codec, ephemeron->key))))
        return false;
    reach_field(closure, worker, &ephemeron->key);
    reach_field(closure, worker, &ephemeron->value);
    *item = 0;
    return true;
}

static size_t *head_for(const struct waiting *waiting, uintptr_t key)
{
    return &waiting->heads[(key * 0x9E3779B97F4A7C15ULL >> 24) & waiting->mask];
}

static bool index_list(struct waiting *waiting, const struct codec *codec, struct channel *list)
{
    size_t count = 0;
    FOR_EACH_ITEM (item, list)
        count += *item != 0;
    size_t buckets = 1;
    while (buckets <= count)
        buckets *= 2;
    waiting->mask = buckets - 1;
    waiting->bytes = buckets * (sizeof(size_t) + sizeof(struct entry));
    waiting->heads = count > 16 ? memory_reserve(waiting->bytes) : NULL;
    if (!waiting->heads)
        return false;
    waiting->entries = (struct entry *)(waiting->heads + buckets);
    count = 0;
    FOR_EACH_ITEM (item, list) {
        if (!*item)
            continue;
        uintptr_t key = referent(codec, ((struct ephemeron *)*item)->key);
        waiting->entries[++count] = (struct entry){item, key, *head_for(waiting, key)};
        *head_for(waiting, key) = count;
    }
    return true;
}

/* Resolves the ephemerons that have turned up since, as far as their keys allow, and lists the
 * rest. Those wait for the next pass, so passes only repeat as deep as tables nest. */
static bool resolve_new(struct closure *closure, struct worker *worker, struct channel *list)
{
    struct lane *found = lane_of(worker, closure->ephemerons);
    struct lane unresolved = {.channel = list};
    bool progress = false;
    while (!lane_is_empty(found) || lane_refill(found)) {
        uintptr_t item = lane_pop(found);
        if (resolve(closure, worker, &item))
            progress = true;
        else if (item)
            lane_push(&unresolved, item);
    }
    lane_close(&unresolved);
    return progress;
}

/* Follows each newly reached key to the ephemerons that wait for it. */
static void follow_keys(struct closure *closure, struct worker *worker,
                        const struct waiting *waiting, struct channel *list)
{
    struct lane *reached = lane_of(worker, closure->reached);
    for (bool progress = true; progress;) {
        closure->finish(closure->context, worker);
        progress = resolve_new(closure, worker, list);
        while (!lane_is_empty(reached) || lane_refill(reached)) {
            uintptr_t key = lane_pop(reached);
            for (size_t i = *head_for(waiting, key); i; i = waiting->entries[i].next)
                if (waiting->entries[i].key == key)
                    progress |= resolve(closure, worker, waiting->entries[i].item);
        }
    }
}

static void settle_ephemerons(struct closure *closure, struct worker *worker)
{
    struct channel list = {.pool = closure->ephemerons->pool};
    size_t nobody = 0;
    struct waiting unindexed = {.heads = &nobody};
    follow_keys(closure, worker, &unindexed, &list);
    for (bool progress = true, first = true; progress; first = false) {
        struct waiting waiting;
        /* Without memory for the index, passes over the list reach the same end, more slowly. */
        closure->watching = !first && index_list(&waiting, &worker->heap->codec, &list);
        progress = false;
        FOR_EACH_ITEM (item, &list)
            progress |= resolve(closure, worker, item);
        if (progress)
            follow_keys(closure, worker, closure->watching ? &waiting : &unindexed, &list);
        if (closure->watching)
            munmap(waiting.heads, waiting.bytes);
        closure->watching = false;
    }
    FOR_EACH_ITEM (item, &list) {
        struct ephemeron *ephemeron = (struct ephemeron *)*item;
        if (ephemeron)
            ephemeron->key = ephemeron->value = 0;
    }
    channel_clear(&list);
}

static void exchange(uintptr_t *objects, size_t a, size_t b)
{
    uintptr_t object = objects[a];
    objects[a] = objects[b];
    objects[b] = object;
}

void settle(struct closure *closure, struct worker *worker, size_t first, size_t end)
{
    settle_ephemerons(closure, worker);
    if (first == end)
        return;

    /* All are judged before any is revived, so that a cycle is queued whole. */
    struct finalizers *finalizers = &worker->heap->finalizers;
    uintptr_t *objects = finalizers->objects;
    size_t dead_end = first;
    for (size_t i = first; i < end; i++)
        if (!closure->has_reached(closure->context, objects[i]))
            exchange(objects, i, dead_end++);
    for (size_t i = first; i < end; i++)
        objects[i] = closure->reach(closure->context, worker, objects[i], NULL);
    for (size_t i = first; i < dead_end; i++)
        exchange(objects, i, finalizers->queued_end++);
    finalizers->seen_end = MAX(finalizers->seen_end, end);
    settle_ephemerons(closure, worker);
}
