/* The roots: the table and the VM's stack.
 *
 * The stack is small. When it fills, or a continuation is captured, its frames move to a segment in
 * the heap, and come back one by one as they are returned to (after Hieb, Dybvig and Bruggeman,
 * PLDI 1990). So the roots of a pause stay few, however deep the recursion. */
#include "syntax.h"

#include <stdlib.h>
#include <string.h>

enum {
    STACK_WORDS = 1 << 14,
    MAX_STACK_WORDS = 1 << 22, /* for one huge frame, as `apply` can make */
    MAX_DEPTH_WORDS = 1 << 28
};

struct vm vm;

void *resize(void *memory, size_t bytes)
{
    void *resized = realloc(memory, bytes);
    if (!resized)
        out_of_memory();
    return resized;
}

int32_t table_add(value v)
{
    static size_t capacity;
    if (vm.table_count == capacity) {
        capacity = 2 * capacity + 1024;
        vm.table = resize(vm.table, capacity * sizeof(value));
    }
    vm.table[vm.table_count] = v;
    return (int32_t)vm.table_count++;
}

void stack_start(void)
{
    vm.base = vm.top = calloc(MAX_STACK_WORDS, sizeof(value));
    if (!vm.base)
        out_of_memory();
    vm.limit = vm.base + STACK_WORDS;
}

void stack_reserve(size_t words)
{
    if (words > MAX_STACK_WORDS)
        fail(ABSENT, "apply: more than %d arguments", MAX_STACK_WORDS - FIRST_ARGUMENT_SLOT);
    if (vm.limit < vm.base + words)
        vm.limit = vm.base + words;
}

void visit_roots(root_visitor *visit, void *context)
{
    /* A frame takes over slots without writing to all of them. Clearing the dead slots now means
     * that none of those can name an object that this collection frees or moves. */
    memset(vm.top, 0, (size_t)(vm.limit - vm.top) * sizeof(value));
    visit(context, vm.base, (size_t)(vm.top - vm.base));
    visit(context, vm.table, vm.table_count);
    visit(context, &vm.segment, 1);
    visit(context, &symbol_table, 1);
    arena_visit(visit, context);
}

/* A segment's last word is the CALLER_SLOT of the frame that was above it. */
void stack_spill(value *frame, size_t words)
{
    size_t spilt_words = (size_t)(frame - vm.base);
    vm.top = frame + words;
    if (spilt_words == 0)
        return;
    size_t depth_words = vm.segment ? AS(segment, vm.segment)->depth_words + vm.segment_words : 0;
    if (depth_words > MAX_DEPTH_WORDS)
        fail(ABSENT, "recursion too deep: the frames take more than 2 GiB");
    size_t bytes = (spilt_words + 1) * sizeof(value);
    struct segment *segment = allocate(SEGMENT, sizeof *segment + bytes);
    segment->depth_words = depth_words;
    segment->below_words = vm.segment_words;
    segment->below = vm.segment;
    memcpy(segment->words, vm.base, bytes);
    vm.segment = (value)segment;
    vm.segment_words = spilt_words;
    memmove(vm.base + 1, frame + 1, (words - 1) * sizeof(value));
    vm.top = vm.base + words;
}

const struct instruction *stack_refill(void)
{
    const struct segment *segment = AS(segment, vm.segment);
    const struct instruction *call = AS(instruction, segment->words[vm.segment_words]);
    vm.segment_words -= call->b;
    for (size_t slot = PROCEDURE_SLOT; slot < call->b; slot++)
        vm.base[slot] = segment->words[vm.segment_words + slot];
    if (vm.segment_words == 0) {
        vm.segment = segment->below;
        vm.segment_words = segment->below_words;
    }
    return call;
}
