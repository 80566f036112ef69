#include "heap/storage.h"

#include "base/fork_guard.h"
#include "base/machine.h"
#include "base/memory.h"

#include <inttypes.h>

static bool set_codec(struct codec *codec, const lxr_options *options, lxr_error *error)
{
    codec->address_mask = options->address_mask ? options->address_mask : UINT64_MAX;
    codec->tested_mask = codec->address_mask | options->tag_mask;
    codec->lowest = codec->base | options->tag_bits;
    codec->span_words = codec->span_bytes / WORD_BYTES;
    uint64_t needed =
        low_bits(64 - (size_t)__builtin_clzll(codec->base + codec->span_bytes)) & ~(WORD_BYTES - 1);
    if (options->tag_bits & ~options->tag_mask)
        return fail(
            error,
            "options.tag_bits has bits outside options.tag_mask, so no word could be a reference");
    if (options->tag_bits & codec->address_mask)
        return fail(error, "options.tag_bits overlaps options.address_mask; leave the tag's bits "
                           "out of address_mask");
    if (needed & (~codec->address_mask | options->tag_mask))
        return fail(error,
                    "options.address_mask must include the address bits %#" PRIx64
                    ", and options.tag_mask none of them",
                    needed);
    return true;
}

static void open_workers(struct heap *heap)
{
    size_t count = MAX(heap->settings->workers, heap->settings->concurrent_workers);
    heap->workers = heap->core->reserve(heap, count * sizeof(struct worker));
    heap->worker_count = heap->workers ? (unsigned)count : 0;
    for (unsigned i = 0; i < heap->worker_count; i++) {
        heap->workers[i].heap = heap;
        heap->workers[i].index = i;
        heap->workers[i].solo = i == 0;
    }
}

static void reserve_address_space(struct storage *storage, struct settings *settings,
                                  bool may_lower, size_t heaps)
{
    lxr_stats *stats = &storage->heap.stats;
    uint64_t max_bytes = settings->max_bytes;
    struct address_plan plan = address_space_plan(&max_bytes, may_lower, heaps);
    if (max_bytes < settings->min_bytes) {
        max_bytes = settings->min_bytes;
        plan = address_space_plan(&max_bytes, false, heaps);
    }
    stats->heap_max_bytes = settings->max_bytes = max_bytes;
    stats->heap_bytes = stats->heap_min_bytes =
        settings->min_bytes ? settings->min_bytes : MIN(NURSERY_BYTES, max_bytes);
    /* Under a tight limit, a few half-used huge pages would take much of it. */
    uint64_t huge_bytes = settings->huge_pages ? machine_huge_page_bytes() : 0;
    bool affords = huge_bytes <= max_bytes / (settings->limit_bytes ? 32 : 2);
    address_space_reserve(storage, plan, affords ? huge_bytes : 0);
}

bool storage_is_sound(const struct storage *storage, lxr_error *error)
{
    return !*storage->problem.message || fail(error, "%s", storage->problem.message);
}

bool storage_open(struct storage *storage, struct settings *settings, bool may_lower, size_t heaps,
                  const struct services *services, const lxr_options *options, lxr_error *error)
{
    struct heap *heap = &storage->heap;
    heap->core = services;
    heap->settings = settings;
    heap->poisons = sanitizer_is_present();
    heap->stats.workers = settings->workers;
    reserve_address_space(storage, settings, may_lower, heaps);
    types_open(&storage->types, heap);
    open_workers(heap);
    heap->young_regions = services->channel(heap, "young-regions", CHANNEL_PAIRS);
    return storage_is_sound(storage, error) && set_codec(&heap->codec, options, error);
}

bool storage_start(struct storage *storage, lxr_error *error)
{
    struct heap *heap = &storage->heap;
    if (!storage_is_sound(storage, error))
        return false;
    resident_start(storage);
    statistics_start(storage);
    /* A size that the program has asked for is refused now or never. */
    if (!address_space_open(heap, PART_BLOCKS,
                            heap->codec.base + MAX(heap->settings->min_bytes, 1)))
        address_space_note_refusal(storage);
    return storage_is_sound(storage, error);
}

void storage_close(struct storage *storage)
{
    struct heap *heap = &storage->heap;
    for (unsigned i = 0; i < heap->channel_count; i++) {
        for (unsigned k = 0; k < heap->worker_count; k++)
            lane_close(&heap->workers[k].lanes[i]);
        channel_clear(&heap->channels[i]);
    }
    types_close(&storage->types);
    resident_unpoison(storage);
    address_space_release(storage);
}

void storage_check(const struct storage *storage)
{
    budget_check(&storage->heap);
    for (unsigned i = 0; i < storage->heap.channel_count; i++)
        channel_check(&storage->heap.channels[i]);
}

void storage_drain(struct storage *storage)
{
    guard_pass_through(&storage->types.lock);
    guard_pass_through(&storage->space.lock);
}

void storage_forget_threads(struct storage *storage)
{
    storage->types.lock = storage->space.lock = storage->resident.lock = storage->packets.lock =
        (struct lock){0};
}
