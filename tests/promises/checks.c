/* The checks of memory, cost and pauses, and the thread that watches the program while it runs. */
#include "allowances.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define TICK_NS (20 * MS_NS)
#define MAX_CHECKS 32

atomic_bool has_failed;

/* It takes no lock, as a fork could inherit one that is held. */
static bool is_first_failure(const char *check)
{
    static const char *_Atomic reported[MAX_CHECKS];
    for (size_t i = 0; i < MAX_CHECKS; i++) {
        const char *found = NULL;
        if (atomic_compare_exchange_strong(&reported[i], &found, check))
            break;
        if (strcmp(found, check) == 0)
            return false;
    }
    return true;
}

static __attribute__((format(printf, 2, 0))) void report(const char *check, const char *format,
                                                         va_list arguments)
{
    has_failed = true;
    if (!is_first_failure(check))
        return;
    char text[400];
    vsnprintf(text, sizeof text, format, arguments);
    dprintf(STDOUT_FILENO, "FAILED %s: %s%s\n", check, text,
            program.is_child ? " (in the child of the fork)" : "");
    if (program.sought_check && strcmp(program.sought_check, check) == 0)
        _exit(EXIT_BROKEN);
}

void fail(const char *check, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report(check, format, arguments);
    va_end(arguments);
}

void die(const char *check, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report(check, format, arguments);
    va_end(arguments);
    _exit(EXIT_BROKEN);
}

/* ---- Memory ---- */

size_t allowed_bytes(size_t live_bytes, size_t thread_count)
{
    return (live_bytes + program.stale_bytes) * LIVE_PERCENT / 100 + BASE_BYTES +
           thread_count * THREAD_BYTES;
}

/* An allocation fits well if the promise of memory keeps the heap within its cap. */
bool fits_well(size_t bytes)
{
    return allowed_bytes((size_t)(ledger.live.now + ledger.ranges.now) + bytes,
                         (size_t)ledger.attached.peak) <= program.cap_bytes;
}

size_t peak_bound(void)
{
    return allowed_bytes((size_t)(ledger.live.peak + ledger.ranges.peak),
                         (size_t)ledger.attached.peak) +
           (size_t)ledger.own.peak;
}

/* The resident size is read before the ledger, which the program raises before it allocates. */
void check_memory(void)
{
    size_t resident = status_bytes("VmHWM:");
    if (resident > peak_bound())
        fail("memory/peak", "%.1f MiB resident, %.1f allowed for %.1f live and %" PRId64 " threads",
             in_mib(resident), in_mib(peak_bound()), in_mib((size_t)ledger.live.peak),
             (int64_t)ledger.attached.peak);
    size_t outside = (size_t)(ledger.own.peak + ledger.external.peak);
    if (program.cap_key && strcmp(program.cap_key, "heap.limit") == 0 &&
        resident > program.cap_bytes + outside)
        fail("memory/limit", "%.1f MiB resident besides the program's own, with a limit of %.1f",
             in_mib(resident - outside), in_mib(program.cap_bytes));
}

/* ---- Progress ---- */

uint64_t full_pauses(void)
{
    lxr_stats stats;
    lxr_stats_read(program.heap, &stats);
    return stats.full_pauses;
}

void check_refusal(size_t bytes, uint64_t full_pauses_before)
{
    uint64_t taken = full_pauses() - full_pauses_before;
    if (taken > FULL_PAUSES_PER_REFUSAL)
        fail("progress/slow-refusal", "%zu bytes were refused after %" PRIu64 " full pauses", bytes,
             taken);
}

/* ---- Cost ---- */

static _Atomic uint64_t traced_bytes; /* each trace counts as the bytes that it had to read */

/* No trace reads a huge object, as those have no references. */
static uint64_t traceable(int64_t live_bytes)
{
    for (const struct part *part = program.parts; part < program.parts + program.part_count; part++)
        if (strcmp(part->ingredient->name, "huge") == 0)
            live_bytes -= (int64_t)(part->slots * part->size);
    return live_bytes > 0 ? (uint64_t)live_bytes : 0;
}

static void count_traces(void)
{
    static uint64_t traces_before, live_before;
    lxr_stats stats;
    lxr_stats_read(program.heap, &stats);
    uint64_t traces = stats.traces > stats.full_pauses ? stats.traces : stats.full_pauses;
    uint64_t live = traceable(ledger.live.now);
    traced_bytes += (traces - traces_before) * (live < live_before ? live : live_before);
    live_before = live;
    traces_before = traces;
}

static void check_count(const char *check, const char *what, uint64_t count, uint64_t allowed)
{
    if (count > allowed)
        fail(check, "%" PRIu64 " %s, %" PRIu64 " allowed for %.0f MiB of work and %.1f live", count,
             what, allowed, in_mib(ledger.work), in_mib((size_t)ledger.live.peak));
}

static uint64_t allowed_processor_ns(void)
{
    return FREE_PROCESSOR_NS + PROCESSOR_NS_PER_WORK * ledger.work;
}

void check_cost(void)
{
    lxr_stats stats;
    lxr_stats_read(program.heap, &stats);
    uint64_t work = ledger.work, seconds = stats.now_ns / SECOND_NS + 1;
    check_count("cost/pauses", "pauses", stats.epoch,
                FREE_PAUSES + work / WORK_PER_PAUSE + seconds * PAUSES_PER_SECOND +
                    ledger.asked_pauses * PAUSES_PER_REQUEST);
    check_count("cost/traces", "MiB traced", traced_bytes / MIB,
                (TRACED_PER_WORK * work + seconds * traceable(ledger.live.peak)) / MIB + 1);
    check_count("cost/counts", "increments and decrements", stats.increments + stats.decrements,
                COUNTS_PER_WORD * (work + MIB) / sizeof(ref));
    check_count("cost/copies", "MiB moved",
                (stats.moved_young_bytes + stats.moved_mature_bytes) / MIB,
                MOVED_PER_WORK * (work / MIB + 1));
    check_count("cost/time", "ms of processor time", processor_ns() / MS_NS,
                allowed_processor_ns() / MS_NS);
}

/* ---- Pauses ---- */

void check_pauses(void)
{
    for (size_t i = 0; i < program.part_count; i++)
        if (program.parts[i].ingredient->flags & MAY_PAUSE_LONG)
            return;
    lxr_stats stats;
    lxr_stats_read(program.heap, &stats);
    if (stats.pause_max_ns > LONGEST_PAUSE_NS)
        fail("pauses/longest", "a pause took %" PRIu64 " ms; %" PRIu64 " were full",
             stats.pause_max_ns / MS_NS, stats.full_pauses);
}

/* ---- The monitor ---- */

static pthread_t monitor, watchdog;
static atomic_bool is_monitoring;

/* Ends a program that is past saving. It never calls the library, which may be what hangs. It
 * counts ticks and not time, so that the process may be stopped. */
static void *run_watchdog(void *unused)
{
    uint64_t work = 0, stalled_ns = 0;
    for (; is_monitoring; sleep_ns(TICK_NS)) {
        size_t resident = status_bytes("VmRSS:");
        if (resident > 2 * peak_bound() + RUNAWAY_BYTES || resident > MOST_RESIDENT_BYTES) {
            check_memory();
            _exit(has_failed ? EXIT_BROKEN : EXIT_TOO_LARGE);
        }
        if (processor_ns() > 2 * allowed_processor_ns())
            die("cost/time", "ended after %" PRIu64 " ms of processor time for %.0f MiB of work",
                processor_ns() / MS_NS, in_mib(ledger.work));
        stalled_ns = ledger.work == work ? stalled_ns + TICK_NS : 0;
        work = ledger.work;
        if (stalled_ns > WATCHDOG_NS)
            die("progress/hang", "no thread got on for %" PRIu64 " s", WATCHDOG_NS / SECOND_NS);
    }
    return unused;
}

static void *run_monitor(void *unused)
{
    for (; is_monitoring; sleep_ns(TICK_NS))
        count_traces();
    return unused;
}

void start_monitor(void)
{
    is_monitoring = true;
    REQUIRE(pthread_create(&monitor, NULL, run_monitor, NULL) == 0);
    REQUIRE(pthread_create(&watchdog, NULL, run_watchdog, NULL) == 0);
}

static void *join_monitor(void *unused)
{
    is_monitoring = false;
    pthread_join(monitor, NULL);
    pthread_join(watchdog, NULL);
    count_traces();
    return unused;
}

void stop_monitor(struct thread *thread)
{
    lxr_blocking(thread->m, join_monitor, NULL);
}
