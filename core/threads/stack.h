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

    /* The stack that the kernel made for the process. It grows on demand, perhaps below `low`, and
     * the C library never gives it to another thread. */
    bool is_initial;

    /* In private memory, a page that is neither resident nor in swap is zero. */
    enum { MEMORY_UNKNOWN, MEMORY_PRIVATE, MEMORY_SHARED } memory;
    size_t index; /* among the heap's */

    /* See roots/fibers.c. */
    bool is_frozen;
    bool has_waited; /* frozen, through a pause */
    bool is_resting;
    uintptr_t *held;
    size_t held_count;
    uint64_t checksum; /* if the heap has `checks` */
};

INLINE bool stack_holds(const struct lxr_stack *stack, uintptr_t address)
{
    return address >= stack->low && address < stack->high;
}

/* Calls `fn(arg)` with the thread's registers on its stack, and `saved->pointer` below them. */
void with_stack_saved(struct saved_stack *saved, void (*fn)(void *), void *arg);

/* Zeroes so much of the stack below the caller. The program's later frames would otherwise show, in
 * the words that they never write, the addresses that the library has left there. */
void stack_wipe(size_t bytes);

/* The calling thread's own stack, whichever it is running on. It lasts as long as the thread. If
 * its bounds cannot be found they are 0, and errno says why. */
struct lxr_stack *stack_of_this_thread(void);

/* How far the stack may grow under the present limit. */
uintptr_t stack_limit(const struct lxr_stack *stack);

/* The start of the lowest page that the stack has grown to. */
uintptr_t stack_extent(const struct lxr_stack *stack);

#endif
