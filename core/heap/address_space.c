#include "base/memory.h"
#include "heap/storage.h"

#include <inttypes.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

/* Parts are opened in multiples of this, and by an eighth at least, which keeps the calls few. */
#define OPEN_STEP_BYTES (2 * MIB)

/* Address space for each byte of the heap's size. Queues can hold three words for each slot. */
#define PACKET_FACTOR 3
#define MIN_LARGE_FACTOR 2
#define MIN_FACTOR (1 + MIN_LARGE_FACTOR + PACKET_FACTOR + 1) /* the last for the side tables */

/* The nth heap of a process gets an nth of this, so that thousands fit in 47 bits. It also keeps a
 * page's number within 32 bits. */
#define FIRST_SHARE_BYTES ((uint64_t)8 << 40)

/* A heap takes some 60 mappings, and Linux allows a process 65,530. Those after this many open
 * their tables at once, and take 8. */
#define UNCROWDED_HEAPS 256

/* Half of a limit is left to the program. */
static uint64_t within_limit(uint64_t bytes, int resource)
{
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return bytes;
    return MIN(bytes, limit.rlim_cur / 2);
}

/* The same for limits that only a trial shows, such as an emulator's or that of locked memory. */
static uint64_t within_trial(uint64_t bytes)
{
    for (; bytes > MIB; bytes -= bytes / 4) {
        void *trial = memory_reserve(bytes + bytes / 2);
        if (trial) {
            munmap(trial, bytes + bytes / 2);
            break;
        }
    }
    return bytes;
}

/* Large objects never move, so their part has room for the worst fragmentation. First fit never
 * needs more than the live bytes times the binary logarithm of the range of sizes, plus a little
 * (Robson, 1977). */
static uint64_t safe_large_factor(uint64_t max_bytes)
{
    return 64 - (uint64_t)__builtin_clzll(max_bytes >> LARGE_PAGE_SHIFT);
}

struct address_plan address_space_plan(uint64_t *max_bytes, bool may_lower, size_t heaps)
{
    if (may_lower)
        *max_bytes = MAX(within_limit(*max_bytes, RLIMIT_DATA), MIB);
    /* An eighth of the large part goes to its side tables. */
    uint64_t factor = MIN_FACTOR + (safe_large_factor(*max_bytes) - MIN_LARGE_FACTOR) * 9 / 8 + 1;
    uint64_t share = MIN(*max_bytes * factor, FIRST_SHARE_BYTES / (heaps + 1));
    share = within_trial(within_limit(share, RLIMIT_AS));
    if (may_lower)
        *max_bytes = MAX(MIN(*max_bytes, share / MIN_FACTOR), MIB);
    uint64_t spare_bytes = saturating_subtract(share, *max_bytes * MIN_FACTOR) / 9 * 8;
    return (struct address_plan){
        .block_bytes = round_up(*max_bytes, OPEN_STEP_BYTES),
        .large_bytes = round_up(*max_bytes * MIN_LARGE_FACTOR + spare_bytes, OPEN_STEP_BYTES),
        .crowded = heaps >= UNCROWDED_HEAPS};
}

void address_space_note_refusal(struct storage *storage)
{
    STORAGE_FAIL(
        storage,
        "the kernel refused the memory or the address space for a heap of %" PRIu64
        " MiB, which reserves %d times that; lower heap.size or heap.max, or raise ulimit -v "
        "and -d",
        storage->reserved_bytes / MIB, MIN_FACTOR);
}

/* Huge pages are off until they are asked for, whatever the system's default. */
static uintptr_t add_mapping(struct storage *storage, size_t bytes, bool writable)
{
    struct address_space *space = &storage->space;
    size_t alignment = writable ? 0 : MAX(space->huge_bytes, OPEN_STEP_BYTES);
    alignment = bytes < alignment ? 0 : alignment;
    void *start = NULL;
    if (space->mapping_count < MAX_MAPPINGS && !*storage->problem.message)
        start = writable ? memory_map(bytes) : memory_reserve(bytes + alignment);
    if (!start) {
        address_space_note_refusal(storage);
        return 0;
    }
    space->mappings[space->mapping_count++] = (struct mapping){(uintptr_t)start, bytes + alignment};
    (void)madvise(start, bytes + alignment, MADV_NOHUGEPAGE);
    return alignment ? round_up((uintptr_t)start, alignment) : (uintptr_t)start;
}

void *address_space_map(struct heap *heap, size_t bytes)
{
    return (void *)add_mapping(storage_of(heap), bytes, true);
}

static void add_area(struct storage *storage, enum part part, uintptr_t start, size_t bytes)
{
    struct address_space *space = &storage->space;
    if (space->area_count == MAX_MAPPINGS)
        address_space_note_refusal(storage);
    else
        space->areas[space->area_count++] = (struct area){start, bytes, 0, part};
}

void *address_space_array(struct heap *heap, enum part part, size_t bytes)
{
    struct storage *storage = storage_of(heap);
    bool whole = storage->space.plan.crowded || bytes <= 64 * KIB;
    uintptr_t start = add_mapping(storage, bytes, whole);
    if (start && !whole)
        add_area(storage, part, start, bytes);
    return (void *)start;
}

static void note_conflict(struct storage *storage, const char *what, const char *name)
{
    STORAGE_FAIL(storage,
                 "two plugins use the %s \"%.60s\" in different shapes; rename it in one of them",
                 what, name);
}

static uintptr_t open_table(struct heap *heap, const char *name, unsigned shift, bool is_sparse)
{
    struct storage *storage = storage_of(heap);
    struct address_space *space = &storage->space;
    for (const struct table *table = space->tables; table < space->tables + space->table_count;
         table++) {
        if (strcmp(table->name, name) != 0)
            continue;
        if (table->shift != shift)
            note_conflict(storage, "side table", name);
        return table->base;
    }
    if (space->table_count == MAX_TABLES)
        address_space_note_refusal(storage);
    size_t block_part = space->plan.block_bytes >> shift;
    uintptr_t start = add_mapping(storage, heap->codec.span_bytes >> shift, space->plan.crowded);
    if (!start)
        return 0;
    if (!space->plan.crowded) {
        add_area(storage, PART_BLOCKS, start, block_part);
        add_area(storage, PART_LARGE, start + block_part, space->plan.large_bytes >> shift);
    }
    space->tables[space->table_count] =
        (struct table){name, start - (heap->codec.base >> shift), shift, is_sparse};
    return space->tables[space->table_count++].base;
}

uintptr_t address_space_table(struct heap *heap, const char *name, unsigned shift)
{
    return open_table(heap, name, shift, false);
}

struct bitmap address_space_sparse_bitmap(struct heap *heap, const char *name)
{
    return (struct bitmap){open_table(heap, name, BIT_TABLE_SHIFT, true)};
}

struct channel *address_space_channel(struct heap *heap, const char *name, unsigned flags)
{
    struct storage *storage = storage_of(heap);
    struct channel *channel = heap->channels;
    for (; channel < heap->channels + heap->channel_count; channel++) {
        if (strcmp(channel->name, name) != 0)
            continue;
        if (channel->flags != flags)
            note_conflict(storage, "channel", name);
        return channel;
    }
    if (heap->channel_count == MAX_CHANNELS) {
        address_space_note_refusal(storage);
        return NULL;
    }
    *channel = (struct channel){
        .flags = flags, .index = heap->channel_count++, .pool = &storage->packets, .name = name};
    for (unsigned i = 0; i < heap->worker_count; i++)
        heap->workers[i].lanes[channel->index].channel = channel;
    return channel;
}

/* A page more covers an entry that straddles the end. A huge page is used only if all of it is
 * open. */
static bool open_area(const struct address_space *space, struct area *area, double share)
{
    size_t bytes = round_up((size_t)((double)area->bytes * share) + 1, memory_page_bytes());
    if (space->huge_bytes && bytes > space->huge_bytes)
        bytes = round_up(bytes, space->huge_bytes);
    bytes = MIN(bytes + memory_page_bytes(), area->bytes);
    if (bytes > area->open_bytes &&
        !memory_open(area->start + area->open_bytes, bytes - area->open_bytes))
        return false;
    area->open_bytes = MAX(area->open_bytes, bytes);
    return true;
}

/* Packets are opened ahead, as a collection has no way to fail. */
static bool open_part(struct storage *storage, enum part part, uintptr_t start, size_t bytes,
                      size_t span)
{
    struct address_space *space = &storage->space;
    for (struct area *area = space->areas; area < space->areas + space->area_count; area++)
        if (area->part == part && !open_area(space, area, (double)bytes / (double)span))
            return false;
    if (!packet_pool_open(&storage->packets, bytes / 8 + MIB / 2) || !memory_open(start, bytes))
        return false;
    STORE_RELEASE(&storage->heap.open_end[part], start + bytes);
    return true;
}

bool address_space_open(struct heap *heap, enum part part, uintptr_t end)
{
    if (end <= LOAD_ACQUIRE(&heap->open_end[part]))
        return true;
    struct storage *storage = storage_of(heap);
    struct address_space *space = &storage->space;
    uintptr_t start = part == PART_BLOCKS ? heap->codec.base : heap->large_base;
    size_t span = part == PART_BLOCKS ? space->plan.block_bytes : space->plan.large_bytes;
    size_t needed = round_up(end - start, OPEN_STEP_BYTES);
    size_t ample = MIN(round_up(needed + needed / 8 - OPEN_STEP_BYTES / 2, OPEN_STEP_BYTES), span);
    lock_acquire(&space->lock);
    bool opened = end <= heap->open_end[part] ||
                  (needed <= span && (open_part(storage, part, start, ample, span) ||
                                      open_part(storage, part, start, needed, span)));
    lock_release(&space->lock);
    return opened;
}

void address_space_reserve(struct storage *storage, struct address_plan plan, size_t huge_bytes)
{
    struct heap *heap = &storage->heap;
    storage->space.plan = plan;
    storage->space.huge_bytes = huge_bytes;
    heap->codec.span_bytes = plan.block_bytes + plan.large_bytes;
    heap->codec.base = add_mapping(storage, heap->codec.span_bytes, false);
    heap->large_base = heap->codec.base + plan.block_bytes;
    heap->open_end[PART_BLOCKS] = heap->codec.base;
    heap->open_end[PART_LARGE] = heap->large_base;

    struct packet_pool *packets = &storage->packets;
    packets->capacity = (PACKET_FACTOR * plan.block_bytes + 32 * MIB) / PACKET_BYTES;
    packets->arena = (struct packet *)add_mapping(storage, packets->capacity * PACKET_BYTES, false);
    packets->groups = (struct packet_group *)add_mapping(
        storage, packets->capacity / GROUP_PACKETS * sizeof *packets->groups, plan.crowded);
}

void address_space_release(struct storage *storage)
{
    for (size_t i = 0; i < storage->space.mapping_count; i++)
        munmap((void *)storage->space.mappings[i].start, storage->space.mappings[i].bytes);
}

uint64_t table_bytes(const struct address_space *space, uint64_t object_bytes)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < space->table_count; i++)
        bytes += space->tables[i].is_sparse ? 0 : object_bytes >> space->tables[i].shift;
    return bytes;
}
