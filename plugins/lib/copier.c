#include "lib/copier.h"

#include "base/memory.h"

void copier_connect(struct copier *self, struct heap *heap, bool fills_holes)
{
    ASSERT(small_space_find(heap)->generation, "a space whose objects move has generations");
    *self = (struct copier){heap,
                            small_space_find(heap),
                            liveness_find(heap),
                            barrier_find(heap),
                            remembering_find(heap),
                            fills_holes,
                            heap->core->reserve(heap, heap->worker_count * sizeof *self->regions)};
}

static void region_close(const struct copier *self, struct region *region, bool solo)
{
    size_t bytes = region->cursor - region->start;
    ASSERT(region->cursor <= region->end, "copies stay inside their region");
    if (bytes) {
        table_fill(self->liveness->live, region->start, bytes, true, solo);
        mark_as_new(self->liveness->tracing, region->start, bytes, solo);
    }
    region->start = region->cursor = region->end = 0;
}

static void prefetch_for_writing(uintptr_t start, uintptr_t end)
{
    for (; start < end; start += CACHE_LINE_BYTES)
        __builtin_prefetch((const void *)start, 1);
}

/* A new block is cold, or in another processor's cache, so its side tables and holes are fetched
 * at once. In a clean block the copying loop prefetches as it goes. */
static void prefetch_block(const struct liveness *liveness, uintptr_t start, bool clean)
{
    uintptr_t end = (start | (block_bytes(liveness->blocks) - 1)) + 1;
    prefetch_for_writing((uintptr_t)count_byte(liveness->starts, start),
                         (uintptr_t)count_byte(liveness->starts, end));
    prefetch_for_writing((uintptr_t)bits_word(liveness->live, word_index(start)),
                         (uintptr_t)bits_word(liveness->live, word_index(end)));
    if (clean) {
        prefetch_for_writing(start, start + COPY_PREFETCH_BYTES);
        return;
    }
    for (uintptr_t span = start & ~(BIT_WORD_SPAN - 1); span < end; span += BIT_WORD_SPAN)
        for (uint64_t gaps = ~LOAD(bits_word(liveness->live, word_index(span))); gaps;
             gaps &= ~(0xFFULL << (lowest_bit(gaps) & ~7U)))
            __builtin_prefetch((const void *)(span + lowest_bit(gaps) * WORD_BYTES), 1);
}

static bool region_open(const struct copier *self, struct worker *worker, struct region *region,
                        size_t bytes, enum region_use use)
{
    const struct small_space *space = self->space;
    struct region next = {.search = region->search};
    bool found =
        space->take_region(space->state, &next, bytes, self->fills_holes ? use : REGION_COPY_CLEAN);
    uintptr_t searched = region->search;
    region->search = next.search;
    if (!found)
        return false;
    ASSERT(next.start + bytes <= next.end, "a space's region has the room that was asked for");
    region_close(self, region, worker->solo);
    *region = next;
    bool clean = next.end - next.start == space->block_bytes;
    if ((next.start ^ searched) >= space->block_bytes)
        prefetch_block(self->liveness, next.start, clean);
    note_reuse(self->remembering, next.start, next.end);
    if (self->heap->poisons)
        memory_unpoison(next.start, next.end - next.start);
    if (clean && self->barrier)
        table_fill(self->barrier->unlogged, next.start, next.end - next.start, true, worker->solo);
    return true;
}

uintptr_t copier_allocate_slow(const struct copier *self, struct worker *worker, size_t bytes)
{
    struct copy_regions *own = &self->regions[worker->index];
    bool overflows = bytes > self->space->overflow_bytes;
    struct region *region = overflows ? &own->overflow : &own->small;
    if (region->cursor + bytes > region->end) {
        if (own->refused_bytes && bytes >= own->refused_bytes)
            return 0;
        if (!region_open(self, worker, region, bytes,
                         overflows ? REGION_COPY_OVERFLOW : REGION_COPY)) {
            own->refused_bytes = bytes;
            return 0;
        }
    }
    region->cursor += bytes;
    return region->cursor - bytes;
}

/* The copy is a word longer, and keeps there the hash that its first address gave. */
uintptr_t copy_hashed(const struct copier *self, struct worker *worker, uintptr_t object,
                      uint64_t header)
{
    size_t words = (uint32_t)header >> HEADER_WORDS_SHIFT;
    uintptr_t copy = copier_allocate(self, worker, (words + 1) * WORD_BYTES);
    if (!copy)
        return 0;
    copy_words(copy, object, words);
    ((slot_word *)copy)[words] =
        header & HEADER_HASH_STORED
            ? ((const slot_word *)object)[words]
            : address_hash(object, self->space->generation(self->space->state, object));
    *(slot_word *)copy = header | HEADER_MATURE | HEADER_HASH_STORED;
    return copy;
}

void copier_close(const struct copier *self)
{
    for (unsigned i = 0; i < self->heap->worker_count; i++) {
        region_close(self, &self->regions[i].small, true);
        region_close(self, &self->regions[i].overflow, true);
        self->regions[i] = (struct copy_regions){0};
    }
}

void copier_check(const struct copier *self)
{
    for (unsigned i = 0; i < self->heap->worker_count; i++)
        ASSERT(!self->regions[i].small.end && !self->regions[i].overflow.end,
               "no region for copies stays open beyond its pause");
}
