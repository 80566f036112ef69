/* One reservation holds the blocks, and then twice as much for large objects, which cannot be
 * compacted. The two share one budget, so when one touches fresh memory the other gives some back.
 */
#include "heap/address_space.h"

#include "kit/memory.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

/* Of address space for each byte of heap: 3 for objects, 3 for packets, and the tables. */
#define SPACE_FACTOR 7
#define TRIM_STEP_BYTES (4 * MIB)
/* A smaller heap would be mostly the unused part of a huge page. */
#define MIN_HUGE_HEAP_BYTES (8 * MIB)

static void *service_reserve(struct heap *shared, size_t bytes)
{
    lxr_heap *heap = core_of(shared);
    void *start = heap->mapping_count < MAX_MAPPINGS ? memory_reserve(bytes) : NULL;
    if (start)
        heap->mappings[heap->mapping_count++] = (struct mapping){start, bytes};
    heap->ran_out |= !start;
    return start;
}

static void advise_huge(const lxr_heap *heap, uintptr_t start, size_t bytes)
{
    if (heap->settings.huge_pages && heap->settings.max_bytes >= MIN_HUGE_HEAP_BYTES)
        (void)madvise((void *)start, bytes & ~(HUGE_PAGE_BYTES - 1), MADV_HUGEPAGE);
}

static uintptr_t reserve_aligned(struct heap *shared, size_t bytes)
{
    size_t slack = bytes < HUGE_PAGE_BYTES ? 0 : HUGE_PAGE_BYTES;
    uintptr_t start = (uintptr_t)service_reserve(shared, bytes + slack);
    if (start)
        (void)madvise((void *)start, bytes + slack, MADV_NOHUGEPAGE);
    return slack ? round_up(start, slack) : start;
}

static uintptr_t service_table(struct heap *shared, const char *name, unsigned shift)
{
    lxr_heap *heap = core_of(shared);
    for (size_t i = 0; i < heap->table_count; i++)
        if (strcmp(heap->tables[i].name, name) == 0)
            return heap->tables[i].base;
    uintptr_t start = heap->table_count < MAX_TABLES
                          ? reserve_aligned(shared, shared->codec.span_bytes >> shift)
                          : 0;
    heap->ran_out |= !start;
    if (!start)
        return 0;
    /* Huge pages only for the blocks' part, and only once the heap is large enough to fill them. */
    size_t block_part = (shared->large_base - shared->codec.base) >> shift;
    if (block_part > HUGE_PAGE_BYTES && shift <= BIT_TABLE_SHIFT)
        advise_huge(heap, start + HUGE_PAGE_BYTES, block_part - HUGE_PAGE_BYTES);
    heap->tables[heap->table_count] =
        (struct table){name, start - (shared->codec.base >> shift), shift};
    return heap->tables[heap->table_count++].base;
}

static struct channel *service_channel(struct heap *shared, const char *name, unsigned flags)
{
    for (unsigned i = 0; i < shared->channel_count; i++)
        if (strcmp(shared->channels[i].name, name) == 0)
            return &shared->channels[i];
    core_of(shared)->ran_out |= shared->channel_count == MAX_CHANNELS;
    if (shared->channel_count == MAX_CHANNELS)
        return NULL;
    struct channel *channel = &shared->channels[shared->channel_count];
    *channel = (struct channel){.flags = flags,
                                .index = shared->channel_count++,
                                .pool = &core_of(shared)->packets,
                                .name = name};
    for (unsigned i = 0; i < shared->worker_count; i++)
        shared->workers[i].lanes[channel->index].channel = channel;
    return channel;
}

size_t excess_bytes(const lxr_heap *heap)
{
    const lxr_stats *stats = &heap->shared.stats;
    uint64_t heap_bytes = LOAD(&stats->heap_bytes);
    /* A size that follows the live data wavers, and pages are dear to fault in again. */
    uint64_t slack = heap_bytes / (stats->heap_min_bytes == stats->heap_max_bytes ? 128 : 8) + MIB;
    slack = MIN(slack, stats->heap_max_bytes / 128 + MIB + (stats->heap_max_bytes - heap_bytes));
    return saturating_subtract(LOAD(&stats->committed_bytes), heap_bytes + slack);
}

static size_t trim_space(const struct space *space, size_t bytes)
{
    return bytes && space->vtable->trim ? space->vtable->trim(space->state, bytes) : 0;
}

static size_t trim(lxr_heap *heap, size_t bytes)
{
    size_t trimmed = trim_space(&heap->shared.small_space, bytes);
    return trimmed + trim_space(&heap->shared.large_space, saturating_subtract(bytes, trimmed));
}

size_t trim_some(lxr_heap *heap)
{
    size_t excess = excess_bytes(heap);
    return excess ? trim(heap, TRIM_STEP_BYTES) : 0;
}

static void service_commit(struct heap *shared, size_t bytes)
{
    lxr_heap *heap = core_of(shared);
    ADD(&shared->stats.committed_bytes, bytes);
    size_t excess = excess_bytes(heap);
    if (excess)
        trim(heap, MIN(excess, bytes) + MIB / 2);
    raise_to(&shared->stats.peak_committed_bytes, LOAD(&shared->stats.committed_bytes));
}

/* The tables with an entry for each word say nothing about free memory. */
static bool service_decommit(struct heap *shared, uintptr_t start, size_t bytes)
{
    const lxr_heap *heap = core_of(shared);
    for (size_t i = 0; i < heap->table_count; i++) {
        const struct table *table = &heap->tables[i];
        if (table->shift <= BIT_TABLE_SHIFT)
            memory_discard(table->base + (start >> table->shift), bytes >> table->shift);
    }
    SUBTRACT(&shared->stats.committed_bytes, bytes);
    return memory_discard(start, bytes);
}

const struct services core_services = {service_reserve, service_table,  service_channel,
                                       gang_drain,      service_commit, service_decommit};

/* Half of the limit is left to the program. */
static uint64_t within_limit(uint64_t max_bytes, int resource)
{
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return max_bytes;
    return MIN(max_bytes, limit.rlim_cur / SPACE_FACTOR / 2);
}

uint64_t address_space_affords(uint64_t max_bytes)
{
    max_bytes = within_limit(within_limit(max_bytes, RLIMIT_AS), RLIMIT_DATA);
    for (; max_bytes > MIB; max_bytes /= 2) {
        void *trial = memory_reserve(max_bytes * SPACE_FACTOR);
        if (trial) {
            munmap(trial, max_bytes * SPACE_FACTOR);
            break;
        }
    }
    return max_bytes;
}

void address_space_reserve(lxr_heap *heap)
{
    struct heap *shared = &heap->shared;
    size_t block_span = round_up(heap->settings.max_bytes, HUGE_PAGE_BYTES);
    shared->codec.span_bytes = 3 * block_span;
    shared->codec.base = reserve_aligned(shared, shared->codec.span_bytes);
    shared->large_base = shared->large_top = shared->codec.base + block_span;
    if (shared->codec.base) {
        advise_huge(heap, shared->codec.base, block_span);
        advise_huge(heap, shared->large_base + HUGE_PAGE_BYTES, 2 * block_span - HUGE_PAGE_BYTES);
    }

    struct packet_pool *packets = &heap->packets;
    packets->capacity = (3 * block_span + 32 * MIB) / PACKET_BYTES;
    packets->arena = (struct packet *)reserve_aligned(shared, packets->capacity * PACKET_BYTES);
    packets->spare = service_reserve(shared, packets->capacity * sizeof *packets->spare);
}

void address_space_release(lxr_heap *heap)
{
    const struct heap *shared = &heap->shared;
    if (shared->blocks) {
        memory_unpoison(shared->codec.base, (size_t)shared->block_count << shared->block_shift);
        memory_unpoison(shared->large_base, shared->large_top - shared->large_base);
    }
    for (size_t i = 0; i < heap->mapping_count; i++)
        munmap(heap->mappings[i].start, heap->mappings[i].bytes);
}

uint64_t table_bytes(const lxr_heap *heap)
{
    uint64_t committed = LOAD(&heap->shared.stats.committed_bytes);
    uint64_t bytes = 0;
    for (size_t i = 0; i < heap->table_count; i++)
        bytes += committed >> heap->tables[i].shift;
    return bytes;
}
