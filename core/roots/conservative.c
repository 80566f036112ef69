/* Conservative stacks. A word pins an object only if it points into or just past one that is
 * mature or may yet be promoted. Such an object may be unreachable, but nothing that it
 * refers to has been freed. */
#include "base/memory.h"
#include "base/page_map.h"
#include "roots/roots.h"

#include <stdlib.h>

LXR_API void *asan_fake_frame(void *fake_stack, void *address, void **start,
                              void **end) __asm__("__asan_addr_is_in_fake_stack")
    __attribute__((weak));

#define STEP_FIBERS 32
#define PREFETCH_AHEAD 2 /* fibers */
#define PREFETCH_BYTES KIB

void conservative_pin(struct roots *roots, struct worker *worker, uintptr_t address)
{
    if (!roots->mature || !is_open(roots->heap, address))
        return;
    uintptr_t object = roots->mature->around(roots->mature->state, address);
    lane_push(lane_of(worker, object ? roots->set.pinned : roots->candidates),
              object ? object : address);
}

__attribute__((no_sanitize("address", "thread"), noinline)) uintptr_t stack_word(uintptr_t address)
{
    /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): only saved stacks are scanned */
    return *(const volatile slot_word *)address;
}

/* A word on an 8-byte boundary, tag aside, may be the end of the object before it. The program may
 * name that one by nothing else, and so may code that the compiler made of a loop. */
static void scan_word(struct roots *roots, struct worker *worker, uintptr_t word)
{
    const struct codec *codec = &roots->heap->codec;
    uintptr_t address = word - codec->base <= codec->span_bytes
                            ? word & (codec->address_mask | ~(WORD_BYTES - 1))
                            : word & codec->address_mask;
    if (address - codec->base > codec->span_bytes)
        return;
    conservative_pin(roots, worker, address);
    if (address % WORD_BYTES == 0)
        conservative_pin(roots, worker, address - 1);
}

/* Skips the words that are too far from the heap, whatever their tag, as nearly all are. */
static __attribute__((no_sanitize("address", "thread"), noinline)) uintptr_t
next_candidate(const struct codec *codec, uintptr_t from, uintptr_t to)
{
    const uint64_t mask = codec->address_mask;
    const uintptr_t base = codec->base;
    const size_t span_bytes = codec->span_bytes;
    for (; from + WORD_BYTES <= to; from += WORD_BYTES)
        if ((*(const volatile slot_word *)from & mask) - base <= span_bytes)
            break;
    return from;
}

static void scan_range(struct roots *roots, struct worker *worker, uintptr_t from, uintptr_t to)
{
    for (; (from = next_candidate(&roots->heap->codec, from, to)) + WORD_BYTES <= to;
         from += WORD_BYTES)
        scan_word(roots, worker, stack_word(from));
}

/* AddressSanitizer may keep a function's locals in a frame of its own, which the real one names. */
static void scan(struct roots *roots, struct worker *worker, uintptr_t from, uintptr_t to,
                 void *fake_stack)
{
    worker->items += saturating_subtract(to, from) / WORD_BYTES;
    scan_range(roots, worker, from, to);
    for (; fake_stack && asan_fake_frame && from + WORD_BYTES <= to; from += WORD_BYTES) {
        void *start = NULL;
        void *end = NULL;
        if (asan_fake_frame(fake_stack, (void *)stack_word(from), &start, &end))
            scan_range(roots, worker, (uintptr_t)start, (uintptr_t)end);
    }
}

/* Lowers a stack's upper bound past guard pages, once it is in use and they are in place. */
static void trim_guard(struct lxr_stack *stack)
{
    if (stack->trimmed || !(stack->running || stack->left.pointer))
        return;
    stack->trimmed = true;
    while (stack->high > stack->low && !memory_is_readable((stack->high - 1) & ~(WORD_BYTES - 1)))
        stack->high = (stack->high - 1) & ~(memory_page_bytes() - 1);
}

void conservative_scan_left(struct roots *roots, struct worker *worker, struct lxr_stack *stack)
{
    scan(roots, worker, stack->left.pointer, stack->high, stack->left.fake_stack);
}

/* For a stack that nothing runs on. One that was not left through lxr_stack_switch may have
 * anything in any page that has ever been written. */
static void scan_waiting(struct roots *roots, struct worker *worker, struct lxr_stack *stack,
                         struct page_map *pages)
{
    trim_guard(stack);
    if (stack_holds(stack, stack->left.pointer)) {
        conservative_scan_left(roots, worker, stack);
        stack->has_waited = stack->is_frozen;
        return;
    }
    struct range range = {stack_extent(stack), stack->high};
    if (stack->memory == MEMORY_UNKNOWN)
        stack->memory = page_file_is_private(pages->file, range) ? MEMORY_PRIVATE : MEMORY_SHARED;
    for (uintptr_t from = range.start, to; from < range.end; from = to) {
        to = MIN(round_up(from + 1, memory_page_bytes()), range.end);
        if ((stack->memory == MEMORY_SHARED || page_map_may_hold_data(pages, from)) &&
            memory_is_readable(from))
            scan(roots, worker, from, to, stack->left.fake_stack);
    }
}

/* A fiber may lie within the thread's own stack. */
static struct lxr_stack *stack_under(struct roots *roots, struct mutator *m, uintptr_t pointer)
{
    struct lxr_stack *own = &m->own_stack;
    if (!own->left.pointer && stack_holds(own, pointer))
        return own;
    for (size_t i = roots->stack_count; i-- > 0;)
        if (stack_holds(roots->stacks[i], pointer))
            return own->left.pointer || m->attached_on_fiber ? roots->stacks[i] : NULL;
    return pointer < own->high && pointer >= stack_limit(own) ? own : NULL;
}

static void scan_mutator(struct roots *roots, struct worker *worker, struct mutator *m,
                         struct page_map *pages)
{
    uintptr_t pointer = LOAD(&m->stack.pointer);
    struct lxr_stack *own = &m->own_stack;
    if (!pointer) /* it is still attaching, or has left */
        return;
    own->left.pointer = LOAD(&m->thread_stack->left.pointer);
    own->left.fake_stack = LOAD(&m->thread_stack->left.fake_stack);
    struct lxr_stack *stack = stack_under(roots, m, pointer);
    if (!stack)
        fatal("a thread runs on an unknown stack; register it with lxr_stack_add, and switch to it "
              "with lxr_stack_switch");
    stack->running = true;
    stacks_wake_locked(roots, stack);
    trim_guard(stack);
    scan(roots, worker, pointer, stack->high, LOAD(&m->stack.fake_stack));
    if (stack != own)
        scan_waiting(roots, worker, own, pages);
}

static void prefetch_fiber(const struct lxr_stack *stack)
{
    uintptr_t from = stack->left.pointer;
    for (uintptr_t at = from; from && at < MIN(stack->high, from + PREFETCH_BYTES);
         at += CACHE_LINE_BYTES)
        __builtin_prefetch((const void *)at);
}

struct fiber_job {
    struct roots *roots;
    struct page_file file;
};

/* An item is the index of the first of some stacks. */
static size_t fibers_step(void *context, struct worker *worker)
{
    struct fiber_job *job = context;
    struct roots *roots = job->roots;
    struct page_map pages;
    page_map_start(&pages, &job->file);
    size_t first = lane_pop(lane_of(worker, roots->waiting));
    size_t end = MIN(first + STEP_FIBERS, roots->stack_count);
    for (size_t i = first; i < end; i++) {
        if (i + PREFETCH_AHEAD < end)
            prefetch_fiber(roots->stacks[i + PREFETCH_AHEAD]);
        if (!roots->stacks[i]->running)
            scan_waiting(roots, worker, roots->stacks[i], &pages);
        else
            roots->stacks[i]->running = false;
    }
    return 0;
}

/* Any thread may have written to a waiting fiber's stack, so each is read unless it rests. */
void conservative_scan_stacks(struct roots *roots, struct worker *worker)
{
    struct fiber_job job = {.roots = roots};
    struct page_map pages;
    page_map_start(&pages, &job.file);
    FOR_EACH_MUTATOR (m, roots->world)
        scan_mutator(roots, worker, m, &pages);
    if (roots->inherited.stack.high)
        scan_waiting(roots, worker, &roots->inherited.stack, &pages);
    for (size_t i = roots->resting_stack_count; i < roots->stack_count; i += STEP_FIBERS)
        lane_push(lane_of(worker, roots->waiting), i);
    if (roots->stack_count > roots->resting_stack_count)
        drain(worker, roots->waiting, fibers_step, &job);
    page_file_close(&job.file);
}

static int compare_addresses(const void *a, const void *b)
{
    return (*(const uintptr_t *)a > *(const uintptr_t *)b) -
           (*(const uintptr_t *)a < *(const uintptr_t *)b);
}

/* Walks a young region from its start, but only as far as the sorted candidates reach into it. */
static void pin_young(struct lane *pinned, const struct packet *candidates, uintptr_t object,
                      uintptr_t end)
{
    size_t at = 0;
    for (size_t high = candidates->count; at < high;) {
        size_t middle = (at + high) / 2;
        if (candidates->items[middle] < object)
            at = middle + 1;
        else
            high = middle;
    }
    for (; at < candidates->count && candidates->items[at] < end; at++) {
        for (uintptr_t next; (next = next_young(object, end)) <= candidates->items[at];)
            object = next;
        if (type_handle(header_bits(object)))
            lane_push(pinned, object);
    }
}

void conservative_finish(struct roots *roots, struct worker *worker)
{
    lane_flush(lane_of(worker, roots->candidates));
    FOR_EACH_PACKET (candidates, roots->candidates) {
        qsort(candidates->items, candidates->count, sizeof(uintptr_t), compare_addresses);
        FOR_EACH_ITEM (region, roots->heap->young_regions)
            pin_young(lane_of(worker, roots->set.pinned), candidates, region[0], region[1]);
        FOR_EACH_ITEM (region, roots->heap->unsettled_regions)
            pin_young(lane_of(worker, roots->set.pinned), candidates, region[0], region[1]);
    }
    channel_clear(roots->candidates);
}
