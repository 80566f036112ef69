/* Conservative stacks. A word pins an object only if it points into one that is counted or was
 * allocated in this epoch. Such an object may be unreachable, but nothing it refers to is freed. */
#include "kit/fail.h"
#include "kit/lookup.h"
#include "mutator/mutator.h"

#include <stdlib.h>

LXR_API void *asan_fake_frame(void *fake_stack, void *address, void **start,
                              void **end) __asm__("__asan_addr_is_in_fake_stack")
    __attribute__((weak));

bool stack_of_this_thread(struct lxr_stack *stack)
{
    pthread_attr_t attributes;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0)
        return false;
    void *low = NULL;
    size_t bytes = 0;
    bool known = pthread_attr_getstack(&attributes, &low, &bytes) == 0;
    pthread_attr_destroy(&attributes);
    *stack = (struct lxr_stack){.low = (uintptr_t)low, .high = (uintptr_t)low + bytes};
    return known;
}

lxr_stack *lxr_stack_add(lxr_heap *heap, void *lowest, size_t bytes)
{
    lxr_stack *stack = malloc(sizeof *stack);
    if (!stack)
        return NULL;
    lock_acquire(&heap->registry_lock);
    *stack = (lxr_stack){.low = round_up((uintptr_t)lowest, WORD_BYTES),
                         .high = (uintptr_t)lowest + bytes,
                         .next = heap->roots.stacks,
                         .link = &heap->roots.stacks};
    if (stack->next)
        stack->next->link = &stack->next;
    heap->roots.stacks = stack;
    lock_release(&heap->registry_lock);
    return stack;
}

void lxr_stack_remove(lxr_heap *heap, lxr_stack *stack)
{
    lock_acquire(&heap->registry_lock);
    *stack->link = stack->next;
    if (stack->next)
        stack->next->link = stack->link;
    lock_release(&heap->registry_lock);
    free(stack);
}

void lxr_stack_switch(lxr_mutator *m, lxr_stack *from, void (*fn)(void *), void *arg)
{
    struct mutator *owner = OWNED(m);
    from = from ? from : &owner->own_stack;
    with_stack_saved(&from->pointer, &from->fake_stack, fn, arg);
    STORE(&from->pointer, 0);
}

static void consider(lxr_heap *heap, struct worker *worker, uintptr_t address)
{
    const struct heap *shared = &heap->shared;
    if (address - shared->codec.base >= shared->codec.span_bytes)
        return;
    uintptr_t object = mature_around(shared, address);
    lane_push(lane_of(worker, object ? shared->pinned : heap->roots.candidates),
              object ? object : address);
}

/* It reads red zones, and frames that a blocked thread is writing to. */
static __attribute__((no_sanitize("address", "thread"), noinline)) uintptr_t peek(uintptr_t address)
{
    /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): only saved stacks are scanned */
    return *(const volatile slot_word *)address;
}

static void scan_word(lxr_heap *heap, struct worker *worker, uintptr_t word)
{
    uintptr_t untagged = word & (heap->shared.codec.address_mask | (WORD_BYTES - 1));
    consider(heap, worker, word);
    if (untagged != word)
        consider(heap, worker, untagged);
}

/* AddressSanitizer may keep a function's locals in a frame of its own, which the real one names. */
static void scan(lxr_heap *heap, struct worker *worker, uintptr_t from, uintptr_t to,
                 void *fake_stack)
{
    for (; from + WORD_BYTES <= to; from += WORD_BYTES, worker->items++) {
        uintptr_t word = peek(from);
        scan_word(heap, worker, word);
        void *start = NULL;
        void *end = NULL;
        if (fake_stack && asan_fake_frame &&
            asan_fake_frame(fake_stack, (void *)word, &start, &end))
            for (uintptr_t at = (uintptr_t)start; at < (uintptr_t)end; at += WORD_BYTES)
                scan_word(heap, worker, peek(at));
    }
}

static bool holds(const struct lxr_stack *stack, uintptr_t pointer)
{
    return pointer >= stack->low && pointer < stack->high;
}

static void scan_mutator(lxr_heap *heap, struct worker *worker, struct mutator *m)
{
    uintptr_t pointer = LOAD(&m->stack_pointer);
    struct lxr_stack *own = &m->own_stack;
    if (!pointer) /* it is still attaching */
        return;
    struct lxr_stack *stack = own;
    if (own->pointer || !holds(own, pointer)) {
        for (stack = heap->roots.stacks; stack && !holds(stack, pointer);)
            stack = stack->next;
        stack = stack || !holds(own, pointer) ? stack : own;
    }
    if (!stack || (stack != own && !own->pointer))
        fatal("a thread runs on an unknown stack; register it with lxr_stack_add, and switch to it "
              "with lxr_stack_switch");
    stack->running = true;
    scan(heap, worker, pointer, stack->high, m->fake_stack);
    if (stack != own)
        scan(heap, worker, own->pointer, own->high, own->fake_stack);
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
        if (header_bits(object))
            lane_push(pinned, object);
    }
}

void stacks_scan(lxr_heap *heap, struct worker *worker)
{
    FOR_EACH_MUTATOR (m, heap)
        scan_mutator(heap, worker, m);
    for (struct lxr_stack *stack = heap->roots.stacks; stack; stack = stack->next) {
        if (!stack->running)
            scan(heap, worker, holds(stack, stack->pointer) ? stack->pointer : stack->low,
                 stack->high, stack->fake_stack);
        stack->running = false;
    }
    lane_flush(lane_of(worker, heap->roots.candidates));
    FOR_EACH_PACKET (candidates, heap->roots.candidates) {
        qsort(candidates->items, candidates->count, sizeof(uintptr_t), compare_addresses);
        FOR_EACH_ITEM (region, heap->shared.young_regions)
            pin_young(lane_of(worker, heap->shared.pinned), candidates, region[0], region[1]);
    }
    channel_clear(heap->roots.candidates);
}
