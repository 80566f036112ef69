/* Threads' stacks: their bounds, and how far they are in use. */
#ifndef LXR_STACK_H
#define LXR_STACK_H

#include "base/sync.h"

#include <pthread.h>

/* Where a thread's stack ends while it is not running. */
struct saved_stack {
    uintptr_t pointer;
    void *fake_stack; /* AddressSanitizer's */
};

struct lxr_stack {
    uintptr_t low;
    uintptr_t high;
    struct saved_stack left; /* while it is switched away from; else its pointer is 0 */
    bool running;            /* in a pause: a mutator is on it */
    bool trimmed;            /* `high` has been lowered past any guard pages */
    size_t index;            /* among the heap's */
};

INLINE bool stack_holds(const struct lxr_stack *stack, uintptr_t address)
{
    return address >= stack->low && address < stack->high;
}

/* Calls `fn(arg)` with the thread's registers on its stack, and `saved->pointer` below them. */
void with_stack_saved(struct saved_stack *saved, void (*fn)(void *), void *arg);

/* Sets the bounds only. Returns false without memory. */
bool stack_find(pthread_t thread, struct lxr_stack *stack);

#endif
