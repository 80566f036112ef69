#include "kit/copier.h"

#include "kit/blocks.h"
#include "kit/memory.h"
#include "kit/reuse.h"
#include "kit/vtables.h"

static void region_close(struct heap *heap, struct region *region, bool solo)
{
    size_t bytes = region->cursor - region->start;
    if (bytes) {
        table_fill(heap->live, region->start, bytes, true, solo);
        if (heap->trace == TRACE_MARKING || heap->trace == TRACE_SWEEPING)
            table_fill(heap->marks, region->start, bytes, true, solo);
    }
    region->start = region->cursor = region->end = 0;
}

static void prefetch_for_writing(uintptr_t start, uintptr_t end)
{
    for (; start < end; start += CACHE_LINE_BYTES)
        __builtin_prefetch((const void *)start, 1);
}

/* A block's memory is cold, or was last seen by whichever processor freed it, and is slow to get
 * line by line. The copying loop fetches ahead through a clean one. */
static void prefetch_block(const struct heap *heap, uintptr_t start, bool clean)
{
    uintptr_t end = (start | (block_bytes(heap) - 1)) + 1;
    prefetch_for_writing((uintptr_t)count_byte(heap->starts, start),
                         (uintptr_t)count_byte(heap->starts, end));
    prefetch_for_writing((uintptr_t)bits_word(heap->live, word_index(start)),
                         (uintptr_t)bits_word(heap->live, word_index(end)));
    if (clean) {
        prefetch_for_writing(start, start + COPY_PREFETCH_BYTES);
        return;
    }
    for (uintptr_t span = start & ~(BIT_WORD_SPAN - 1); span < end; span += BIT_WORD_SPAN)
        for (uint64_t gaps = ~LOAD(bits_word(heap->live, word_index(span))); gaps;
             gaps &= ~(0xFFULL << (lowest_bit(gaps) & ~7U)))
            __builtin_prefetch((const void *)(span + lowest_bit(gaps) * WORD_BYTES), 1);
}

static bool region_open(struct worker *worker, struct region *region, size_t bytes,
                        enum region_use use)
{
    struct heap *heap = worker->heap;
    struct region next = {.search = region->search};
    use = heap->copy_into_holes ? use : REGION_COPY_CLEAN;
    bool found = heap->small_space.vtable->take_region(heap->small_space.state, &next, bytes, use);
    uintptr_t searched = region->search;
    region->search = next.search;
    if (!found)
        return false;
    region_close(heap, region, worker->solo);
    *region = next;
    bool clean = next.end - next.start == block_bytes(heap);
    if ((next.start ^ searched) >= block_bytes(heap))
        prefetch_block(heap, next.start, clean);
    note_reuse(heap, next.start, next.end);
    if (heap->poisons)
        memory_unpoison(next.start, next.end - next.start);
    if (heap->unlogged.base && clean)
        table_fill(heap->unlogged, next.start, next.end - next.start, true, worker->solo);
    return true;
}

uintptr_t copier_allocate_slow(struct worker *worker, size_t bytes)
{
    struct copier *copier = &worker->copier;
    bool overflows = bytes > worker->heap->overflow_bytes;
    struct region *region = overflows ? &copier->overflow : &copier->small;
    if (region->cursor + bytes > region->end) {
        if (copier->refused_bytes && bytes >= copier->refused_bytes)
            return 0;
        if (!region_open(worker, region, bytes, overflows ? REGION_COPY_OVERFLOW : REGION_COPY)) {
            copier->refused_bytes = bytes;
            return 0;
        }
    }
    region->cursor += bytes;
    return region->cursor - bytes;
}

uintptr_t copy_hashed(struct worker *worker, uintptr_t object, uint64_t header)
{
    size_t words = (uint32_t)header >> HEADER_WORDS_SHIFT;
    uintptr_t copy = copier_allocate(worker, (words + 1) * WORD_BYTES);
    if (!copy)
        return 0;
    copy_words(copy, object, words);
    ((slot_word *)copy)[words] = header & HEADER_HASH_STORED ? ((const slot_word *)object)[words]
                                                             : address_hash(worker->heap, object);
    *(slot_word *)copy = header | HEADER_MATURE | HEADER_HASH_STORED;
    return copy;
}

void copiers_close(struct heap *heap)
{
    for (unsigned i = 0; i < heap->worker_count; i++) {
        struct copier *copier = &heap->workers[i].copier;
        region_close(heap, &copier->small, true);
        region_close(heap, &copier->overflow, true);
        *copier = (struct copier){0};
    }
}
