#include "lib/weak.h"

#include "base/memory.h"

#include <sys/mman.h>

/* A list this short is simply passed over until nothing changes. */
#define UNINDEXED_ITEMS 32

/* Ephemerons that wait for their keys. An index by key makes a chain of any order linear. */
struct waiting {
    struct channel list; /* an item is 0 once it is resolved */
    struct lane lane;
    size_t listed;

    size_t capacity; /* of the index; 0 while there is none */
    size_t indexed;
    size_t *heads; /* entries are numbered from 1 */
    struct entry {
        uintptr_t *item;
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
    return &waiting->heads[(key * 0x9E3779B97F4A7C15ULL >> 24) & (waiting->capacity - 1)];
}

/* What does not fit waits for the next pass, whose index is at least twice as large. */
static void index_add(struct waiting *waiting, const struct codec *codec, uintptr_t *item)
{
    if (!*item || waiting->indexed + 1 >= waiting->capacity)
        return;
    uintptr_t key = referent(codec, ((struct ephemeron *)*item)->key);
    waiting->entries[++waiting->indexed] = (struct entry){item, key, *head_for(waiting, key)};
    *head_for(waiting, key) = waiting->indexed;
}

static size_t index_bytes(size_t capacity)
{
    return capacity * (sizeof(size_t) + sizeof(struct entry));
}

/* Without memory for it, passes over the list reach the same end, more slowly. */
static void index_open(struct waiting *waiting, const struct codec *codec)
{
    size_t capacity = 1;
    while (capacity <= 2 * waiting->listed)
        capacity *= 2;
    waiting->heads = waiting->listed > UNINDEXED_ITEMS ? memory_map(index_bytes(capacity)) : NULL;
    if (!waiting->heads)
        return;
    waiting->capacity = capacity;
    waiting->entries = (struct entry *)(waiting->heads + capacity);
    FOR_EACH_ITEM (item, &waiting->list)
        index_add(waiting, codec, item);
}

static void index_close(struct waiting *waiting)
{
    if (waiting->capacity)
        munmap(waiting->heads, index_bytes(waiting->capacity));
    waiting->capacity = waiting->indexed = 0;
}

/* Resolves the ephemerons that have turned up, as far as their keys allow, and lists the rest. */
static bool resolve_new(struct closure *closure, struct worker *worker, struct waiting *waiting)
{
    struct lane *found = lane_of(worker, closure->ephemerons);
    bool progress = false;
    while (!lane_is_empty(found) || lane_refill(found)) {
        uintptr_t item = lane_pop(found);
        progress |= resolve(closure, worker, &item);
        if (!item)
            continue;
        lane_push(&waiting->lane, item);
        waiting->listed++;
        index_add(waiting, &worker->heap->codec, waiting->lane.top - 1);
    }
    return progress;
}

/* Runs the closure on, following each newly reached key to the ephemerons that wait for it. */
static void follow_keys(struct closure *closure, struct worker *worker, struct waiting *waiting)
{
    struct lane *reached = lane_of(worker, closure->reached);
    for (bool progress = true; progress;) {
        closure->finish(closure->context, worker);
        progress = resolve_new(closure, worker, waiting);
        while (waiting->capacity && (!lane_is_empty(reached) || lane_refill(reached))) {
            uintptr_t key = lane_pop(reached);
            for (size_t i = *head_for(waiting, key); i; i = waiting->entries[i].next)
                if (waiting->entries[i].key == key)
                    progress |= resolve(closure, worker, waiting->entries[i].item);
        }
    }
    lane_close(&waiting->lane);
}

static void resolve_ephemerons(struct closure *closure, struct worker *worker)
{
    struct waiting waiting = {.list.pool = closure->ephemerons->pool,
                              .lane.channel = &waiting.list};
    follow_keys(closure, worker, &waiting);
    for (bool progress = true, first = true; progress; first = false) {
        if (!first)
            index_open(&waiting, &worker->heap->codec);
        closure->records_reached = waiting.capacity != 0;
        progress = false;
        FOR_EACH_ITEM (item, &waiting.list)
            progress |= resolve(closure, worker, item);
        if (progress)
            follow_keys(closure, worker, &waiting);
        index_close(&waiting);
        closure->records_reached = false;
    }
    FOR_EACH_ITEM (item, &waiting.list) {
        struct ephemeron *ephemeron = (struct ephemeron *)*item;
        if (ephemeron)
            ephemeron->key = ephemeron->value = 0;
    }
    channel_clear(&waiting.list);
}

void resolve_weak(struct closure *closure, struct worker *worker, struct finalizers *finalizers,
                  size_t first, size_t end)
{
    ASSERT(!closure->records_reached, "one resolution runs at a time");
    resolve_ephemerons(closure, worker);
    if (first == end)
        return;

    /* All are judged before any is revived, so that a cycle is queued whole. */
    uintptr_t *objects = finalizers->objects;
    size_t dead_end = first;
    for (size_t i = first; i < end; i++)
        if (!closure->has_reached(closure->context, objects[i]))
            finalizers_exchange(finalizers, i, dead_end++);
    for (size_t i = first; i < end; i++)
        objects[i] = closure->reach(closure->context, worker, objects[i], NULL);
    finalizers_queue(finalizers, first, dead_end, end);
    resolve_ephemerons(closure, worker);
}
