/* Ingredients for what happens to a program: a limit, a full heap, an idle spell, a stop and
 * continue, a fork, and an ending in which it goes on running. */
#include "allowances.h"

#include <errno.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* ---- A full heap ---- */

static void configure_limit(const struct part *part)
{
    (void)part;
    program.cap_key = "heap.limit";
}

static void configure_full_heap(const struct part *part)
{
    if (!program.cap_key)
        program.cap_key = part->variant % 2 ? "heap.limit" : "heap.max";
}

static struct node *try_to_allocate(struct thread *thread, size_t bytes)
{
    uint64_t before = full_pauses();
    struct node *node = lxr_alloc(thread->m, program.types.node, bytes);
    if (node)
        return node;
    check_refusal(bytes, before);
    for (unsigned i = 0; i < FULL_PAUSES_PER_REFUSAL; i++)
        ask_for_collection(thread);
    return NULL;
}

/* Lengthens a chain in `extra` until the heap refuses. */
static void fill_heap(struct use *use, size_t bytes)
{
    size_t filled_bytes = 0;
    for (struct node *node; (node = try_to_allocate(use->thread, bytes));) {
        gauge_add(&ledger.live, bytes);
        add_work(use->thread, bytes + 4 * CALL_WORK);
        node->slots[0] = use->extra;
        for (size_t i = 512; i < bytes / sizeof(ref) - 1; i += 512)
            node->slots[i] = use->extra; /* makes every page resident */
        use->extra = ref_to(node);
        filled_bytes += bytes;
        if (filled_bytes > program.cap_bytes)
            die("memory/limit", "the objects alone have passed %s", program.cap_key);
    }
}

static void overfill_heap(struct use *use)
{
    struct thread *thread = use->thread;
    size_t least_bytes = program.cap_bytes / (512 * KIB); /* keeps the objects few enough */
    size_t bytes = (use->part->size + least_bytes) & ~(size_t)7;
    hold_busy_threads(thread);
    run_finalizers(thread);
    check_memory(); /* before the peak of the live bytes rises */
    if (try_to_allocate(thread, 2 * program.cap_bytes))
        die("memory/limit", "an object of twice %s was allocated", program.cap_key);
    uint64_t finalized;
    do {
        finalized = ledger.finalized;
        fill_heap(use, bytes);
        run_finalizers(thread);
    } while (ledger.finalized != finalized);
    if (fits_well(bytes))
        fail("progress/refused", "%zu bytes were refused with %.1f MiB live; the cap is %.1f MiB",
             bytes, in_mib((size_t)ledger.live.now), in_mib(program.cap_bytes));
    while (use->extra) {
        struct node *node = at(use->extra);
        use->extra = node->slots[0];
        if (program.options.conservative_stacks) /* or one stale word would keep the chain */
            lxr_fill(thread->m, node, node->slots, NULL, bytes / sizeof(ref) - 1);
        gauge_subtract(&ledger.live, bytes);
        lxr_safepoint(thread->m);
    }
    release_busy_threads();
}

/* ---- Spells of `size` milliseconds ---- */

static void idle_spell(struct use *use)
{
    hold_busy_threads(use->thread);
    block_ns(use->thread, use->part->size * MS_NS);
    release_busy_threads();
}

static uint64_t continue_ns;

static void signal_at(int number, uint64_t ns)
{
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = number};
    struct itimerspec when = {.it_value = {(time_t)(ns / SECOND_NS), (long)(ns % SECOND_NS)}};
    timer_t timer;
    REQUIRE(timer_create(CLOCK_MONOTONIC, &event, &timer) == 0);
    REQUIRE(timer_settime(timer, TIMER_ABSTIME, &when, NULL) == 0);
}

/* Timers send the signals, so the stop can come in the middle of anything. */
static void stop_and_continue(struct use *use)
{
    uint64_t stop_ns = now_ns() + (1 + use->part->variant % 20) * MS_NS;
    continue_ns = stop_ns + use->part->size * MS_NS;
    signal_at(SIGCONT, continue_ns);
    signal_at(SIGSTOP, stop_ns);
}

/* The time that the process is stopped for must not count against promptness. */
void await_continue(struct thread *thread)
{
    uint64_t now = now_ns();
    if (now < continue_ns)
        block_ns(thread, continue_ns - now);
}

/* ---- A fork. The child runs the rest of the main thread's work, and then the parent does. ---- */

static void *wait_for_child(void *child)
{
    int status = 0;
    while (waitpid(*(pid_t *)child, &status, 0) < 0)
        REQUIRE(errno == EINTR);
    if (WIFSIGNALED(status))
        fail("safety/crash", "the child of the fork died of signal %d", WTERMSIG(status));
    if (status != 0)
        has_failed = true;
    return NULL;
}

static void fork_program(struct use *use)
{
    stop_monitor(use->thread);
    pid_t child = fork();
    REQUIRE(child >= 0);
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        program.is_child = true;
        /* The ledger cannot tell what the threads that are gone had left undone. */
        program.skips_ending |= program.busy_threads || ledger.pending_hooks;
    } else {
        hold_busy_threads(use->thread); /* nothing watches them meanwhile */
        lxr_blocking(use->thread->m, wait_for_child, &child);
        release_busy_threads();
    }
    start_monitor();
}

static void configure_trickle(const struct part *part)
{
    program.trickle_bytes = part->size;
}

const struct ingredient events[] = {
    {"limit", 10, .configure = configure_limit},
    {"full-heap", 8, MAY_PAUSE_LONG, 16, 4 * MIB, .configure = configure_full_heap,
     .event = overfill_heap},
    {"idle-spell", 8, 0, 100, 6400, .event = idle_spell},
    {"stop-and-continue", 6, MAY_PAUSE_LONG, 200, 6400, .event = stop_and_continue},
    {"fork", 6, .event = fork_program},
    {"trickle", 25, 0, 16, 256 * KIB, .configure = configure_trickle},
    {0},
};
