#include "threads/stack.h"

#include "base/bits.h"
#include "base/fork_guard.h"
#include "base/machine.h"
#include "base/memory.h"

#include <errno.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/resource.h>
#include <unistd.h>

/* Stands in for an unlimited stack. The kernel keeps other mappings further away than this. */
#define MAX_STACK_BYTES ((uint64_t)1 << 40)

LXR_API void *asan_fake_stack(void) __asm__("__asan_get_current_fake_stack") __attribute__((weak));

static __attribute__((noinline)) void below_registers(uintptr_t *stack_pointer, void (*fn)(void *),
                                                      void *arg)
{
    STORE(stack_pointer, (uintptr_t)__builtin_frame_address(0));
    fn(arg);
    __asm__ volatile("" ::: "memory"); /* no tail call: the frame has to stay */
}

__attribute__((noinline)) void with_stack_saved(struct saved_stack *saved, void (*fn)(void *),
                                                void *arg)
{
    __builtin_unwind_init();
    STORE(&saved->fake_stack, asan_fake_stack ? asan_fake_stack() : NULL);
    below_registers(&saved->pointer, fn, arg);
    __asm__ volatile("" ::: "memory");
}

__attribute__((no_sanitize("address"), noinline)) void stack_wipe(size_t bytes)
{
    explicit_bzero(__builtin_alloca(bytes), bytes);
}

static uintptr_t lowest_allowed(uintptr_t high)
{
    struct rlimit limit = {0};
    (void)getrlimit(RLIMIT_STACK, &limit);
    return saturating_subtract(high, MIN(limit.rlim_cur, MAX_STACK_BYTES));
}

uintptr_t stack_limit(const struct lxr_stack *stack)
{
    uintptr_t allowed = stack->is_initial ? lowest_allowed(stack->high) : stack->low;
    return MIN(stack->low, allowed);
}

uintptr_t stack_extent(const struct lxr_stack *stack)
{
    if (!stack->is_initial)
        return stack->low;
    size_t page_bytes = memory_page_bytes();
    uintptr_t page = stack->high & -page_bytes;
    for (uintptr_t limit = stack_limit(stack); page > limit && memory_is_mapped(page - page_bytes);)
        page -= page_bytes;
    return page;
}

/* Returns an errno value. */
static int ask_c_library(struct lxr_stack *stack)
{
    pthread_attr_t attributes;
    int problem = pthread_getattr_np(pthread_self(), &attributes);
    if (problem)
        return problem;
    void *low = NULL;
    size_t bytes = 0;
    problem = pthread_attr_getstack(&attributes, &low, &bytes);
    pthread_attr_destroy(&attributes);
    stack->low = (uintptr_t)low;
    stack->high = (uintptr_t)low + bytes;
    return problem;
}

/* The thread whose id is the process's has the initial stack, unless it was created as another
 * thread and then forked. In that case glibc has put its descriptor on its stack.
 *
 * For the initial stack glibc reads /proc, which takes a descriptor. The bytes that AT_RANDOM names
 * serve as well, since the kernel puts them above the first frame. */
struct lxr_stack *stack_of_this_thread(void)
{
    static THREAD_LOCAL struct lxr_stack own;
    if (own.high)
        return &own;
    int problem = ask_c_library(&own);
    own.is_initial = machine_thread_id() == (uint32_t)getpid() && problem != ENOMEM &&
                     !stack_holds(&own, (uintptr_t)pthread_self());
    if (own.is_initial) {
        own.high = problem ? getauxval(AT_RANDOM) & -WORD_BYTES : own.high;
        own.low = MAX(own.low, lowest_allowed(own.high));
    } else if (problem) {
        errno = problem;
    }
    return &own;
}
