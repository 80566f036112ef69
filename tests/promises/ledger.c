/* What the program knows of its own bytes and work, and what the kernel says of the process. */
#include "promises.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

struct ledger ledger;

void gauge_add(struct gauge *gauge, size_t amount)
{
    int64_t now = atomic_fetch_add(&gauge->now, (int64_t)amount) + (int64_t)amount;
    int64_t peak = gauge->peak;
    while (now > peak && !atomic_compare_exchange_weak(&gauge->peak, &peak, now))
        continue;
}

void gauge_subtract(struct gauge *gauge, size_t amount)
{
    REQUIRE(atomic_fetch_sub(&gauge->now, (int64_t)amount) >= (int64_t)amount);
}

void add_work(struct thread *thread, uint64_t work)
{
    thread->work += work;
    if (thread->work - thread->reported_work >= 16 * KIB) {
        ledger.work += thread->work - thread->reported_work;
        thread->reported_work = thread->work;
    }
}

/* A program that asks for a collection has asked for the work of looking at all that it holds. */
void ask_for_collection(struct thread *thread)
{
    ledger.asked_pauses++;
    add_work(thread, 256 * KIB + (uint64_t)(ledger.live.now + ledger.own.now));
}

/* The program avoids malloc, which keeps freed memory resident. */
void *map_memory(size_t bytes)
{
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(memory != MAP_FAILED);
    madvise(memory, bytes, MADV_NOHUGEPAGE);
    return memory;
}

static size_t whole_pages(size_t bytes)
{
    size_t page = (size_t)getpagesize();
    return (bytes + page - 1) / page * page;
}

void *own_memory(size_t bytes)
{
    gauge_add(&ledger.own, whole_pages(bytes));
    return map_memory(bytes);
}

void disown_memory(void *memory, size_t bytes)
{
    munmap(memory, bytes);
    gauge_subtract(&ledger.own, whole_pages(bytes));
}

/* `field` is "VmRSS:" or "VmHWM:". */
size_t status_bytes(const char *field)
{
    char text[4096] = "";
    int file = open("/proc/self/status", O_RDONLY);
    REQUIRE(file >= 0 && read(file, text, sizeof text - 1) > 0);
    close(file);
    const char *line = strstr(text, field);
    REQUIRE(line);
    return strtoul(line + strlen(field), NULL, 10) * KIB;
}

static uint64_t read_clock(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return (uint64_t)time.tv_sec * SECOND_NS + (uint64_t)time.tv_nsec;
}

uint64_t now_ns(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

uint64_t processor_ns(void)
{
    return read_clock(CLOCK_PROCESS_CPUTIME_ID);
}

void sleep_ns(uint64_t ns)
{
    struct timespec left = {(time_t)(ns / SECOND_NS), (long)(ns % SECOND_NS)};
    while (nanosleep(&left, &left) != 0 && errno == EINTR)
        continue;
}

static void *sleep_blocked(void *ns)
{
    sleep_ns(*(uint64_t *)ns);
    return NULL;
}

void block_ns(struct thread *thread, uint64_t ns)
{
    lxr_blocking(thread->m, sleep_blocked, &ns);
}
