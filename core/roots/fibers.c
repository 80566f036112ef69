/* The list of fibers' stacks. A frozen one that has waited through a pause is put to *rest*: the
 * objects that it names are pinned on its behalf, and pauses skip it until it runs or is thawed. */
#include "base/memory.h"
#include "roots/roots.h"

#include <stdlib.h>

static void exchange(struct roots *roots, size_t a, size_t b)
{
    lxr_stack *first = roots->stacks[a];
    (roots->stacks[a] = roots->stacks[b])->index = a;
    (roots->stacks[b] = first)->index = b;
}

static void release(struct roots *roots, lxr_stack *stack)
{
    while (stack->held_count)
        pins_release_own(roots, stack->held[--stack->held_count]);
    free(stack->held);
    stack->held = NULL;
}

void stacks_wake_locked(struct roots *roots, lxr_stack *stack)
{
    STORE(&stack->has_waited, false);
    if (!stack->is_resting)
        return;
    stack->is_resting = false;
    exchange(roots, stack->index, --roots->resting_stack_count);
    roots->resting_words -= stack->held_count;
    release(roots, stack);
}

lxr_stack *stacks_add(struct roots *roots, uintptr_t low, size_t bytes)
{
    lxr_stack *stack = malloc(sizeof *stack);
    guarded_acquire(&roots->lock);
    size_t count = roots->stack_count;
    bool added =
        stack && grow_array((void *)&roots->stacks, &roots->stack_capacity, count, sizeof stack);
    if (added) {
        *stack = (lxr_stack){.low = round_up(low, WORD_BYTES), .high = low + bytes, .index = count};
        roots->stacks[count] = stack;
        STORE(&roots->stack_count, count + 1);
    }
    guarded_release(&roots->lock);
    if (added)
        return stack;
    free(stack);
    return NULL;
}

void stacks_remove(struct roots *roots, lxr_stack *stack)
{
    guarded_acquire(&roots->lock);
    stacks_wake_locked(roots, stack);
    exchange(roots, stack->index, SUBTRACT(&roots->stack_count, 1));
    shrink_array((void *)&roots->stacks, &roots->stack_capacity, roots->stack_count, sizeof stack);
    guarded_release(&roots->lock);
    free(stack);
}

void stacks_set_frozen(struct roots *roots, lxr_stack *stack, bool is_frozen)
{
    guarded_acquire(&roots->lock);
    stacks_wake_locked(roots, stack);
    stack->is_frozen = is_frozen;
    guarded_release(&roots->lock);
}

/* Only a pause sets the flag, so it can be tested without the lock. */
void stacks_note_resumed(struct roots *roots, lxr_stack *stack)
{
    if (!RARELY(LOAD(&stack->has_waited)))
        return;
    guarded_acquire(&roots->lock);
    stacks_wake_locked(roots, stack);
    guarded_release(&roots->lock);
}

static uint64_t checksum_of(const lxr_stack *stack)
{
    uint64_t sum = 0;
    for (uintptr_t at = stack->left.pointer; at + WORD_BYTES <= stack->high; at += WORD_BYTES)
        sum = address_hash(sum ^ stack_word(at), 0);
    return sum;
}

/* Takes over the objects on `found`. Returns false without memory. */
static bool hold_all(struct roots *roots, lxr_stack *stack, struct lane *found)
{
    size_t capacity = 0;
    bool has_all = true;
    for (uintptr_t last = 0, object; lane_has_more(found); last = object) {
        object = lane_pop(found);
        if (object == last)
            continue;
        has_all = has_all &&
                  grow_array(&stack->held, &capacity, stack->held_count, sizeof *stack->held) &&
                  pins_add_locked(roots, object);
        if (has_all)
            stack->held[stack->held_count++] = object;
    }
    if (!has_all)
        release(roots, stack);
    return has_all;
}

/* An earlier pause has scanned the stack as it is now. So what it names is mature, unless that
 * pause's promotion is not done. */
void stacks_put_to_rest(struct roots *roots, struct worker *worker)
{
    for (size_t i = 0; RARELY(roots->heap->checks) && i < roots->resting_stack_count; i++)
        if (roots->stacks[i]->checksum != checksum_of(roots->stacks[i]))
            fatal("verify: the frozen stack at %p was changed while it waited; call lxr_stack_thaw "
                  "first, and switch to it only with lxr_stack_switch",
                  (void *)roots->stacks[i]->low);
    if (!channel_is_empty(roots->heap->unsettled_regions))
        return;
    for (size_t i = roots->resting_stack_count; i < roots->stack_count; i++) {
        lxr_stack *stack = roots->stacks[i];
        if (!stack->has_waited)
            continue;
        conservative_scan_left(roots, worker, stack);
        if (!hold_all(roots, stack, lane_of(worker, roots->set.pinned)))
            continue;
        stack->is_resting = true;
        stack->checksum = roots->heap->checks ? checksum_of(stack) : 0;
        roots->resting_words += stack->held_count;
        exchange(roots, i, roots->resting_stack_count++);
    }
}
