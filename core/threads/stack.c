#include "threads/stack.h"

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

bool stack_find(pthread_t thread, struct lxr_stack *stack)
{
    pthread_attr_t attributes;
    if (pthread_getattr_np(thread, &attributes) != 0)
        return false;
    void *low = NULL;
    size_t bytes = 0;
    bool known = pthread_attr_getstack(&attributes, &low, &bytes) == 0;
    pthread_attr_destroy(&attributes);
    if (known) {
        stack->low = (uintptr_t)low;
        stack->high = (uintptr_t)low + bytes;
    }
    return known;
}
