#include "base/memory.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#if __has_include(<valgrind/memcheck.h>)
#include <valgrind/memcheck.h>
#else
#define RUNNING_ON_VALGRIND 0
#define VALGRIND_MAKE_MEM_NOACCESS(start, bytes) 0
#define VALGRIND_MAKE_MEM_DEFINED(start, bytes) 0
#endif

LXR_API void asan_poison(const volatile void *start,
                         size_t bytes) __asm__("__asan_poison_memory_region") __attribute__((weak));
LXR_API void asan_unpoison(const volatile void *start,
                           size_t bytes) __asm__("__asan_unpoison_memory_region")
    __attribute__((weak));

#define MIN_ARRAY ((size_t)256)

static bool resize_array(void *array, size_t *capacity, size_t wanted, size_t element_bytes)
{
    void *elements;
    memcpy(&elements, array, sizeof elements);
    elements = reallocarray(elements, wanted, element_bytes);
    if (!elements)
        return false;
    memcpy(array, &elements, sizeof elements);
    *capacity = wanted;
    return true;
}

bool grow_array(void *array, size_t *capacity, size_t count, size_t element_bytes)
{
    return count < *capacity || resize_array(array, capacity, MAX(2 * count, 16), element_bytes);
}

void shrink_array(void *array, size_t *capacity, size_t count, size_t element_bytes)
{
    if (*capacity > MIN_ARRAY && count < *capacity / 4)
        (void)resize_array(array, capacity, MAX(2 * count, MIN_ARRAY), element_bytes);
}

static void *map(size_t bytes, int access)
{
    void *start = mmap(NULL, bytes, access, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return start == MAP_FAILED ? NULL : start;
}

void *memory_reserve(size_t bytes)
{
    return map(bytes, PROT_NONE);
}

void *memory_map(size_t bytes)
{
    return map(bytes, PROT_READ | PROT_WRITE);
}

bool memory_open(uintptr_t start, size_t bytes)
{
    uintptr_t from = start & ~(memory_page_bytes() - 1);
    int saved = errno;
    bool done = mprotect((void *)from, start + bytes - from, PROT_READ | PROT_WRITE) == 0;
    errno = saved;
    return done;
}

/* The kernel reads the word to compare it. Every lock waits by this operation, so no filter of
 * system calls that the library can run under refuses it. */
bool memory_is_readable(uintptr_t address)
{
    enum { UNLIKELY_VALUE = 0x5EED1E55 }; /* a match would cost a timer's slack */
    int saved = errno;
    bool faults = syscall(SYS_futex, address, FUTEX_WAIT_PRIVATE, UNLIKELY_VALUE,
                          &(struct timespec){0}, NULL, 0) < 0 &&
                  errno == EFAULT;
    errno = saved;
    return !faults;
}

bool memory_is_mapped(uintptr_t page)
{
    int saved = errno;
    bool is_mapped = madvise((void *)page, 1, MADV_NORMAL) == 0 || errno != ENOMEM;
    errno = saved;
    return is_mapped;
}

size_t memory_page_bytes(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

bool memory_discard(uintptr_t start, size_t bytes)
{
    size_t page_bytes = memory_page_bytes();
    uintptr_t from = round_up(start, page_bytes);
    uintptr_t to = (start + bytes) & ~(page_bytes - 1);
    int saved = errno;
    bool done = from < to && madvise((void *)from, to - from, MADV_DONTNEED) == 0;
    errno = saved;
    return done && to - from == bytes;
}

bool sanitizer_is_present(void)
{
    return asan_poison != NULL;
}

bool memory_is_watched(void)
{
    return sanitizer_is_present() || RUNNING_ON_VALGRIND;
}

void memory_poison(uintptr_t start, size_t bytes)
{
    memory_unpoison(start, bytes);
    memset((void *)start, POISON_BYTE, bytes);
    if (asan_poison)
        asan_poison((void *)start, bytes);
    (void)VALGRIND_MAKE_MEM_NOACCESS(start, bytes);
}

void memory_unpoison(uintptr_t start, size_t bytes)
{
    if (asan_unpoison)
        asan_unpoison((void *)start, bytes);
    (void)VALGRIND_MAKE_MEM_DEFINED(start, bytes);
}
