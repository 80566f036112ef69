#include "heap/storage.h"

#include "base/fork_guard.h"
#include "base/machine.h"
#include "base/memory.h"

#include <inttypes.h>

/* `needed` are the bits of an address. */
static bool check_tag(const struct codec *codec, const lxr_tag *tag, uint64_t needed,
                      const char *mask, const char *bits, lxr_error *error)
{
    if (tag->bits & ~tag->mask)
        return fail(error, "%s has bits outside %s, so no word could be a reference", bits, mask);
    if (tag->bits & codec->address_mask)
        return fail(error,
                    "%s overlaps options.address_mask; leave the tag's bits out of address_mask",
                    bits);
    if (needed & (~codec->address_mask | tag->mask))
        return fail(error,
                    "options.address_mask must include the address bits %#" PRIx64
                    ", and %s none of them",
                    needed, mask);
    if (tag->offset % WORD_BYTES || tag->offset > MAX_TAG_OFFSET)
        return fail(error, "a tag's offset is %zu, but must be a multiple of 8 up to %d",
                    tag->offset, MAX_TAG_OFFSET);
    return true;
}

static bool set_codec(struct storage *storage, const lxr_options *options, lxr_error *error)
{
    struct codec *codec = &storage->heap.codec;
    lxr_tag only = {options->tag_mask, options->tag_bits, 0};
    codec->address_mask = options->address_mask ? options->address_mask : UINT64_MAX;
    uint64_t needed =
        low_bits(64 - (size_t)__builtin_clzll(codec->base + codec->span_bytes + MAX_TAG_OFFSET)) &
        ~(WORD_BYTES - 1);
    if (options->tag_count && (only.mask || !options->tags || options->tag_count > LXR_MAX_TAGS))
        return fail(error,
                    "options.tags must list at most %d tags, and options.tag_mask must then be 0",
                    LXR_MAX_TAGS);
    if (!check_tag(codec, &only, needed, "options.tag_mask", "options.tag_bits", error))
        return false;
    for (size_t i = 0; i < options->tag_count; i++) {
        storage->tags[i] = options->tags[i];
        codec->has_offsets |= storage->tags[i].offset != 0;
        if (!check_tag(codec, &storage->tags[i], needed, "a tag's mask", "a tag's bits", error))
            return false;
    }
    storage->tags[options->tag_count] = NO_MORE_TAGS;
    codec->tags = options->tag_count ? storage->tags : NULL;
    codec->tested_mask = codec->address_mask | only.mask;
    codec->lowest = codec->base | only.bits;
    codec->span_words = codec->span_bytes / WORD_BYTES;
    codec->cleared_word = options->cleared_word;
    return !is_reference(codec, codec->cleared_word) ||
           fail(error, "options.cleared_word has the form of a reference; choose an immediate");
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

/* The bounds that the settings ask for. The largest is 0 if they leave it open. */
static uint64_t wanted_min_bytes(const struct settings *settings)
{
    return settings->size_bytes ? settings->size_bytes : settings->min_bytes;
}

static uint64_t wanted_max_bytes(const struct settings *settings)
{
    if (settings->size_bytes || settings->max_bytes)
        return settings->size_bytes ? settings->size_bytes : settings->max_bytes;
    return MIN(settings->limit_bytes, LXR_MAX_HEAP_BYTES);
}

/* By default a quarter of the memory is left to side tables, and to the program itself. */
static void reserve_address_space(struct storage *storage, size_t heaps)
{
    const struct settings *settings = storage->settings;
    uint64_t min_bytes = wanted_min_bytes(settings);
    uint64_t max_bytes = storage->first_wanted_bytes = wanted_max_bytes(settings);
    if (!max_bytes)
        max_bytes = MAX(MIN(machine_memory_bytes() / 4 * 3, LXR_MAX_HEAP_BYTES), MIB);
    bool may_lower = !settings->max_bytes && !settings->size_bytes;
    struct address_plan plan = address_space_plan(&max_bytes, may_lower, heaps);
    if (max_bytes < min_bytes) {
        max_bytes = min_bytes;
        plan = address_space_plan(&max_bytes, false, heaps);
    }
    storage->reserved_bytes = max_bytes;
    budget_set_bounds(&storage->heap, min_bytes, max_bytes);
    /* Under a tight limit, a few half-used huge pages would take much of it. */
    uint64_t huge_bytes = settings->huge_pages ? machine_huge_page_bytes() : 0;
    bool affords = huge_bytes <= max_bytes / (settings->limit_bytes ? 32 : 2);
    address_space_reserve(storage, plan, affords ? huge_bytes : 0);
}

bool storage_is_sound(const struct storage *storage, lxr_error *error)
{
    return !*storage->problem.message || fail(error, "%s", storage->problem.message);
}

bool storage_open(struct storage *storage, struct settings *settings, size_t heaps,
                  const struct services *services, const lxr_options *options, lxr_error *error)
{
    struct heap *heap = &storage->heap;
    heap->core = services;
    heap->settings = storage->settings = settings;
    heap->late_clearing = options->late_clearing;
    heap->data = options->data;
    heap->fixed_addresses = options->fixed_addresses;
    heap->poisons = memory_is_watched();
    heap->stats.workers = settings->workers;
    reserve_address_space(storage, heaps);
    types_open(&storage->types, heap);
    open_workers(heap);
    heap->young_regions = services->channel(heap, "young-regions", CHANNEL_PAIRS);
    heap->unsettled_regions = services->channel(heap, "unsettled-regions", CHANNEL_PAIRS);
    return storage_is_sound(storage, error) && set_codec(storage, options, error);
}

static uint64_t within_limit(const struct storage *storage, const struct settings *settings,
                             uint64_t bytes)
{
    return settings->limit_bytes
               ? MIN(bytes,
                     budget_within_limit(settings->limit_bytes, table_bytes(&storage->space, MIB)))
               : bytes;
}

static uint64_t allowed_max_bytes(const struct storage *storage, const struct settings *settings)
{
    uint64_t bytes = wanted_max_bytes(settings);
    return within_limit(storage, settings,
                        bytes ? MIN(bytes, storage->reserved_bytes) : storage->reserved_bytes);
}

bool storage_can_tune(const struct storage *storage, const struct config *config, lxr_error *error)
{
    const struct settings *settings = &config->settings;
    const char *min_key = settings->size_bytes ? "size" : "min";
    uint64_t min_bytes = wanted_min_bytes(settings);
    uint64_t max_bytes = wanted_max_bytes(settings);
    max_bytes =
        max_bytes == storage->first_wanted_bytes ? 0 : within_limit(storage, settings, max_bytes);
    if (MAX(min_bytes, max_bytes) > storage->reserved_bytes) {
        const char *key = min_bytes > storage->reserved_bytes ? min_key
                          : settings->max_bytes               ? "max"
                                                              : "limit";
        return fail(
            error,
            "%s: heap.%s is above the %" PRIu64
            "K that the running heap has address space for; lower it, or restart the program",
            config_place(config, "heap", key), key, storage->reserved_bytes / KIB);
    }
    return min_bytes <= allowed_max_bytes(storage, settings) ||
           fail(error,
                "%s: heap.limit leaves %" PRIu64
                "K for objects beside tables and buffers, which is less than heap.%s; raise the "
                "one, or lower the other",
                config_place(config, "heap", "limit"), allowed_max_bytes(storage, settings) / KIB,
                min_key);
}

void storage_tune(struct storage *storage, const struct settings *wanted)
{
    struct settings *settings = storage->settings;
    STORE(&settings->size_bytes, wanted->size_bytes);
    STORE(&settings->min_bytes, wanted->min_bytes);
    STORE(&settings->limit_bytes, wanted->limit_bytes);
    double growth = wanted->growth;
    __atomic_store(&settings->growth, &growth, __ATOMIC_RELAXED);
    STORE(&settings->pace_ns, wanted->pace_ns);
    STORE(&settings->catch_up_ns, wanted->catch_up_ns);
    budget_set_bounds(&storage->heap, wanted_min_bytes(wanted), allowed_max_bytes(storage, wanted));
}

bool storage_start(struct storage *storage, const struct config *config, lxr_error *error)
{
    struct heap *heap = &storage->heap;
    if (!storage_is_sound(storage, error) || !storage_can_tune(storage, config, error))
        return false;
    storage_tune(storage, &config->settings);
    budget_end_pause(heap, false);
    resident_start(storage);
    statistics_start(storage);
    /* A size that the program has asked for is refused now or never. */
    if (!address_space_open(heap, PART_BLOCKS,
                            heap->codec.base + MAX(wanted_min_bytes(heap->settings), 1)))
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
