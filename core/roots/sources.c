/* The registered ranges and callbacks. */
#include "roots/roots.h"

#include <stdlib.h>
#include <string.h>

#define MIN_SOURCES ((size_t)16)

/* Neighbouring slots get neighbouring buckets, as a table of handles is mostly filled in order. */
static size_t *bucket_for(const struct sources *sources, const void *data)
{
    uintptr_t word = (uintptr_t)data / WORD_BYTES;
    return &sources->buckets[(word + scatter(word / 64)) & (sources->capacity - 1)];
}

static void append(struct sources *sources, struct root_source source)
{
    size_t *bucket = bucket_for(sources, source.data);
    source.older = *bucket;
    bit_write(sources->resting, sources->count, source.is_resting, true);
    sources->all[sources->count++] = source;
    *bucket = sources->count;
}

static void compact(struct sources *sources)
{
    size_t count = sources->count;
    sources->count = sources->removed_count = 0;
    memset(sources->buckets, 0, sources->capacity * sizeof *sources->buckets);
    for (size_t i = 0; i < count; i++)
        if (!sources->all[i].is_removed)
            append(sources, sources->all[i]);
}

/* Drops the removed sources, and then has room for `capacity`, which is a power of two. */
static bool resize(struct sources *sources, size_t capacity)
{
    if (sources->removed_count)
        compact(sources);
    size_t *buckets = calloc(capacity + capacity / 64 + 1, sizeof *buckets);
    struct root_source *all = buckets ? reallocarray(sources->all, capacity, sizeof *all) : NULL;
    if (!all) {
        free(buckets);
        return false;
    }
    free(sources->buckets);
    *sources = (struct sources){
        all, sources->count, .capacity = capacity, buckets, {(uintptr_t)(buckets + capacity)}};
    compact(sources);
    return true;
}

void sources_set_resting(struct roots *roots, struct root_source *source, bool is_resting)
{
    roots->resting_words += (size_t)(is_resting - source->is_resting) * source->last.capacity;
    source->is_resting = is_resting;
    bit_write(roots->sources.resting, (size_t)(source - roots->sources.all), is_resting, true);
}

bool sources_set_frozen(struct roots *roots, const void *data, bool is_frozen)
{
    struct sources *sources = &roots->sources;
    bool has_any = false;
    guarded_acquire(&roots->lock);
    for (size_t number = sources->count ? *bucket_for(sources, data) : 0; number;
         number = sources->all[number - 1].older) {
        struct root_source *source = &sources->all[number - 1];
        if (source->data != data)
            continue;
        sources_set_resting(roots, source, source->is_resting && is_frozen);
        source->is_frozen = is_frozen;
        has_any = true;
    }
    guarded_release(&roots->lock);
    return has_any;
}

bool sources_add(struct roots *roots, struct root_source source)
{
    const struct lxr_stack *own = stack_of_this_thread();
    if (!own->high)
        return false;
    source.thread = pthread_self();
    source.on_own_stack = !own->is_initial && stack_holds(own, (uintptr_t)source.data);
    guarded_acquire(&roots->lock);
    bool has_room = roots->sources.count < roots->sources.capacity ||
                    resize(&roots->sources, MAX(2 * roots->sources.capacity, MIN_SOURCES));
    if (has_room)
        append(&roots->sources, source);
    guarded_release(&roots->lock);
    return has_room;
}

static bool remove_latest(struct roots *roots, lxr_root_callback *callback, const void *data)
{
    struct sources *sources = &roots->sources;
    for (size_t *link = bucket_for(sources, data); *link; link = &sources->all[*link - 1].older) {
        struct root_source *source = &sources->all[*link - 1];
        if (source->callback != callback || source->data != data)
            continue;
        *link = source->older;
        sources_set_resting(roots, source, false);
        last_roots_release(roots, &source->last);
        *source = (struct root_source){.is_removed = true};
        sources->removed_count++;
        return true;
    }
    return false;
}

/* Compacting costs as much as the capacity, so it waits for enough removals to repay that. */
bool sources_remove(struct roots *roots, lxr_root_callback *callback, const void *data)
{
    struct sources *sources = &roots->sources;
    guarded_acquire(&roots->lock);
    bool removed = sources->count && remove_latest(roots, callback, data);
    if (sources->removed_count > MAX(sources->count / 2, sources->capacity / 16))
        compact(sources);
    if (sources->capacity > MIN_SOURCES && sources->count < sources->capacity / 8)
        (void)resize(sources, sources->capacity / 2);
    guarded_release(&roots->lock);
    return removed;
}

/* A callback that stays, as its data is elsewhere, may still point into its thread's stack. */
void sources_forget_stack(struct roots *roots, const struct mutator *lost)
{
    const struct lxr_stack own = lost->own_stack;
    for (size_t i = 0; i < roots->sources.count; i++) {
        struct root_source *source = &roots->sources.all[i];
        if (stack_holds(&own, (uintptr_t)source->data)) {
            source->thread = lost->thread;
            source->on_own_stack = true;
        } else if (pthread_equal(source->thread, lost->thread) && !source->lost_bytes) {
            source->lost_low = own.low;
            source->lost_bytes = own.high - own.low;
        }
    }
    for (size_t i = roots->stack_count; i-- > 0;) { /* waking one moves it up */
        struct lxr_stack *stack = roots->stacks[i];
        if (!stack_holds(&own, stack->low))
            continue;
        stack->high = stack->low;
        stacks_wake_locked(roots, stack);
    }
}

void sources_drop_forgotten(struct roots *roots)
{
    struct sources *sources = &roots->sources;
    for (size_t i = 0; i < sources->count; i++) {
        struct root_source *source = &sources->all[i];
        source->is_removed |=
            source->on_own_stack && !pthread_equal(source->thread, pthread_self());
        if (!source->is_removed)
            continue;
        sources_set_resting(roots, source, false);
        last_roots_release(roots, &source->last);
    }
    if (sources->count)
        compact(sources);
}
