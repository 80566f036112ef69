#include "process/malloc_watch.h"

#include "support/require.h"

#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <unistd.h>

enum { LINGER_MICROSECONDS = 200 };

/* Both are null unless a sanitizer is linked. */
void asan_init(void) __asm__("__asan_init") __attribute__((weak));
int install_hooks(
    void (*after_malloc)(const volatile void *, size_t),
    void (*before_free)(const volatile void *)) __asm__("__sanitizer_install_malloc_and_free_hooks")
    __attribute__((weak));

static unsigned threads_inside;

static void linger(const volatile void *memory)
{
    (void)memory;
    __atomic_fetch_add(&threads_inside, 1, __ATOMIC_SEQ_CST);
    usleep(LINGER_MICROSECONDS);
    __atomic_fetch_sub(&threads_inside, 1, __ATOMIC_SEQ_CST);
}

static void linger_after_malloc(const volatile void *memory, size_t bytes)
{
    (void)bytes;
    linger(memory);
}

static void check_child(void)
{
    static const char message[] = "forked while another thread was in malloc or free\n";
    if (__atomic_load_n(&threads_inside, __ATOMIC_SEQ_CST) == 0)
        return;
    (void)!write(STDERR_FILENO, message, sizeof message - 1);
    abort();
}

void malloc_watch_start(void)
{
    static bool started;
    if (started || !asan_init)
        return;
    started = true;
    REQUIRE(install_hooks(linger_after_malloc, linger));
    REQUIRE(pthread_atfork(NULL, NULL, check_child) == 0);
}
