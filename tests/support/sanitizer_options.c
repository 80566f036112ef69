/* What the sanitizers must do for the tests of the embedding interface and the process. */
#include <lxr/base.h>

LXR_API const char *__asan_default_options(void);
LXR_API const char *__tsan_default_options(void);

/* Moves locals to fake stacks, where the collector has to find them. */
const char *__asan_default_options(void)
{
    return "detect_stack_use_after_return=1";
}

/* The collector restarts its threads in the child of a fork. */
const char *__tsan_default_options(void)
{
    return "die_after_fork=0";
}
