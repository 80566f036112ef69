/* The checks that follow once the program has dropped its data: that the dead is dealt with
 * promptly, that the process then stops waking, and that the past peak costs nothing. */
#include "allowances.h"

#include <inttypes.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#define POLL_NS (100 * MS_NS)

/* Changes whenever there is a pause, or a thread other than the caller has woken. */
static uint64_t activity(void)
{
    lxr_stats stats;
    lxr_stats_read(program.heap, &stats);
    struct rusage process, caller;
    getrusage(RUSAGE_SELF, &process);
    getrusage(RUSAGE_THREAD, &caller);
    return stats.epoch + (uint64_t)(process.ru_nvcsw - caller.ru_nvcsw);
}

/* Returns non-NULL once nothing has stirred for QUIET_NS, or NULL at the deadline. */
static void *wait_for_quiet(void *deadline_ns)
{
    uint64_t seen = activity(), since_ns = now_ns();
    while (now_ns() < *(uint64_t *)deadline_ns) {
        sleep_ns(POLL_NS);
        uint64_t latest = activity();
        if (latest != seen)
            since_ns = now_ns();
        seen = latest;
        if (now_ns() - since_ns >= QUIET_NS)
            return deadline_ns;
    }
    return NULL;
}

static size_t bound_now(void)
{
    return allowed_bytes((size_t)ledger.live.now, (size_t)ledger.attached.now) +
           (size_t)ledger.own.now +
           ledger.stranded_objects * PAGES_PER_IMMOVABLE * (size_t)getpagesize();
}

static bool is_memory_back(void)
{
    return status_bytes("VmRSS:") <= bound_now();
}

static int64_t stragglers(void)
{
    return program.options.conservative_stacks ? STALE_OBJECTS : 0;
}

static int64_t uncleared_references(struct thread *thread)
{
    size_t count = 0;
    for (struct use *use = thread->uses; use < thread->uses + thread->use_count; use++)
        if (use->part->ingredient->count_uncleared)
            count += use->part->ingredient->count_uncleared(use);
    return (int64_t)count;
}

static bool has_weak_references(void)
{
    for (size_t i = 0; i < program.part_count; i++)
        if (program.parts[i].ingredient->count_uncleared)
            return true;
    return false;
}

/* Does what the collector leaves to the program: finalizers, and hooks that wait for a mutator. */
static void do_chores(struct thread *thread)
{
    run_finalizers(thread);
    for (int64_t before = INT64_MAX; program.options.destroy_on_mutators &&
                                     ledger.pending_hooks > 0 && ledger.pending_hooks < before;) {
        before = ledger.pending_hooks;
        lxr_idle(thread->m, now_ns() + POLL_NS);
    }
}

static bool are_owners_done(void)
{
    return ledger.pending_finalizers <= stragglers() && ledger.pending_hooks <= stragglers();
}

/* Weak references are read only at the end, as a read may keep its target through a trace. */
static void run_until(struct thread *thread, uint64_t deadline_ns)
{
    while (now_ns() < deadline_ns &&
           (has_weak_references() || !are_owners_done() || !is_memory_back())) {
        make_garbage(thread, program.trickle_bytes);
        run_finalizers(thread);
        block_ns(thread, 5 * MS_NS);
    }
}

/* The thread stays blocked, as waking would give the collector a reason to look again. It comes
 * back early only if the collector has gone quiet. Returns whether it has. */
static bool wait_until(struct thread *thread, uint64_t deadline_ns)
{
    if (!lxr_blocking(thread->m, wait_for_quiet, &deadline_ns))
        return false;
    if (are_owners_done() && is_memory_back() && uncleared_references(thread) <= stragglers())
        return true;
    uint64_t now = now_ns();
    block_ns(thread, now < deadline_ns ? deadline_ns - now : 0);
    return false;
}

static bool pass_time(struct thread *thread)
{
    if (!program.trickle_bytes)
        return wait_until(thread, now_ns() + PROMPT_NS);
    run_until(thread, now_ns() + PROMPT_NS);
    return false;
}

static void check_none_left(const char *check, const char *what, int64_t count)
{
    if (count > stragglers())
        fail(check, "%" PRId64 " %s after %" PRIu64 " s", count, what, PROMPT_NS / SECOND_NS);
}

static void check_memory_is_back(void)
{
    lxr_stats stats;
    lxr_stats_read(program.heap, &stats);
    size_t resident = status_bytes("VmRSS:");
    if (resident > bound_now())
        fail("promptness/memory",
             "%.1f MiB still resident, %.1f allowed for %.1f live; the heap has "
             "%.1f mature, %.1f used, %.1f committed and %.1f in buffers",
             in_mib(resident), in_mib(bound_now()), in_mib((size_t)ledger.live.now),
             in_mib(stats.mature_bytes), in_mib(stats.used_bytes), in_mib(stats.committed_bytes),
             in_mib(stats.buffer_bytes));
}

/* Returns whether the process has been seen to go quiet. */
static bool check_promptness(struct thread *thread)
{
    bool has_chores = ledger.pending_finalizers > 0 ||
                      (program.options.destroy_on_mutators && ledger.pending_hooks > 0);
    if (pass_time(thread) && !has_chores)
        return true;
    check_none_left("promptness/weak", "weak references to dead objects are not cleared",
                    uncleared_references(thread));
    do_chores(thread);
    check_none_left("promptness/finalizers", "dead objects are not queued",
                    ledger.pending_finalizers);
    check_none_left("promptness/hooks", "hooks have not run", ledger.pending_hooks);
    if (has_chores && !is_memory_back()) /* what waited for the program has only now died */
        pass_time(thread);
    check_memory_is_back();
    return false;
}

static void check_quiet(struct thread *thread)
{
    uint64_t before = activity(), deadline_ns = now_ns() + PROMPT_NS + QUIET_NS;
    if (!lxr_blocking(thread->m, wait_for_quiet, &deadline_ns))
        fail("promptness/waking", "%" PRIu64 " pauses and wakings in %" PRIu64 " idle seconds",
             activity() - before, (PROMPT_NS + QUIET_NS) / SECOND_NS);
}

static void add_object(void *object, lxr_type type, size_t bytes, void *total)
{
    (void)object;
    (void)type;
    *(size_t *)total += bytes;
}

/* Holds the ledger against the heap. If this passes, the program did drop what it claims to. */
static void check_collection(struct thread *thread)
{
    if (program.options.conservative_stacks || program.is_child) /* it has lost threads' objects */
        return;
    lxr_collect(thread->m);
    run_finalizers(thread);
    size_t found_bytes = 0;
    lxr_heap_walk(thread->m, add_object, &found_bytes);
    size_t live_bytes = (size_t)(ledger.live.now - ledger.external.now);
    if (found_bytes != live_bytes)
        fail("safety/census", "the heap has %zu bytes of objects, and the ledger %zu", found_bytes,
             live_bytes);
}

/* The processor time of a small job with short pauses and full ones. */
static uint64_t time_small_job(lxr_mutator *m, lxr_type type)
{
    lxr_collect(m); /* what was left undone is not the job's */
    uint64_t start_ns = processor_ns();
    for (unsigned i = 0; i < 16; i++) {
        for (size_t bytes = 0; bytes < 4 * MIB; bytes += 64)
            lxr_alloc(m, type, 64);
        lxr_collect(m);
    }
    return processor_ns() - start_ns;
}

/* Only where next to nothing is left, so that a new heap is a fair comparison. */
static void check_past_peak(struct thread *thread)
{
    if ((size_t)ledger.live.now + program.stale_bytes > 256 * KIB || ledger.attached.now > 16 ||
        !are_owners_done())
        return;
    uint64_t used_ns = time_small_job(thread->m, program.types.blob);
    lxr_heap *heap = lxr_heap_create(&program.options, NULL);
    REQUIRE(heap);
    lxr_layout blob = {.name = "blob"};
    detach(thread);
    lxr_mutator *m = lxr_attach(heap);
    REQUIRE(m);
    uint64_t new_ns = time_small_job(m, lxr_type_define(heap, &blob));
    lxr_heap_destroy(heap);
    attach(thread);
    if (used_ns > PAST_PEAK_FACTOR * new_ns + PAST_PEAK_FREE_NS)
        fail("cost/past-peak", "a job takes %" PRIu64 " ms, and %" PRIu64 " in a new heap",
             used_ns / MS_NS, new_ns / MS_NS);
}

static void on_alarm(int number)
{
    static const char message[] = "FAILED progress/hang: the ending did not finish\n";
    (void)number;
    _exit(write(STDOUT_FILENO, message, sizeof message - 1) < 0 ? EXIT_USAGE : EXIT_BROKEN);
}

/* An alarm stands in for the watchdog, whose ticks would count as waking. */
void check_ending(struct thread *thread)
{
    signal(SIGALRM, on_alarm);
    alarm((3 * PROMPT_NS + QUIET_NS + WATCHDOG_NS) / SECOND_NS);
    bool is_quiet = check_promptness(thread);
    const char *sought = program.sought_check;
    if (!is_quiet && (!sought || strcmp(sought, "promptness/waking") == 0))
        check_quiet(thread);
    check_memory();
    check_collection(thread);
    check_past_peak(thread);
}
