/* Symbols that the program exports take the place of the C library's, in every shared object. */
#include "limits/interpose.h"

#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#define EXPORTED __attribute__((visibility("default")))

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t nmemb, size_t size);
void *__libc_realloc(void *ptr, size_t size);
void *__libc_memalign(size_t alignment, size_t size);
void __libc_free(void *ptr);

static struct holdings held;
static __thread long countdown;
static __thread bool stays_failing;
static __thread bool has_failed;

struct holdings holdings_now(void)
{
    return (struct holdings){__atomic_load_n(&held.allocations, __ATOMIC_RELAXED),
                             __atomic_load_n(&held.mapped_bytes, __ATOMIC_RELAXED),
                             __atomic_load_n(&held.threads, __ATOMIC_RELAXED)};
}

void failing_start(long number, bool lasting)
{
    countdown = number;
    stays_failing = lasting;
    has_failed = false;
}

bool failing_stop(void)
{
    countdown = 0;
    return has_failed;
}

static bool fails(void)
{
    if (countdown == 0 || --countdown > 0)
        return false;
    countdown = stays_failing;
    has_failed = true;
    errno = ENOMEM;
    return true;
}

static void hold(long *counter, long amount)
{
    __atomic_fetch_add(counter, amount, __ATOMIC_RELAXED);
}

static void *counted(void *memory)
{
    hold(&held.allocations, memory != NULL);
    return memory;
}

EXPORTED void *malloc(size_t size)
{
    return fails() ? NULL : counted(__libc_malloc(size));
}

EXPORTED void *calloc(size_t nmemb, size_t size)
{
    return fails() ? NULL : counted(__libc_calloc(nmemb, size));
}

EXPORTED void *realloc(void *ptr, size_t size)
{
    if (!ptr)
        return malloc(size);
    return fails() ? NULL : __libc_realloc(ptr, size ? size : 1);
}

EXPORTED void *aligned_alloc(size_t alignment, size_t size)
{
    return fails() ? NULL : counted(__libc_memalign(alignment, size));
}

EXPORTED int posix_memalign(void **memptr, size_t alignment, size_t size)
{
    void *memory = aligned_alloc(alignment, size);
    if (!memory)
        return ENOMEM;
    *memptr = memory;
    return 0;
}

EXPORTED void free(void *ptr)
{
    hold(&held.allocations, -(ptr != NULL));
    __libc_free(ptr);
}

static long whole_pages(size_t bytes)
{
    size_t page_bytes = (size_t)sysconf(_SC_PAGESIZE);
    return (long)((bytes + page_bytes - 1) / page_bytes * page_bytes);
}

EXPORTED void *mmap(void *addr, size_t len, int prot, int flags, int fd, off_t offset)
{
    if (fails())
        return MAP_FAILED;
    void *start = (void *)syscall(SYS_mmap, addr, len, prot, flags, fd, offset);
    if (start != MAP_FAILED && !(flags & MAP_FIXED))
        hold(&held.mapped_bytes, whole_pages(len));
    return start;
}

EXPORTED int munmap(void *addr, size_t len)
{
    hold(&held.mapped_bytes, -whole_pages(len));
    return (int)syscall(SYS_munmap, addr, len);
}

EXPORTED int mprotect(void *addr, size_t len, int prot)
{
    return fails() ? -1 : (int)syscall(SYS_mprotect, addr, len, prot);
}

static pthread_mutex_t starting_gate = PTHREAD_MUTEX_INITIALIZER;

void threads_hold(void)
{
    pthread_mutex_lock(&starting_gate);
}

void threads_release(void)
{
    pthread_mutex_unlock(&starting_gate);
}

struct start {
    void *(*routine)(void *);
    void *argument;
};

static void *start_after_gate(void *data)
{
    struct start start = *(struct start *)data;
    free(data);
    threads_hold();
    threads_release();
    return start.routine(start.argument);
}

EXPORTED int pthread_create(pthread_t *newthread, const pthread_attr_t *attr,
                            void *(*start_routine)(void *), void *arg)
{
    __typeof__(pthread_create) *create = dlsym(RTLD_NEXT, "pthread_create");
    struct start *start = malloc(sizeof *start);
    if (!start)
        return EAGAIN;
    *start = (struct start){start_routine, arg};
    int status = create(newthread, attr, start_after_gate, start);
    if (status != 0)
        free(start);
    hold(&held.threads, status == 0);
    return status;
}

EXPORTED int pthread_join(pthread_t th, void **thread_return)
{
    __typeof__(pthread_join) *join = dlsym(RTLD_NEXT, "pthread_join");
    hold(&held.threads, -1);
    return join(th, thread_return);
}
