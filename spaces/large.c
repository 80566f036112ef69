/* The large-object space: runs of pages, first fit from a bitmap, so that free neighbours coalesce
 * by themselves and no object needs a mapping of its own. Large objects never move. */
#include "base/memory.h"
#include "heap/budget.h"
#include "heap/spaces.h"
#include "lib/blocks.h"
#include "lib/round.h"

#include <string.h>

#define PAGE_BYTES ((size_t)1 << LARGE_PAGE_SHIFT)
#define HINTS 64
#define SPARE_TRIES 256
#define STEP_PAGES 256  /* zeroed between safepoints */
#define SPARSE_PAGES 64 /* a shorter run is zeroed without being read first */

struct page {
    uint32_t first;      /* of the run that a used page belongs to */
    uint32_t count;      /* in its first page */
    uint32_t next_young; /* a page plus one; the list ends at 0 */
    bool young;
    bool is_kept; /* through this round */
};

struct large {
    struct large_space space;
    struct heap *heap;
    const struct round *round;
    struct bitmap live;
    struct strides strides;
    struct channel *to_sweep;
    struct lock lock;
    size_t top;
    struct page *pages;
    struct bitmap used;
    struct bitmap spare; /* free, but still in memory */
    struct bitmap dirty; /* may not read as zero, and is free or has yet to be zeroed */
    size_t hints[HINTS]; /* no free run of more than `i` pages starts below `hints[i]` */
    uint32_t young;
    uint64_t full_sweep_requests_seen;
};

static uintptr_t page_start(const struct large *self, size_t page)
{
    return self->heap->large_base + page * PAGE_BYTES;
}

static uintptr_t object_at(const struct large *self, size_t page)
{
    return page_start(self, page) + sizeof(struct large_prefix);
}

static size_t page_of(const struct large *self, uintptr_t address)
{
    return (address - self->heap->large_base) / PAGE_BYTES;
}

static size_t first_fit(struct large *self, size_t count)
{
    size_t *hint = &self->hints[MIN(count, HINTS) - 1];
    size_t start = *hint;
    for (;;) {
        start = bits_find(self->used, start, self->top, false);
        size_t end = MIN(start + count, self->top);
        size_t obstacle = bits_find(self->used, start, end, true);
        if (obstacle == end)
            break;
        start = obstacle;
    }
    if (count <= HINTS)
        *hint = start;
    return start;
}

/* Once the heap's size is all committed, each fresh page forces another out, so resident runs come
 * first. The bound on fragmentation needs first fit only above the heap's largest size. */
static size_t choose_run(struct large *self, size_t count)
{
    const lxr_stats *stats = &self->heap->stats;
    size_t first = first_fit(self, count);
    if (LOAD(&stats->committed_bytes) < LOAD(&stats->heap_bytes))
        return first;
    size_t start = first;
    size_t limit = MIN(self->top, LOAD(&stats->heap_max_bytes) / PAGE_BYTES);
    for (size_t tries = 0; tries < SPARE_TRIES && start + count <= limit; tries++) {
        size_t end = bits_find(self->spare, start, start + count, false);
        if (end == start + count)
            return start;
        start = bits_find(self->spare, end, self->top, true);
    }
    return first;
}

/* A page that the program never wrote is not resident, and reading it leaves it so. */
static void zero_pages(const struct large *self, size_t from, size_t to)
{
    static const char zeroes[PAGE_BYTES];
    bool looks = to - from >= SPARSE_PAGES;
    for (size_t end = from; from < to; from = ++end) {
        while (end < to &&
               (!looks || memcmp((void *)page_start(self, end), zeroes, PAGE_BYTES) != 0))
            end++;
        memset((void *)page_start(self, from), 0, (end - from) * PAGE_BYTES);
    }
}

static uintptr_t large_take(void *state, size_t bytes)
{
    struct large *self = state;
    struct heap *heap = self->heap;
    size_t count = round_up(bytes + sizeof(struct large_prefix), PAGE_BYTES) / PAGE_BYTES;
    if (!budget_take(heap, count * PAGE_BYTES, true))
        return 0;
    lock_acquire(&self->lock);
    size_t first = choose_run(self, count);
    size_t end = first + count;
    if (!heap->core->open(heap, PART_LARGE, page_start(self, end))) {
        lock_release(&self->lock);
        budget_undo(heap, count * PAGE_BYTES, true);
        return 0;
    }
    ASSERT(bits_find(self->used, first, end, true) == end, "only free pages are taken");
    size_t fresh = count - bits_count(self->spare, first, end);
    bits_fill(self->used, first, end, true, true);
    bits_fill(self->spare, first, end, false, true);
    for (size_t page = first; page < end; page++)
        self->pages[page].first = (uint32_t)first;
    self->pages[first] =
        (struct page){(uint32_t)first, (uint32_t)count, self->young, .young = true};
    self->young = (uint32_t)first + 1;
    self->top = MAX(self->top, end);
    STORE(&self->space.top, page_start(self, self->top));
    lock_release(&self->lock);

    if (fresh)
        heap->core->commit(heap, page_start(self, first), fresh * PAGE_BYTES);
    if (heap->poisons)
        memory_unpoison(page_start(self, first), count * PAGE_BYTES);
    return object_at(self, first);
}

static bool large_zero_some(void *state, uintptr_t object)
{
    struct large *self = state;
    size_t end = page_of(self, object) + self->pages[page_of(self, object)].count;
    lock_acquire(&self->lock);
    size_t from = bits_find(self->dirty, page_of(self, object), end, true);
    size_t to = bits_find_last(self->dirty, from, MIN(from + STEP_PAGES, end), true);
    bits_fill(self->dirty, from, to, false, true);
    lock_release(&self->lock);
    zero_pages(self, from, to);
    YIELD("large-zeroed");
    return from + STEP_PAGES < end;
}

static void large_keep(void *state, uintptr_t object)
{
    struct large *self = state;
    self->pages[page_of(self, object)].is_kept = true;
}

static uintptr_t large_around(void *state, uintptr_t address)
{
    const struct large *self = state;
    size_t page = page_of(self, address);
    return bit_test(self->used, page) ? object_at(self, self->pages[page].first) : 0;
}

/* May be called twice, or after the pages were reused, so it frees only a dead mature object. */
static void free_if_dead(struct large *self, size_t first)
{
    const struct page *page = &self->pages[first];
    if (!bit_test(self->used, first) || page->first != first || page->young ||
        bit_test(self->live, word_index(object_at(self, first))))
        return;
    if (self->heap->poisons)
        memory_poison(page_start(self, first), page->count * PAGE_BYTES);
    bits_fill(self->used, first, first + page->count, false, true);
    bits_fill(self->spare, first, first + page->count, true, true);
    bits_fill(self->dirty, first, first + page->count, true, true);
    for (size_t i = 0; i < HINTS; i++)
        self->hints[i] = MIN(self->hints[i], saturating_subtract(first, i));
    budget_return(self->heap, page->count * PAGE_BYTES);
}

/* A young object gets no decrement: if nothing made it live, it is dead. */
static void large_release(void *state, struct worker *worker)
{
    struct large *self = state;
    for (uint32_t *link = &self->young; *link; worker->items++) {
        size_t first = *link - 1;
        if (self->pages[first].is_kept) {
            self->pages[first].is_kept = false;
            link = &self->pages[first].next_young;
            continue;
        }
        *link = self->pages[first].next_young;
        self->pages[first].young = false;
        free_if_dead(self, first);
        *stride_flag(self->strides, page_start(self, first)) |= bit_test(self->used, first);
    }
}

static bool has_young_objects(void *state)
{
    return ((struct large *)state)->young;
}

static size_t sweep_step(void *state, struct worker *worker)
{
    struct large *self = state;
    size_t first = page_of(self, lane_pop(lane_of(worker, self->to_sweep)));
    YIELD("large-sweep");
    lock_acquire(&self->lock);
    free_if_dead(self, first);
    lock_release(&self->lock);
    return 1;
}

static void large_sweep(void *state, struct worker *worker)
{
    struct large *self = state;
    if (self->full_sweep_requests_seen != self->round->full_sweep_requests) {
        self->full_sweep_requests_seen = self->round->full_sweep_requests;
        lock_acquire(&self->lock);
        for (size_t page = 0; (page = bits_find(self->used, page, self->top, true)) < self->top;
             page += self->pages[page].count)
            free_if_dead(self, page);
        lock_release(&self->lock);
    }
    drain(worker, self->to_sweep, sweep_step, self);
}

static bool has_pages_to_sweep(void *state)
{
    const struct large *self = state;
    return !channel_is_empty(self->to_sweep) ||
           self->full_sweep_requests_seen != self->round->full_sweep_requests;
}

static size_t large_trim(void *state, size_t bytes)
{
    struct large *self = state;
    size_t wanted = round_up(bytes, PAGE_BYTES) / PAGE_BYTES;
    size_t trimmed = 0;
    lock_acquire(&self->lock);
    for (size_t end = self->top;
         trimmed < wanted && (end = bits_find_last(self->spare, 0, end, true));) {
        size_t start =
            bits_find_last(self->spare, saturating_subtract(end, wanted - trimmed), end, false);
        size_t near = TABLE_PAGE_SPAN / PAGE_BYTES;
        struct range free = {
            page_start(self,
                       bits_find_last(self->used, saturating_subtract(start, near), start, true)),
            page_start(self, bits_find(self->used, end, MIN(end + near, self->top), true))};
        if (self->heap->core->decommit(self->heap, page_start(self, start),
                                       (end - start) * PAGE_BYTES, free))
            bits_fill(self->dirty, start, end, false, true);
        bits_fill(self->spare, start, end, false, true);
        trimmed += end - start;
    }
    lock_release(&self->lock);
    return trimmed * PAGE_BYTES;
}

static bool large_attach(void *state, struct heap *heap, lxr_error *error)
{
    (void)error;
    struct large *self = state;
    self->heap = heap;
    size_t capacity = page_of(self, heap->codec.base + heap->codec.span_bytes);
    self->pages = heap->core->array(heap, PART_LARGE, capacity * sizeof(struct page));
    self->used.base = (uintptr_t)heap->core->array(heap, PART_LARGE, capacity / 8);
    self->spare.base = (uintptr_t)heap->core->array(heap, PART_LARGE, capacity / 8);
    self->dirty.base = (uintptr_t)heap->core->array(heap, PART_LARGE, capacity / 8);
    self->live = live_table(heap);
    self->strides = stride_table(heap);
    self->to_sweep = large_to_sweep(heap);
    self->space = (struct large_space){self,       heap->large_base, large_take, large_zero_some,
                                       large_keep, large_around,     large_trim};
    large_space_provide(heap, &self->space);
    return true;
}

static void large_connect(void *state, struct heap *heap)
{
    ((struct large *)state)->round = round_find(heap);
}

static void large_check(void *state)
{
    const struct large *self = state;
    for (size_t page = 0, end; (page = bits_find(self->used, page, self->top, true)) < self->top;
         page = end) {
        end = page + self->pages[page].count;
        ASSERT(end > page && self->pages[page].first == page && self->pages[end - 1].first == page,
               "used pages form whole runs");
        ASSERT(bits_find(self->used, page, end, false) == end &&
                   bits_find(self->spare, page, end, true) == end,
               "no page of a run is free");
    }
}

static const struct phase phases[] = {
    {"release", large_release, has_young_objects}, {"sweep", large_sweep, has_pages_to_sweep}, {0}};

static const struct component vtable = {
    .size = sizeof vtable,
    .attach = large_attach,
    .connect = large_connect,
    .phases = phases,
    .check = large_check,
};

const lxr_plugin lxr_plugin_descriptor = {
    INTERNAL_PLUGIN(struct large),
    .kind = LXR_KIND_SPACE,
    .name = "large",
    .summary = "runs of pages for objects above half a block",
    .vtable = &vtable,
    .provides = "large-objects",
    .needs = "liveness",
};
