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

static void record_copies(const struct copier *self, uintptr_t start, uintptr_t end, bool solo)
{
    if (end == start)
        return;
    table_fill(self->liveness->live, start, end - start, true, solo);
    mark_as_new(self->liveness->tracing, start, end - start, solo);
}

static void region_close(const struct copier *self, struct region *region, bool solo)
{
    ASSERT(region->cursor <= region->end, "copies stay inside their region");
    record_copies(self, region->start, region->cursor, solo);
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

static void prepare_for_copies(const struct copier *self, uintptr_t start, uintptr_t end)
{
    note_reuse(self->remembering, start, end);
    if (self->heap->poisons)
        memory_unpoison(start, end - start);
}

/* What is left of the region becomes a gap. */
static void region_replace(const struct copier *self, struct worker *worker, struct region *region,
                           struct range next)
{
    size_t left_words = word_index(region->end - region->cursor);
    if (self->fills_holes && self->space->take_holes && left_words <= MAX_GAP_WORDS)
        gaps_add(&self->regions[worker->index].gaps, region->cursor, left_words);
    region_close(self, region, worker->solo);
    region->start = region->cursor = next.start;
    region->end = next.end;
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
    region_replace(self, worker, region, (struct range){next.start, next.end});
    bool clean = next.end - next.start == space->block_bytes;
    if ((next.start ^ searched) >= space->block_bytes)
        prefetch_block(self->liveness, next.start, clean);
    prepare_for_copies(self, next.start, next.end);
    if (clean && self->barrier)
        table_fill(self->barrier->unlogged, next.start, next.end - next.start, true, worker->solo);
    return true;
}

/* Sorts the next holes of the block that is being filled. Returns false if there are no more. */
static bool sort_holes(const struct copier *self, struct copy_regions *own)
{
    if (!own->small.search || !self->space->take_holes)
        return false;
    struct range holes[MAX_TAKEN_HOLES];
    for (size_t i = self->space->take_holes(self->space->state, &own->small, holes); i-- > 0;) {
        size_t words = word_index(holes[i].end - holes[i].start);
        prepare_for_copies(self, holes[i].start, holes[i].end);
        if (words <= MAX_GAP_WORDS)
            gaps_add(&own->gaps, holes[i].start, words);
        else
            own->holes[own->hole_count++] = holes[i];
    }
    return true;
}

INLINE bool has_room(const struct region *region, size_t bytes)
{
    return region->cursor + bytes <= region->end;
}

/* Takes no gap unless `may_take_gap`. */
static uintptr_t allocate_slow(const struct copier *self, struct worker *worker, size_t bytes,
                               bool may_take_gap)
{
    struct copy_regions *own = &self->regions[worker->index];
    bool overflows = bytes > self->space->overflow_bytes && !has_room(&own->small, bytes);
    struct region *region = overflows ? &own->overflow : &own->small;
    while (!has_room(region, bytes)) {
        if (may_take_gap && gaps_fit(&own->gaps, bytes))
            return copier_take_gap(self, &own->gaps, bytes);
        if (own->refused_bytes && bytes >= own->refused_bytes)
            return 0;
        if (!overflows && own->hole_count)
            region_replace(self, worker, region, own->holes[--own->hole_count]);
        else if ((overflows || !may_take_gap || !sort_holes(self, own)) &&
                 !region_open(self, worker, region, bytes,
                              overflows ? REGION_COPY_OVERFLOW : REGION_COPY))
            own->refused_bytes = bytes;
    }
    region->cursor += bytes;
    return region->cursor - bytes;
}

uintptr_t copier_allocate_slow(const struct copier *self, struct worker *worker, size_t bytes)
{
    return allocate_slow(self, worker, bytes, true);
}

/* Takes a word more, which is left out of the live bits if it is needed, and given back if not. */
static uintptr_t allocate_aligned(const struct copier *self, struct worker *worker, size_t bytes)
{
    struct copy_regions *own = &self->regions[worker->index];
    uintptr_t start = allocate_slow(self, worker, bytes + WORD_BYTES, false);
    if (!start)
        return 0;
    struct region *region =
        own->small.cursor == start + bytes + WORD_BYTES ? &own->small : &own->overflow;
    uintptr_t copy = round_up(start, 2 * WORD_BYTES);
    if (copy != start) {
        record_copies(self, region->start, start, worker->solo);
        region->start = copy;
    }
    region->cursor = copy + bytes;
    return copy;
}

/* The copy of a hashed object is a word longer, and keeps there the hash of its first address. */
uintptr_t copy_unusual(const struct copier *self, struct worker *worker, uintptr_t object,
                       uint64_t header)
{
    const struct type_details *details = type_of(self->heap->types, (uint32_t)header)->details;
    size_t words = (uint32_t)header >> HEADER_WORDS_SHIFT;
    size_t bytes = (words + !!(header & HEADER_HASHED)) * WORD_BYTES;
    uintptr_t copy = details->is_fixed     ? 0
                     : details->is_aligned ? allocate_aligned(self, worker, bytes)
                                           : copier_allocate(self, worker, bytes);
    if (!copy)
        return 0;
    copy_words(copy, object, words);
    if (header & HEADER_HASHED) {
        ((slot_word *)copy)[words] =
            header & HEADER_HASH_STORED
                ? ((const slot_word *)object)[words]
                : address_hash(object, self->space->generation(self->space->state, object));
        header |= HEADER_HASH_STORED;
    }
    *(slot_word *)copy = header | HEADER_MATURE;
    if (details->destroy)
        move_hook(self->liveness, object, copy, worker->solo);
    return copy;
}

void copier_close(const struct copier *self)
{
    for (unsigned i = 0; i < self->heap->worker_count; i++) {
        struct copy_regions *own = &self->regions[i];
        region_close(self, &own->small, true);
        region_close(self, &own->overflow, true);
        own->small.search = own->overflow.search = own->refused_bytes = own->hole_count = 0;
        gaps_clear(&own->gaps);
    }
}

void copier_check(const struct copier *self)
{
    for (unsigned i = 0; i < self->heap->worker_count; i++)
        ASSERT(!self->regions[i].small.end && !self->regions[i].overflow.end &&
                   !self->regions[i].gaps.sizes,
               "no region for copies stays open beyond its pause");
}
